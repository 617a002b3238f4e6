"""What a scenario is expected to give, worked out before it is run."""

import math
import time
from dataclasses import dataclass

import numpy as np

from napari_bdm.engine.forecast import forecast
from napari_bdm.errors import InputError
from napari_bdm.imaging.truth.photometry import expected_snr
from napari_bdm.io.disk import size_text
from napari_bdm.model.world import World
from napari_bdm.plugin.numbers import rounded_text
from napari_bdm.plugin.simulate.adjustments import typical_step_px, with_density
from napari_bdm.progress import Cancelled, Progress, silent
from napari_bdm.scenario import Scenario

_FIRST_FRAMES = 40
_TRIAL_S = 3.0
_NOTABLE_CHANGE = 0.1
_LEAST_EXPONENT, _LINEAR_EXPONENT = 0.3, 0.95


@dataclass(frozen=True)
class MovieForecast:
    """The figures under the form and in the sliders' boxes.

    `particles` and `step_px` are means over the first 40 frames with no drug, however long the
    movie is, so that Length does not change them. `mean_particles` is that of the movie itself.
    """

    scenario: Scenario
    particles: float
    mean_particles: float
    is_rough: bool
    step_px: float
    snr: dict[str, float]
    spills_over: bool

    def __str__(self) -> str:
        acquisition, imaging = self.scenario.acquisition, self.scenario.imaging
        channels, shape = len(imaging.channel_names(self.scenario.species)), acquisition.shape
        size = 2 * channels * acquisition.frames * math.prod(shape)
        snrs = dict.fromkeys(map(rounded_text, [min(self.snr.values()), max(self.snr.values())]))
        return (
            f"Expect {self._population()}, at SNR {' to '.join(snrs)}.\n"
            f"{rounded_text(acquisition.duration_s)} s of {' × '.join(map(str, shape))} "
            f"pixels in {channels} channel{'s' * (channels > 1)}: {size_text(size)}."
            + "\nThe cell reaches beyond the field of view."
            * self.spills_over
        )

    def _population(self) -> str:
        first, mean = round(self.particles), round(self.mean_particles)
        has_drug = any(rule.schedule for rule in self.scenario.rules)
        if self.scenario.acquisition.frames < _FIRST_FRAMES and not has_drug:
            first = mean
        text = f"{'roughly' if self.is_rough else 'about'} {first} particle{'s' * (first != 1)}"
        if abs(mean - first) <= max(_NOTABLE_CHANGE * first, 1):
            return f"{text} in a frame"
        return f"{text} in a frame at first ({mean} over the whole movie)"


def forecast_movie(scenario: Scenario, progress: Progress = silent) -> MovieForecast:
    """Raises `InputError` if the run is sure to pass one of its limits."""
    world = World(scenario)
    whole = forecast(world)
    opening = _opening_of(scenario)
    counts, mean = list(forecast(World(opening)).population.values()), whole.particles
    # For followers alone, the equations are nearer to the mean than one trial is.
    if not whole.has_plain_rates:
        # The trial gives the level, and the rough forecast how it changes over the movie.
        change = mean / sum(counts) if sum(counts) else 1.0
        counts = _tried_counts(opening, progress) or counts
        mean = change * sum(counts)
    (low, high), (first, last) = world.cell.bounds, scenario.acquisition.bounds_um
    margin = scenario.acquisition.pixel_um
    spills = bool((low < first - margin)[-2:].any() or (high > last + margin)[-2:].any())
    step_px, snr = typical_step_px(scenario, counts), expected_snr(scenario)
    return MovieForecast(scenario, sum(counts), mean, not whole.reliable, step_px, snr, spills)


def density_factor(scenario: Scenario, gain: float) -> float:
    """Return the factor for `with_density` that gives `gain` times as many particles.

    It differs from the gain where particles compete or fuse. The number of particles is taken to be
    a power of the factor, whose exponent comes from one forecast.
    """
    opening = _opening_of(scenario)
    try:
        before, after = (
            forecast(World(each)).particles for each in (opening, with_density(opening, gain))
        )
        exponent = math.log(after / before) / math.log(gain)
    except (InputError, ValueError, ZeroDivisionError):
        return gain
    return gain ** (1 / exponent) if _LEAST_EXPONENT < exponent < _LINEAR_EXPONENT else gain


def _opening_of(scenario: Scenario) -> Scenario:
    return scenario.with_values(
        {"acquisition.frames": _FIRST_FRAMES, "acquisition.exposure_s": 0.0, "seed": 0}
        | {f"rules.{at}.schedule": None for at, rule in enumerate(scenario.rules) if rule.schedule}
    )


def _tried_counts(scenario: Scenario, progress: Progress) -> list[float] | None:
    """Where rates depend on positions the forecast can be far off, so try a few frames."""
    from napari_bdm.engine.loop import run_engine

    deadline = time.thread_time() + _TRIAL_S

    def in_time(done: int, total: int) -> None:
        progress(done, total)
        if time.thread_time() > deadline:
            raise Cancelled

    try:
        marks = run_engine(World(scenario), in_time).samples.mark
    except Cancelled:
        return None
    return (np.bincount(marks, minlength=len(scenario.marks)) / _FIRST_FRAMES).tolist()
