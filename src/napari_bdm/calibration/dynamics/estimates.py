"""The estimates of a fitted species with their intervals, and warnings where data are few."""

import math
from typing import Any

from napari_bdm.calibration.dynamics.fit import FEW, FittedDynamics
from napari_bdm.calibration.dynamics.likelihood import ALL, BORN, DIED, NEVER, switch_to
from napari_bdm.calibration.dynamics.optimize import Values
from napari_bdm.calibration.dynamics.scenario_parts import quantities
from napari_bdm.calibration.dynamics.species import Species
from napari_bdm.calibration.fit_log import Estimate, FitLog
from napari_bdm.model.acquisition import Acquisition


def record_estimates(species: Species, acquisition: Acquisition, fit_log: FitLog) -> None:
    dynamics, found = species.dynamics, fit_log.estimates
    values, likelihood = dynamics.values, dynamics.likelihood
    error_of = dynamics.optimum.error_of

    def add_error(at: str, key: Any, name: str) -> None:
        variance = Estimate.around(values[key], error_of(key), least=0.0)
        sigmas = (math.sqrt(each * likelihood.scale) for each in vars(variance).values())
        found[f"{at}/{name}"] = Estimate(*(sigma * acquisition.pixel_um for sigma in sigmas))

    if not dynamics.optimum.converged:
        fit_log.notice(f"the fit of {species.name} did not converge; trust only the check")
    add_error(species.name, (ALL, "error"), "localisation_error_um")
    if species.points.ndim == 3:
        add_error(species.name, (ALL, "axial_error"), "axial_error_um")
    for regime, name in species.regimes.items():
        at = f"{species.name}/{name}"
        for quantity, (key, unit) in quantities(likelihood.motions[regime], acquisition).items():
            log = values[regime, quantity]
            found[f"{at}/{key}"] = Estimate.of_logarithm(log, error_of((regime, quantity)), unit)
        for way, (key, exposure, unit) in _rates(species, regime, acquisition).items():
            found[f"{at}/{key}"] = _rate(dynamics, regime, way, exposure, unit)
        if exponent := values[regime, "exponent"]:
            found[f"{at}/mobility_exponent"] = Estimate.around(
                exponent, error_of((regime, "exponent"))
            )
        if (regime, "error") in values:
            add_error(at, (regime, "error"), "localisation_error_um")
        _warn_of_little_data(species, regime, at, fit_log)


def _rate(
    dynamics: FittedDynamics, regime: int, way: str, exposure: float, unit: float
) -> Estimate:
    def logarithm(values: Values) -> float:
        if way == "birth":
            return math.log(dynamics.likelihood.inflows(values, regime)[BORN])
        return values[regime, way]

    if dynamics.values[regime, way] == NEVER:
        # With no event, 3 over the exposure is the exact 95% upper bound.
        return Estimate(0.0, 0.0, 3 / exposure * unit)
    error = dynamics.optimum.standard_error(logarithm)
    return Estimate.of_logarithm(logarithm(dynamics.values), error, unit)


def _rates(
    species: Species, regime: int, acquisition: Acquisition
) -> dict[str, tuple[str, float, float]]:
    """Return each rate's name, its time at risk in frames, and its unit."""
    episodes, per_s = species.dynamics.likelihood.episodes, 1 / acquisition.interval_s
    exposure = max(float(species.dynamics.memberships[:, regime] @ episodes.steps), 1.0)
    openings = max(episodes.points.frames - episodes.min_length, 1)
    targets = {code: name for code, name in species.regimes.items() if code != regime}
    return {
        "birth": ("births_per_s", openings, per_s / species.sampled),
        "death": ("deaths_per_particle_s", exposure, per_s),
        **{
            switch_to(code): (f"to_{to}_per_particle_s", exposure, per_s)
            for code, to in targets.items()
        },
    }


def _warn_of_little_data(species: Species, regime: int, at: str, fit_log: FitLog) -> None:
    dynamics = species.dynamics
    episodes, membership = dynamics.likelihood.episodes, dynamics.memberships[:, regime]
    if (regime, "diffusion_variance") not in dynamics.optimum.free:
        fit_log.notice(
            f"{at} has fewer than {FEW} tracks, so all its particles get the same parameters"
        )
    if not membership @ (episodes.motion.sizes - 1) >= FEW:
        fit_log.notice(f"{at} has almost no steps; its motion is a guess from the other regimes")
    for what, happened in (("birth", episodes.entry == BORN), ("death", episodes.exit == DIED)):
        count = round(membership @ happened)
        if dynamics.values[regime, what] == NEVER:
            fit_log.notice(f"{at} has no {what}s in the tracks, so it gets none")
        elif count < FEW:
            events = f"{count} event{'s' * (count != 1)}"
            fit_log.notice(f"{at}: the {what} rate rests on only {events}; see its interval")
    seen = dynamics.likelihood.shares_seen(dynamics.values)[regime][BORN]
    if seen < 0.5 and dynamics.values[regime, "birth"] > NEVER:
        fit_log.notice(
            f"{at}: only {seen:.0%} of the particles would last the {episodes.min_length} frames "
            "of the shortest track; the rest are extrapolated, in the birth rate and the medians"
        )
