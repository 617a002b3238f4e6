"""What a run begins from: the expected counts, and the unrecorded time before the first frame."""

from typing import NamedTuple

import numpy as np

from napari_bdm.engine.limits import check_steps
from napari_bdm.engine.mean_field import MeanField
from napari_bdm.engine.stepping import longest_step_s
from napari_bdm.model.marks import select_group
from napari_bdm.model.rules.birth import Birth
from napari_bdm.model.spec import Floats
from napari_bdm.model.start import GivenCounts, GivenPositions, SteadyState
from napari_bdm.model.world import World

LIFETIMES_OF_BURN_IN = 5


class Opening(NamedTuple):
    first_counts: Floats
    burn_in_s: float
    reliable: bool


def opening_of(field: MeanField) -> Opening:
    world, start = field.world, field.world.dynamics.start
    check_steps(world.acquisition.duration_s, longest_step_s(world.dynamics))
    burn_in_s = getattr(start, "burn_in_s", 0.0)
    if isinstance(start, SteadyState):
        first, slowest_s = field.steady_state()
        burn_in_s = LIFETIMES_OF_BURN_IN * slowest_s if burn_in_s is None else burn_in_s
    else:
        first = np.zeros(len(world.marks))
        for group, count in given_counts(world).items():
            first += count * regime_shares(world, group)
    return Opening(first, burn_in_s, field.is_reliable)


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
