"""Forecasts the size of a run before it starts, from the mean-field equations."""

from dataclasses import dataclass

import numpy as np

from napari_bdm.engine.initial_state import InitialState, initial_state_of
from napari_bdm.engine.limits import MAX_SAMPLES, check_samples, too_many_jumps
from napari_bdm.engine.mean_field import MeanField
from napari_bdm.model.acquisition import Acquisition
from napari_bdm.model.history import Mark
from napari_bdm.model.rules.base import Rule
from napari_bdm.model.rules.birth import Birth
from napari_bdm.model.rules.split import Split
from napari_bdm.model.world import World


@dataclass(frozen=True)
class Forecast:
    """Means over the movie. They are not `reliable` where rates depend on positions.

    With `has_plain_rates` they are still close, since only followers can make them unreliable.
    """

    population: dict[Mark, float]
    jumps: float
    reliable: bool
    explodes: bool
    has_plain_rates: bool

    @property
    def particles(self) -> float:
        return sum(self.population.values())


def forecast(world: World) -> Forecast:
    """Forecast a run. Raise `InputError` if it is sure to pass one of its limits."""
    field = MeanField(world)
    return _integrate(field, initial_state_of(field))


def may_explode(field: MeanField, initial: InitialState) -> bool:
    """Return whether a rough forecast passes the particle limit. A sure one raises instead."""
    return not _is_plainly_small(field, initial) and _integrate(field, initial).explodes


def _integrate(field: MeanField, initial: InitialState) -> Forecast:
    dynamics, acquisition = field.world.dynamics, field.world.acquisition
    counts, early_jumps = initial.counts, np.zeros(len(dynamics.rules))
    if initial.burn_in_s:
        counts, _, early_jumps = field.integrate(counts, initial.burn_in_s, scheduled=False)
    movie = field.integrate(counts, acquisition.duration_s)
    sure = early_jumps + movie.jumps
    if not field.is_reliable:
        # Births at a constant rate are sure to come, whatever the rest of the model does.
        total_s = initial.burn_in_s + acquisition.duration_s
        rates = np.array([_constant_births_per_s(rule) for rule in dynamics.rules])
        scheduled = [rule.schedule is not None for rule in dynamics.rules]
        sure = np.where(scheduled, sure * (rates > 0), rates * total_s)
    if sure.sum() > dynamics.engine.max_jumps:
        is_early = early_jumps.sum() > movie.jumps.sum()
        raise too_many_jumps(dynamics, int(sure.argmax()), initial.burn_in_s if is_early else 0)
    if field.is_reliable:
        check_samples(movie.mean_counts.sum() * _samples_per_particle(acquisition))
    population = dict(zip(field.world.marks, movie.mean_counts.tolist(), strict=True))
    explodes = bool(movie.counts.sum() >= dynamics.engine.max_particles)
    jumps = float(movie.jumps.sum())
    return Forecast(population, jumps, field.is_reliable, explodes, field.has_plain_rates)


def _is_plainly_small(field: MeanField, initial: InitialState) -> bool:
    """Return whether the limits hold even if nothing dies, which spares the ODE solver."""
    dynamics, acquisition = field.world.dynamics, field.world.acquisition
    births = [rule for rule in dynamics.rules if isinstance(rule, Birth)]
    multiplies = any(isinstance(rule, Split) for rule in dynamics.rules)
    if multiplies or any(rule.rate_per_particle_s for rule in births):
        return False
    boost = max(
        [1, *(f for rule in dynamics.rules if rule.schedule for f in rule.schedule.factors)]
    )
    total_s = boost * (initial.burn_in_s + acquisition.duration_s)
    most = initial.counts.sum() + total_s * sum(map(_constant_births_per_s, births))
    jumps = total_s * field.flows(np.full(len(dynamics.marks), most), None).sum()
    return bool(
        most < dynamics.engine.max_particles
        and jumps < dynamics.engine.max_jumps
        and most * _samples_per_particle(acquisition) < MAX_SAMPLES
    )


def _constant_births_per_s(rule: Rule) -> float:
    is_constant = isinstance(rule, Birth) and rule.rate_per_particle_s is None
    return getattr(rule, "rate_per_s", 0.0) if is_constant else 0.0


def _samples_per_particle(acquisition: Acquisition) -> int:
    return acquisition.frames * (acquisition.exposure_steps + 1 if acquisition.exposure_s else 1)
