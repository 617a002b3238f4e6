"""Brings about the population at time 0."""

from collections.abc import Iterator

import numpy as np

from napari_bdm.engine.configuration import Configuration
from napari_bdm.engine.forecast import LIFETIMES_OF_BURN_IN, Forecast, given_counts, regime_shares
from napari_bdm.engine.jumps import JumpChain
from napari_bdm.engine.limits import check_steps
from napari_bdm.engine.stepping import stepped_parts
from napari_bdm.errors import InputError
from napari_bdm.model.marks import select_group
from napari_bdm.model.motions.follower import Follower
from napari_bdm.model.rules.birth import birthplaces
from napari_bdm.model.spec import Floats
from napari_bdm.model.start import GivenPositions, SteadyState

_COARSE_STEPS = 200
_FINE_STEPS = 50
_MAX_SETTLING_STEPS = 100_000


def warm_up(chain: JumpChain, expected: Forecast, step_s: float) -> None:
    state, dynamics = chain.state, chain.state.world.dynamics
    _populate(state, expected)
    # With exact transitions only walls feel the step, and they forget it within the last few.
    exact = not stepped_parts(dynamics) and dynamics.engine.max_step_s is None
    long_step_s = max(step_s, expected.burn_in_s / _COARSE_STEPS) if exact else step_s
    check_steps(expected.burn_in_s, long_step_s)
    chain.advance(expected.burn_in_s, long_step_s)
    start = dynamics.start
    if isinstance(start, SteadyState) and start.burn_in_s is None and not expected.reliable:
        _settle(chain, long_step_s)
    if long_step_s > step_s and isinstance(start, SteadyState):
        chain.advance(state.time_s + _FINE_STEPS * step_s, step_s)
    state.restart_clock()
    chain.burning_in = False


def _populate(state: Configuration, expected: Forecast) -> None:
    world, followers = state.world, []
    for mark, position in _first_particles(state, expected):
        if isinstance(motion := world.motions[mark], Follower):
            followers.append((mark, position, select_group(world.marks, motion.partner)))
        else:
            state.birth(mark, position)
    leaders = state.particles()
    for mark, position, wanted in followers:
        partners = leaders[np.isin(state.marks(leaders), wanted)]
        if partners.size and not isinstance(world.dynamics.start, GivenPositions):
            partner = int(state.rng.choice(partners))
            state.birth(mark, state.position_now(partner), partner)
        else:
            state.birth(mark, position)
    state.end_step(0.0)


def _first_particles(state: Configuration, expected: Forecast) -> Iterator[tuple[int, Floats]]:
    world, rng, start = state.world, state.rng, state.world.dynamics.start
    places = birthplaces(getattr(start, "density", None), world, rng)
    if isinstance(start, SteadyState):
        marks = np.repeat(range(len(world.marks)), rng.poisson(expected.first_counts))
        yield from zip(marks.tolist(), places, strict=False)
    for group, count in given_counts(world).items():
        marks = rng.choice(len(world.marks), count, p=regime_shares(world, group))
        given = np.array(start.positions_um[group]) if isinstance(start, GivenPositions) else places
        yield from zip(marks.tolist(), given, strict=False)


def _settle(chain: JumpChain, step_s: float) -> None:
    """Where no formula gives the lifetimes, go on until the time run is many mean ages."""
    state = chain.state
    size, patience_s = len(state.world.marks), 10 * state.world.acquisition.duration_s
    ages, seen = np.zeros(size), np.zeros(size)
    for _ in range(_MAX_SETTLING_STEPS // _FINE_STEPS):
        chain.advance(state.time_s + _FINE_STEPS * step_s, step_s)
        living = state.particles()
        # Fading sums, so that one young moment cannot end the wait.
        ages = 0.8 * ages + np.bincount(state.marks(living), state.age_s(living), size)
        seen = 0.8 * seen + np.bincount(state.marks(living), minlength=size)
        renewed = (LIFETIMES_OF_BURN_IN * ages <= state.time_s * seen).all()
        if renewed and (state.track_count >= 20 or state.time_s > patience_s or chain.is_at_rest()):
            return
    raise InputError(
        f"start: no steady state after {state.time_s:.3g} s, as particles hardly die; "
        "set start.burn_in_s, or start: {kind: population}"
    )
