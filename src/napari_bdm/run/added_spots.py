"""Adds a scenario's particles to a real movie: fits the two together, and checks that they do."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from napari_bdm.engine.loop import run_engine
from napari_bdm.errors import InputError, Notice
from napari_bdm.imaging.kernels import Pixels
from napari_bdm.imaging.real_movie import Counts, RealMovie, sample_pairs, tile_statistics
from napari_bdm.io.movie_readers.counts import HIGHEST_COUNT, are_counts
from napari_bdm.io.movie_readers.movie import Movie
from napari_bdm.model.history import History
from napari_bdm.model.rng import stream
from napari_bdm.model.world import World
from napari_bdm.progress import Progress
from napari_bdm.run.movie_frames import MovieFrames
from napari_bdm.run.source import Simulation
from napari_bdm.run.thinning import thinned
from napari_bdm.scenario import Scenario, ScenarioError

DEFAULT_SHARE = 0.2
"""A look-alike has as many particles as its movie, so adding all would double the crowding."""


def add_spots(
    scenario: Scenario, source: Any, share: float | None, choice: dict[str, Any], progress: Progress
) -> Simulation:
    """Simulate the scenario for the frames of a movie. `choice` is as in `open_movie`."""
    share = _checked_share(share)
    frames = MovieFrames(source, choice)
    movie = frames.movie
    scenario = _with_field_of(movie, scenario)
    frames.channels = _matching_channels(movie, scenario.imaging.channel_names(scenario.species))
    _warn_of_other_scales(movie, scenario)
    history = _particles(scenario, share, progress)
    pairs, factor, shift = sample_pairs(frames, movie.frames), 1.0, 0.0
    if not are_counts(pairs):
        simulated = Simulation(scenario, history).stack("movie").frame
        factor, shift = _scale_like(sample_pairs(simulated, movie.frames), pairs, movie.name)
    highest = 255 if movie.dtype == np.uint8 else HIGHEST_COUNT
    counts = partial(_counts, frames, factor, shift)
    real = RealMovie(Path(movie.name).name or movie.name, counts, movie.frames, highest, share)
    return Simulation(scenario, history, real=real)


def _particles(scenario: Scenario, share: float, progress: Progress) -> History:
    # The movie may be a simulation with this very seed, whose spots would hide all the added ones.
    rng = stream(scenario.seed, "added spots")
    world = World(scenario.model_copy(update={"seed": int(rng.integers(2**49))}))
    return thinned(run_engine(world, progress), share, rng)


def _checked_share(share: Any) -> float:
    share = DEFAULT_SHARE if share is None else share
    if isinstance(share, bool) or not isinstance(share, Real) or not 0 < float(share) <= 1:
        raise InputError(
            f"share is {share!r}; give the share of the scenario's particles to add, above 0 and "
            "up to 1"
        )
    return float(share)


def _with_field_of(movie: Movie, scenario: Scenario) -> Scenario:
    shape, own = (" × ".join(map(str, one.shape)) for one in (movie, scenario.acquisition))
    advice = "choose the crop and axes that the scenario was made for, or calibrate on this movie"
    problem = f"{movie.name} has frames of {shape}, and the scenario of {own}"
    if len(movie.shape) != len(scenario.acquisition.shape):
        raise InputError(f"{problem}; {advice}")
    try:
        return scenario.with_values(
            {"acquisition.frames": movie.frames, "acquisition.shape": movie.shape}
        )
    except ScenarioError as error:
        if shape == own:
            raise
        keys = ", ".join(".".join(map(str, location)) for location, _ in error.problems)
        raise InputError(f"{problem}, which {keys} depends on; {advice}") from error


def _matching_channels(movie: Movie, names: tuple[str, ...]) -> list[int]:
    """Return the movie's channel for each of the scenario's: by name, or else in order."""
    if set(names) <= set(movie.channels):
        return [movie.channels.index(name) for name in names]
    listed = ", ".join(movie.channels)
    if len(movie.channels) < len(names):
        raise InputError(
            f"the scenario has {len(names)} channels ({', '.join(names)}), but only "
            f"{len(movie.channels)} of {movie.name} can be used ({listed}); give species the same "
            "imaging.emitters.NAME.channel, or use a movie with as many channels"
        )
    if len(movie.channels) > 1:
        pairs = ", ".join(f"{a} to {b}" for a, b in zip(names, movie.channels, strict=False))
        advice = "; choose another with channel" if len(names) == 1 else ""
        _notice(
            f"{movie.name} has the channels {listed}, and spots are added in order: {pairs}{advice}"
        )
    return list(range(len(names)))


def _warn_of_other_scales(movie: Movie, scenario: Scenario) -> None:
    for name in ("pixel_um", "slice_um", "interval_s"):
        stated, own = movie.scales.get(name), getattr(scenario.acquisition, name)
        if stated and own and not math.isclose(stated, own, rel_tol=0.02):
            _notice(
                f"{movie.name} states {name} as {stated:g}, but the scenario's {own:g} is used; if "
                f"the file is right, set acquisition.{name}"
            )


def _scale_like(simulated: Counts, pairs: Pixels, name: str) -> tuple[float, float]:
    """Return the factor and shift that give the movie the scenario's noise and level.

    The factor is a power of two, as that of `calibrate` is, so a look-alike's is found exactly.
    """
    (level, variance), (wanted_level, wanted_variance) = (
        np.median(tile_statistics(frames), axis=1).tolist() for frames in (pairs, simulated)
    )
    low, span = float(pairs.min()), float(np.ptp(pairs)) or 1.0
    exponent = math.floor(math.log2(HIGHEST_COUNT / 2 / span))  # The other frames need room too.
    if variance and wanted_variance:
        exponent = min(exponent, round(math.log2(wanted_variance / variance) / 2))
    factor = 2.0**exponent
    lowest = np.clip(wanted_level - factor * (level - low), 0.1 * factor * span, HIGHEST_COUNT / 4)
    shift = float(round(lowest - factor * low))
    _notice(
        f"the values of {name}, {low:.3g} to {pairs.max():.3g}, are not a 16-bit camera's counts; "
        f"the run's are {factor:.6g} × value + {shift:.6g}"
    )
    return factor, shift


def _counts(frame: Callable[[int], Pixels], factor: float, shift: float, index: int) -> Counts:
    return np.rint(frame(index) * factor + shift).clip(0, HIGHEST_COUNT).astype(np.uint16)


def _notice(message: str) -> None:
    warnings.warn(message, Notice, stacklevel=5)
