"""Draws the particles' sizes, and their ages and remaining lives in a steady state.

A snapshot of a steady population meets long lives more often, in proportion to their length (the
inspection paradox), and meets each at a uniform moment.
"""

import warnings
from collections.abc import Sequence

import numpy as np

from napari_bdm._typing import Floats, Ints
from napari_bdm.engine.population import Batch, Population
from napari_bdm.errors import Notice
from napari_bdm.model.distributions import draws
from napari_bdm.model.history import BIRTH
from napari_bdm.model.maps import Everywhere
from napari_bdm.model.motions.base import Motion
from napari_bdm.model.rules.base import lifetime_exponents
from napari_bdm.model.rules.death import Death
from napari_bdm.model.rules.merge import Merge
from napari_bdm.model.rules.split import Split
from napari_bdm.model.state import EngineState, Timer
from napari_bdm.model.traits import SMALLEST_SIZE
from napari_bdm.model.world import World

_SMALLEST_POOL, _POOL_PER_PARTICLE = 4096, 16
_MAX_REDRAWS = 1000


class Sizes:
    """Keeps the population's sizes and amounts, which all stay 1 unless `vary` is true."""

    def __init__(self, world: World, population: Population, rng: np.random.Generator) -> None:
        self._world, self._population, self._rng = world, population, rng
        traits, rules = world.dynamics.traits, world.dynamics.rules
        self.vary = bool(traits) or any(isinstance(rule, Merge | Split) for rule in rules)
        self._traits = [traits.get(mark.species) for mark in world.marks]
        self._draws = [draws(one.size, rng) if one else None for one in self._traits]
        self._checked: set[int] = set()

    def draw(self, mark: int, count: int) -> Floats:
        traits = self._traits[mark]
        return traits.draw_sizes(self._rng, count) if traits else np.ones(count)

    def draw_one(self, slot: int) -> None:
        sizes = self._draws[self._population.mark[slot]]
        self.set_newborn(slot, max(next(sizes), SMALLEST_SIZE) if sizes else 1.0)

    def set_newborn(self, slots: Ints | int, sizes: Floats | float) -> None:
        population = self._population
        population.size[slots], population.amount[slots] = sizes, 1
        population.origin[slots], population.inherited_age_s[slots] = BIRTH, 0

    def pass_on(
        self, parents: Sequence[int], children: list[int], shares: list[float], time_s: float
    ) -> None:
        """Share the parents' area, which is the size squared, and their amount."""
        population, parents = self._population, list(parents)
        amounts = population.amount[parents]
        ages_s = population.material_age_s(parents, time_s)
        population.size[children] = np.sqrt(shares) * np.linalg.norm(population.size[parents])
        population.amount[children] = np.multiply(shares, amounts.sum())
        population.inherited_age_s[children] = amounts @ ages_s / max(amounts.sum(), 1e-300)

    def scale_mobility(self, particles: Batch) -> None:
        if traits := self._traits[particles.mark]:
            motion, size = (
                self._world.motions[particles.mark],
                self._population.size[particles.slots],
            )
            motion.scale_mobility(
                particles, size**traits.diffusion_exponent, size**traits.speed_exponent
            )
            if particles.mark not in self._checked:
                self._checked.add(particles.mark)
                if traits.diffusion_exponent or traits.speed_exponent:
                    self._warn_if_unscaled(motion, particles)

    def _warn_if_unscaled(self, motion: Motion, particles: Batch) -> None:
        has_hook = type(motion).scale_mobility is not Motion.scale_mobility
        if not has_hook and {"diffusion", "velocity"}.isdisjoint(particles):
            species, regime = self._world.marks[particles.mark]
            warnings.warn(
                f"traits.{species}: the size does not change the motion of {species}/{regime}; "
                f"define scale_mobility in {type(motion).__name__}, or set both exponents to 0",
                Notice,
                stacklevel=2,
            )


def draw_longer_than(timer: Timer, sizes: Floats, ages_s: Floats | float) -> Floats:
    """Draw durations given the ages, by rejection. A particle that is too old gets its age."""
    durations_s = timer.draw(sizes)
    for _ in range(_MAX_REDRAWS):
        if not (is_short := durations_s < ages_s).any():
            break
        durations_s[is_short] = timer.draw(sizes[is_short])
    return np.maximum(durations_s, ages_s)


def draw_steady_lives(
    state: EngineState, source: Sizes, mark: int, count: int
) -> tuple[Floats, Floats, list[Floats]] | None:
    """Return the sizes, the ages, and the whole duration by each of the mark's timers.

    Lives are resampled from a pool by their length. The result is None if neither a timer nor the
    size decides how long this mark lasts, since the length then tells nothing.
    """
    world, rng = state.world, state.rng
    timers = [timer for timer in state.timers if timer.applies[mark]]
    exponent = lifetime_exponents(world)[mark] if world.dynamics.traits else 0.0
    rate = _constant_death_rate(state, mark) if timers or exponent else 0.0
    if not timers and not rate:
        return None
    sizes = source.draw(mark, _SMALLEST_POOL + _POOL_PER_PARTICLE * count)
    durations_s = [timer.draw(sizes) for timer in timers]
    ends_s = [rng.exponential(sizes**exponent / rate)] if rate else []
    lives_s = np.min([*durations_s, *ends_s], axis=0)
    chosen = rng.choice(len(sizes), count, p=lives_s / lives_s.sum())
    return sizes[chosen], rng.random(count) * lives_s[chosen], [d[chosen] for d in durations_s]


def _constant_death_rate(state: EngineState, mark: int) -> float:
    return sum(
        rule.rate_per_particle_s.value * (rule.schedule.at(0) if rule.schedule else 1)
        for rule in state.world.dynamics.rules
        if isinstance(rule, Death)
        and isinstance(rule.rate_per_particle_s, Everywhere)
        and mark in rule.subjects(state.world.marks)
    )
