"""Stops a run that is racing toward a limit, which could otherwise take minutes to reach."""

import math

from napari_bdm.engine.limits import too_many_jumps, too_many_particles
from napari_bdm.model.dynamics import Dynamics

_JUMPS_TO_JUDGE = 5000
_JUMPS_OF_A_BURST = 10  # For each particle: a stiff rule may act on all of them, and then rest.
_MARGIN = 3
_PARTICLES_TO_JUDGE = 256


class Pace:
    """The jumps and the growth over one stretch of time in which no schedule changes."""

    def __init__(
        self, dynamics: Dynamics, start_s: float, length_s: float, particles: int, may_explode: bool
    ) -> None:
        self._dynamics, self._start_s, self._length_s = dynamics, start_s, length_s
        self._jumps, self._jump_count = [0] * len(dynamics.rules), 0
        self._most_particles = particles
        self._next_size = max(particles + 1, _PARTICLES_TO_JUDGE) if may_explode else math.inf
        self._doubled_s: list[float] = []

    def count(self, rule: int, time_s: float, particles: int) -> None:
        """Take note of a jump, and raise if the run cannot stay within its limits."""
        self._jumps[rule] += 1
        self._jump_count += 1
        self._most_particles = max(self._most_particles, particles)
        if particles >= self._next_size:
            self._judge_growth(rule, time_s - self._start_s, particles)
        if self._jump_count > _JUMPS_TO_JUDGE + _JUMPS_OF_A_BURST * self._most_particles:
            allowed = _MARGIN * self._dynamics.engine.max_jumps
            if self._jump_count * self._length_s > allowed * (time_s - self._start_s):
                raise too_many_jumps(self._dynamics, self._jumps.index(max(self._jumps)))

    def _judge_growth(self, rule: int, elapsed_s: float, particles: int) -> None:
        self._next_size = 2 * particles
        self._doubled_s.append(elapsed_s)
        if len(self._doubled_s) < 3:
            return
        first, second, third = self._doubled_s[-3:]
        doublings = math.log2(self._dynamics.engine.max_particles / particles)
        full_s = third + doublings * (third - second)
        # Steady growth takes twice as long for each doubling; an explosion takes no longer.
        if third - second < 1.4 * (second - first) and full_s < self._length_s:
            raise too_many_particles(self._dynamics, rule, self._start_s + full_s)
