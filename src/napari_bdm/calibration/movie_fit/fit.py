"""Fits a look-alike to a movie in a closed loop: simulate, measure, compare and adjust."""

import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from napari_bdm._typing import Floats, Ints
from napari_bdm.calibration.movie_fit.excerpt import VOXELS_PER_SIMULATION, Excerpt
from napari_bdm.calibration.movie_fit.look_alike import LookAlikeModel, Window, particle_count
from napari_bdm.calibration.movie_fit.method_of_moments import Solution, Values, fit_moments
from napari_bdm.calibration.movie_fit.parameters import parameters_of
from napari_bdm.calibration.movie_fit.survey import Survey
from napari_bdm.calibration.movie_fit.trials import trial_history
from napari_bdm.engine.loop import run_engine
from napari_bdm.imaging.microscope import Microscope
from napari_bdm.io.stack import core_count
from napari_bdm.model.acquisition import Acquisition
from napari_bdm.model.rng import stream
from napari_bdm.model.world import World
from napari_bdm.parallel.notices import divert_notices, gathered
from napari_bdm.scenario import Scenario

Item = TypeVar("Item")
Result = TypeVar("Result")

ROUNDS = (70, 56, 56, 56, 50, 50, 20, 20)
_MAX_THREADS = 8


@dataclass(frozen=True)
class MovieFit:
    """The `model` of the window that was fitted, and its fitted parameters."""

    model: LookAlikeModel
    solution: Solution

    def scenario_data(self, values: Values | None = None) -> dict[str, Any]:
        """Return the scenario of the whole field, by default for the fitted values."""
        values = values or self.solution.values
        count = values["count"] - math.log(self._spot_share)
        return replace(self.model, window=(slice(None),) * 3).scenario_data(
            values | {"count": count}
        )

    def particles(self, values: Values) -> float:
        """Return the number of particles in the whole field at mid-movie, dark ones included."""
        return particle_count(values) / self._spot_share

    @cached_property
    def _spot_share(self) -> float:
        return self.model.spot_share(self.solution.values)


def fit_movie(
    excerpt: Excerpt,
    survey: Survey,
    acquisition: Acquisition,
    *,
    mask: NDArray[Any] | None,
    offset: float | None,
    omitted: set[str],
    seed: int,
    advance: Callable[[], None],
) -> MovieFit:
    """Fit all but the `omitted` parameters. `advance` is called after each of the simulations."""
    window = _busiest_window(excerpt, survey)
    model = LookAlikeModel(survey, excerpt, acquisition, window, mask, offset)
    real = survey.measurement(excerpt.pixels[(..., *window)])
    rows = survey.spots.rows
    inside = [
        (side.start <= at) & (at < side.stop)
        for side, at in zip(window[1:], rows[:, 1:3].T, strict=True)
    ]
    spots = survey.spots.take(np.logical_and(*inside))
    rng = stream(seed, "movie fit")

    def measure(trial: tuple[Values, int]) -> list[float]:
        data = model.scenario_data(trial[0]) | {"seed": trial[1]}
        statistics = survey.measurement(
            render(Scenario.from_data(data), excerpt.frames, is_trial=True)
        )
        return [statistic.value for statistic in statistics]

    def simulate(trials: list[tuple[Values, int]]) -> Floats:
        return np.array(in_threads(measure, trials, advance))

    observed, tolerance = np.array([(each.value, each.tolerance) for each in real]).T
    parameters = parameters_of(survey, spots, excerpt.span, omitted)
    return MovieFit(model, fit_moments(parameters, simulate, observed, tolerance, ROUNDS, rng))


def render(
    scenario: Scenario, frames: Ints, channel: int = 0, is_trial: bool = False
) -> Iterator[NDArray[np.uint16]]:
    """Simulate a scenario, and yield some of its frames as (z, y, x)."""
    world = World(scenario)
    history = trial_history(world, frames) if is_trial else run_engine(world)
    microscope = Microscope(scenario.imaging, world, history)
    for frame in frames.tolist():
        yield microscope.movie(frame)[channel].reshape(-1, *scenario.acquisition.shape[-2:])


def in_threads(
    work: Callable[[Item], Result], items: Iterable[Item], advance: Callable[[], None]
) -> list[Result]:
    """Map in order. The notices of trial scenarios are dropped, since the user never sees those."""

    def quietly(item: Item) -> Result:
        with gathered():
            return work(item)

    divert_notices()
    pool, results = ThreadPoolExecutor(min(core_count(), _MAX_THREADS)), []
    try:
        for result in pool.map(quietly, items):
            results.append(result)
            advance()
    finally:
        pool.shutdown(cancel_futures=True)
    return results


def _busiest_window(excerpt: Excerpt, survey: Survey) -> Window:
    """Return the part of a large field that has the most spots. A small field is taken whole."""
    frames, depth, *field = excerpt.pixels.shape
    area = max(1.3 * VOXELS_PER_SIMULATION / (frames * depth), 48**2)
    rows = min(field[0], max(int(area**0.5), int(area / field[1])))
    sides = np.array([rows, min(field[1], int(area / rows))])
    density, cell = survey.density.values.sum(axis=0), np.array(survey.density.cell[1:])
    totals = ndimage.uniform_filter(density, np.maximum(sides // cell, 1), mode="constant")
    centre = (np.array(np.unravel_index(totals.argmax(), totals.shape)) + 0.5) * cell
    top, left = np.clip(centre - sides / 2, 0, field - sides).astype(int).tolist()
    return slice(0, depth), slice(top, top + int(sides[0])), slice(left, left + int(sides[1]))
