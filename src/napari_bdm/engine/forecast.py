"""What a run is expected to hold, known before it starts."""

from dataclasses import dataclass

import numpy as np

from napari_bdm.engine.limits import check_samples, check_steps, too_many_jumps
from napari_bdm.engine.mean_field import MeanField
from napari_bdm.engine.stepping import longest_step_s
from napari_bdm.model.history import Mark
from napari_bdm.model.marks import select_group
from napari_bdm.model.rules.birth import Birth
from napari_bdm.model.spec import Floats
from napari_bdm.model.start import GivenCounts, GivenPositions, SteadyState
from napari_bdm.model.world import World

LIFETIMES_OF_BURN_IN = 5


@dataclass(frozen=True)
class Forecast:
    """Means over the movie. They are rough where rates depend on positions (`reliable`)."""

    population: dict[Mark, float]
    jumps: float
    reliable: bool
    first_counts: Floats
    burn_in_s: float

    @property
    def particles(self) -> float:
        return sum(self.population.values())


def forecast(world: World) -> Forecast:
    """Raises `InputError` if the run is sure to pass one of its limits."""
    dynamics, field = world.dynamics, MeanField(world)
    start, acquisition = dynamics.start, world.acquisition
    check_steps(acquisition.duration_s, longest_step_s(dynamics))
    burn_in_s = getattr(start, "burn_in_s", 0.0)
    if isinstance(start, SteadyState):
        first, slowest_s = field.steady_state()
        burn_in_s = LIFETIMES_OF_BURN_IN * slowest_s if burn_in_s is None else burn_in_s
    else:
        first = np.zeros(len(world.marks))
        for group, count in given_counts(world).items():
            first += count * regime_shares(world, group)
    counts, jumps = first, np.zeros(len(dynamics.rules))
    if burn_in_s:
        counts, _, jumps = field.course(first, burn_in_s, scheduled=False)
    course = field.course(counts, acquisition.duration_s)
    jumps = jumps + course.jumps
    # Births at a constant rate are sure to come, whatever the rest of the model does.
    constant = [isinstance(r, Birth) and r.rate_per_particle_s is None for r in dynamics.rules]
    sure = jumps if field.is_reliable else jumps * constant
    if sure.sum() > dynamics.engine.max_jumps:
        raise too_many_jumps(dynamics, int(sure.argmax()))
    if field.is_reliable:
        per_frame = acquisition.exposure_steps + 1 if acquisition.exposure_s else 1
        check_samples(course.mean_counts.sum() * acquisition.frames * per_frame)
    population = dict(zip(world.marks, course.mean_counts.tolist(), strict=True))
    return Forecast(population, float(course.jumps.sum()), field.is_reliable, first, burn_in_s)


def given_counts(world: World) -> dict[str, int]:
    start = world.dynamics.start
    if isinstance(start, GivenPositions):
        return {group: len(points) for group, points in start.positions_um.items()}
    return start.counts if isinstance(start, GivenCounts) else {}


def regime_shares(world: World, group: str) -> Floats:
    """The chance of each mark within a group: as among its births, or else all the same."""
    members = np.isin(range(len(world.marks)), select_group(world.marks, group))
    shares = np.zeros(len(world.marks))
    for rule in world.dynamics.rules:
        if isinstance(rule, Birth):
            shares += (rule.rate_per_s or 1e-9) * members * rule.regime_odds(world.marks)
    return shares / shares.sum() if shares.any() else members / members.sum()
