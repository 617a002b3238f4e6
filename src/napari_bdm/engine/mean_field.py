"""The mean-field approximation: rate equations for the counts of a well-mixed population."""

from typing import NamedTuple

import numpy as np

from napari_bdm._typing import Floats
from napari_bdm.engine.limits import no_steady_state, too_many_particles
from napari_bdm.errors import InputError
from napari_bdm.model.maps import Everywhere
from napari_bdm.model.marks import select_group
from napari_bdm.model.motions.follower import Follower
from napari_bdm.model.rules.adopt import Adopt
from napari_bdm.model.rules.base import RatedRule
from napari_bdm.model.rules.split import Split
from napari_bdm.model.world import World

_FOREVER_S = 1e9


class MeanCounts(NamedTuple):
    """The counts at the end of a stretch of time, their means over it, and each rule's jumps."""

    counts: Floats
    mean_counts: Floats
    jumps: Floats


class MeanField:
    def __init__(self, world: World) -> None:
        self.world, self._rules = world, world.dynamics.rules
        self._size = len(world.marks)
        empty = np.zeros(self._size)
        self.is_complete = all(rule.mean_flows(world, empty) is not None for rule in self._rules)
        self._followers = [
            (mark, select_group(world.marks, m.partner), m.mark_alone(world.marks, name.species))
            for mark, (name, m) in enumerate(zip(world.marks, world.motions, strict=True))
            if isinstance(m, Follower)
        ]
        depends_on_size = any(traits.lifetime_exponent for traits in world.dynamics.traits.values())
        self.has_plain_rates = not depends_on_size and all(map(_has_plain_rate, self._rules))
        self.is_reliable = self.has_plain_rates and not self._followers

    def flows(self, counts: Floats, time_s: float | None) -> Floats:
        """Return `Rule.mean_flows` of each rule, and last those of followers left alone.

        With no time, the schedules are ignored.
        """
        counts = np.maximum(counts, 0)
        flows = np.zeros((len(self._rules) + 1, self._size + 1, self._size + 1))
        for index, rule in enumerate(self._rules):
            if (own := rule.mean_flows(self.world, counts)) is not None:
                flows[index] = (
                    own if time_s is None or not rule.schedule else own * rule.schedule.at(time_s)
                )
        for mark, partners, outcome in self._followers:
            loss = flows[:-1, partners, -1].sum() / max(counts[partners].sum(), 1e-9)
            flows[-1, mark, -1 if outcome is None else outcome] = counts[mark] * loss
        return flows

    def integrate(self, counts: Floats, duration_s: float, scheduled: bool = True) -> MeanCounts:
        """Integrate the counts over time. If they explode, stop early or refuse."""
        from scipy.integrate import solve_ivp

        size, dynamics = self._size, self.world.dynamics
        limit = dynamics.engine.max_particles

        def change(time_s: float, values: Floats) -> Floats:
            flows = self.flows(values[:size], time_s if scheduled else 0)
            return np.concatenate([_net(flows), values[:size], flows[:-1].sum(axis=(1, 2))])

        def explodes(time_s: float, values: Floats) -> float:
            return values[:size].sum() - limit - 0.5

        explodes.terminal = True  # type: ignore[attr-defined]
        times = {
            t for rule in self._rules if scheduled and rule.schedule for t in rule.schedule.times_s
        }
        values, time_s = np.r_[counts, np.zeros(size + len(self._rules))], 0.0
        for stop in [*sorted(t for t in times if 0 < t < duration_s), duration_s]:
            solved = solve_ivp(
                change, (time_s, stop), values, "LSODA", rtol=1e-4, atol=1e-6, events=explodes
            )
            values, time_s = solved.y[:, -1], solved.t[-1]
            if solved.status == 1 and self.is_reliable and duration_s < _FOREVER_S:
                births = self.flows(values[:size], time_s if scheduled else 0)[:-1, -1].sum(axis=1)
                raise too_many_particles(dynamics, int(births.argmax()), time_s * scheduled)
            if solved.status != 0:
                break
        mean = values[size : 2 * size] / max(time_s, 1e-300)
        return MeanCounts(values[:size].clip(0), mean.clip(0), values[2 * size :])

    def steady_state(self) -> tuple[Floats, float]:
        """Return the counts that an empty cell tends to, and its slowest relaxation time."""
        empty, dynamics = np.zeros(self._size), self.world.dynamics
        if not self.is_complete or not self._rules:
            return empty, 0.0
        counts = self._linear_steady_state()
        if counts is None:
            counts = self.integrate(empty, _FOREVER_S, scheduled=False).counts
        births = self.flows(counts, 0)[:-1, -1].sum(axis=1)
        slowest_s = self._slowest_time_s(counts)
        if counts.sum() >= dynamics.engine.max_particles or slowest_s > _FOREVER_S / 10:
            if any(isinstance(rule, Adopt) for rule in self._rules):
                return empty, 0.0  # Adoption has no flows here, and may be their way to die.
            raise no_steady_state(dynamics, int(births.argmax()))
        if not births.any() and self.flows(empty + 1, 0)[:, -1].any():
            raise InputError(
                "start: these births need particles to begin with, so the steady state is empty; "
                "set start: {kind: population, counts: {SPECIES: N}}"
            )
        return counts, slowest_s

    def _linear_steady_state(self) -> Floats | None:
        """Solve as if the flows were linear in the counts. Return None if they prove not to be."""
        inflow = _net(self.flows(np.zeros(self._size), 0))
        slopes = np.array([_net(self.flows(unit, 0)) - inflow for unit in np.eye(self._size)]).T
        counts = np.linalg.lstsq(slopes, -inflow)[0]
        counts[np.abs(counts) < 1e-12 * np.abs(counts).max()] = 0
        is_balanced = np.abs(_net(self.flows(counts, 0))).max() <= 1e-9 * inflow.max()
        return counts if is_balanced and counts.min() >= 0 else None

    def _slowest_time_s(self, counts: Floats) -> float:
        present = np.flatnonzero(counts > 1e-6)
        if not present.size:
            return 0.0
        flows = self.flows(counts, 0)
        shifts = np.diag(1e-4 * counts)[present]
        slopes = [
            (_net(self.flows(counts + n, 0)) - _net(flows))[present] / n.sum() for n in shifts
        ]
        leaving = flows.sum(axis=0)[present] / counts[present, None]
        lifetimes = leaving[:, present] - np.diag(leaving.sum(axis=1))
        rates = np.abs(np.r_[np.linalg.eigvals(slopes), np.linalg.eigvals(lifetimes)].real)
        return 1 / max(rates.min(), 1 / _FOREVER_S)


def _has_plain_rate(rule: object) -> bool:
    """Return whether the rule's intensity follows from the counts alone."""
    return (
        isinstance(rule, RatedRule)
        and not rule.stepped
        and not (isinstance(rule, Split) and rule.min_size)
        and isinstance(rule.rate_per_particle_s, Everywhere | None)
    )


def _net(flows: Floats) -> Floats:
    total = flows.sum(axis=0)
    return (total.sum(axis=0) - total.sum(axis=1))[:-1]
