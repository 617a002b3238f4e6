"""Makes the population at time 0: drawn directly where that is exact, or else by a burn-in."""

import warnings
from collections.abc import Iterator
from itertools import islice

import numpy as np

from napari_bdm._typing import Floats
from napari_bdm.engine.gillespie import JumpChain
from napari_bdm.engine.initial_state import (
    LIFETIMES_OF_BURN_IN,
    InitialState,
    given_counts,
    most_births_to_settle,
    regime_shares,
)
from napari_bdm.engine.mean_field import MeanField
from napari_bdm.engine.notices import possible_marks
from napari_bdm.engine.state import Configuration
from napari_bdm.engine.steady_sample import sample_steady_state
from napari_bdm.errors import InputError, Notice
from napari_bdm.model.marks import select_group
from napari_bdm.model.motions.follower import Follower
from napari_bdm.model.rules.birth import birthplaces
from napari_bdm.model.start import GivenCounts, GivenPositions, SteadyState

_COARSE_SHARE = 0.4  # Three lifetimes of accurate steps follow, which forget 95% of its error.
_FIRST_CHECK_S = 0.1
_MAX_CHECKS = 200


def burn_in(chain: JumpChain, field: MeanField, initial: InitialState) -> None:
    state, start = chain.state, chain.state.world.dynamics.start
    if initial.is_sampled:
        sample_steady_state(state, field, initial.counts)
    else:
        _populate(state, initial)
    _warn_of_an_empty_start(state)
    chain.measure_pace()
    is_automatic = isinstance(start, SteadyState) and start.burn_in_s is None
    if is_automatic:
        chain.advance(_COARSE_SHARE * initial.burn_in_s, coarse=True)
    chain.advance(initial.burn_in_s)
    if is_automatic and not initial.reliable:
        _run_until_renewed(chain)
    state.restart_clock()
    chain.measure_pace()


def _populate(state: Configuration, initial: InitialState) -> None:
    world, start, followers = state.world, state.world.dynamics.start, []
    for mark, positions in _first_particles(state, initial):
        if isinstance(motion := world.motions[mark], Follower):
            followers.append((mark, positions, select_group(world.marks, motion.partner)))
        else:
            state.add_many(mark, positions, steady=isinstance(start, SteadyState))
    free = state.particles()
    for mark, positions, wanted in followers:
        partners = free[np.isin(state.marks(free), wanted)]
        if partners.size and not isinstance(start, GivenPositions):
            leaders = state.rng.choice(partners, len(positions))
            state.add_many(mark, state.position(leaders), leaders=leaders)
        else:
            for position in positions:
                state.birth(mark, position)
    state.end_step(0.0)


def _first_particles(state: Configuration, initial: InitialState) -> Iterator[tuple[int, Floats]]:
    """Yield marks with the positions of their particles. Given positions keep their order."""
    world, rng, start = state.world, state.rng, state.world.dynamics.start
    if isinstance(start, GivenPositions):
        for group, points in start.positions_um.items():
            marks = rng.choice(len(world.marks), len(points), p=regime_shares(world, group))
            firsts = np.flatnonzero(np.diff(marks, prepend=-1))
            yield from zip(
                marks[firsts].tolist(), np.split(np.array(points), firsts[1:]), strict=False
            )
        return
    places = birthplaces(start.density if isinstance(start, GivenCounts) else None, world, rng)
    groups = [rng.multinomial(n, regime_shares(world, g)) for g, n in given_counts(world).items()]
    for counts in [rng.poisson(initial.counts)] if isinstance(start, SteadyState) else groups:
        for mark in np.flatnonzero(counts).tolist():
            yield mark, np.array(list(islice(places, counts[mark])))


def _warn_of_an_empty_start(state: Configuration) -> None:
    dynamics, lost = state.world.dynamics, state.track_count - state.population.count
    if isinstance(dynamics.start, SteadyState):
        if state.track_count or possible_marks(dynamics):
            return
        message = (
            "no rule gives birth, so the steady state is empty; add a birth rule, or set "
            "start: {kind: population, counts: {SPECIES: N}}"
        )
    elif lost:
        message = (
            f"{lost} of the followers found no partner, and died at once; start with their "
            "partners too, or raise capture_um, or set when_alone"
        )
    else:
        return
    warnings.warn(f"start: {message}", Notice, stacklevel=2)


def _run_until_renewed(chain: JumpChain) -> None:
    """Where no formula gives the lifetimes, go on until the time run is several mean ages."""
    state, population = chain.state, chain.state.population
    size, patience_s = len(state.world.marks), max(10 * state.world.acquisition.duration_s, 100)
    ages, seen, born_before = np.zeros(size), np.zeros(size), state.track_count
    for _ in range(_MAX_CHECKS):
        chain.advance(state.clock_s + max(state.clock_s / 12, _FIRST_CHECK_S))
        living = state.particles()
        ages_s = population.material_age_s(living, state.clock_s)
        # The sums decay, so that one moment with young particles cannot end the wait.
        ages = 0.8 * ages + np.bincount(state.marks(living), ages_s, size)
        seen = 0.8 * seen + np.bincount(state.marks(living), minlength=size)
        renewed = (LIFETIMES_OF_BURN_IN * ages <= state.clock_s * seen).all()
        is_late = state.clock_s > patience_s
        if renewed and (state.track_count >= 20 or is_late or chain.is_at_rest()):
            return
        # If nothing dies, the mean age stays half of the time run.
        if is_late and ((ages > 0.4 * state.clock_s * seen) & (seen > 250)).any():
            break
        if state.track_count - born_before > most_births_to_settle(len(living)):
            break
    oldest = "/".join(state.world.marks[int(np.argmax(ages / np.maximum(seen, 1e-9)))])
    raise InputError(
        f"start: no steady state after {state.clock_s:.3g} s, as particles of {oldest} hardly die; "
        "set start.burn_in_s, or start: {kind: population}"
    )
