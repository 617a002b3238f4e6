"""A fitted species in micrometres and seconds: its part of the scenario, and its estimates."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from napari_bdm.calibration.birthplaces import MIN_BIRTHS, Colocalisation, colocalisation
from napari_bdm.calibration.directions import direction_law
from napari_bdm.calibration.dynamics import FEW
from napari_bdm.calibration.field import Cell
from napari_bdm.calibration.findings import Estimate, Findings
from napari_bdm.calibration.laws import Law, rounded
from napari_bdm.calibration.observation import Tracker
from napari_bdm.calibration.population import ALL, AT_START, BORN, DIED, NEVER, error_variances, law
from napari_bdm.calibration.scoring import Values
from napari_bdm.calibration.species import Species
from napari_bdm.model.acquisition import Acquisition
from napari_bdm.model.spec import Floats
from napari_bdm.tracks.points import BROWNIAN, CONFINED, DIRECTED

Data = dict[str, Any]
_KINDS = {BROWNIAN: "brownian", DIRECTED: "directed", CONFINED: "confined"}


def _quantities(motion: int, acquisition: Acquisition) -> dict[str, tuple[str, float]]:
    """For each fitted law of a motion, its key in a scenario and its unit there."""
    pixel, interval = acquisition.pixel_um, acquisition.interval_s
    others = {
        DIRECTED: ("speed_um_s", pixel / interval),
        CONFINED: ("stiffness_per_s", 1 / interval),
    }
    diffusion = {"diffusion": ("diffusion_um2_s", pixel**2 / interval)}
    return diffusion | ({"other": others[motion]} if motion in others else {})


def _fitted_law(species: Species, regime: int, name: str) -> Law:
    own = law(species.values, regime, name)
    has_spread = (regime, f"{name}_variance") in species.dynamics.optimum.free
    return own if has_spread else replace(own, variance=0.0)


def motions(species: Species, cell: Cell) -> dict[str, Data]:
    population, by_regime = species.dynamics.population, {}
    for regime, name in species.regimes.items():
        motion = population.motions[regime]
        data: Data = {"kind": _KINDS[motion]}
        for quantity, (key, unit) in _quantities(motion, cell.acquisition).items():
            data[key] = _fitted_law(species, regime, quantity).distribution(unit)
        if motion == DIRECTED:
            episodes, weights = population.episodes, species.dynamics.memberships[:, regime]
            center = cell.center_px
            data["direction"] = direction_law(episodes.points, episodes.motion, weights, center)
        by_regime[name] = data
    return by_regime


def birth_rule(species: Species, interval_s: float) -> Data | None:
    rates = {
        name: species.inflows(regime)[BORN]
        for regime, name in species.regimes.items()
        if species.values[regime, "birth"] > NEVER
    }
    if not rates:
        return None
    total = sum(rates.values())
    shares = {name: round(float(rate / total), 4) for name, rate in rates.items()}
    most = max(shares, key=shares.__getitem__)
    shares[most] = round(shares[most] + 1 - sum(shares.values()), 4)
    rate = rounded(total / interval_s)
    return {"kind": "birth", "species": species.name, "regimes": shares, "rate_per_s": rate}


def leaving_rules(species: Species, acquisition: Acquisition) -> list[Data]:
    """Deaths and switches."""
    rules = []
    for regime, name in species.regimes.items():
        ways: dict[Any, Data] = {"death": {"kind": "death", "regime": name}}
        for target, to in species.regimes.items():
            ways[target] = {"kind": "switch", "from": name, "to": to}
        for way, rule in ways.items():
            if (log := species.values[regime, way]) > NEVER:
                rate: Any = rounded(math.exp(log) / acquisition.interval_s)
                if way == "death" and species.values[regime, "exponent"]:
                    rate = _by_mobility(rate, species, regime, acquisition)
                rules.append({**rule, "species": species.name, "rate_per_particle_s": rate})
    return rules


def _by_mobility(rate: float, species: Species, regime: int, acquisition: Acquisition) -> Data:
    unit = _quantities(BROWNIAN, acquisition)["diffusion"][1]
    return {
        "kind": "by_mobility",
        "value": rate,
        "reference_um2_s": rounded(math.exp(species.values[regime, "diffusion"]) * unit),
        "exponent": round(species.values[regime, "exponent"], 3),
    }


def first_counts(species: Species) -> dict[str, int]:
    return {
        f"{species.name}/{name}": round(species.inflows(regime)[AT_START])
        for regime, name in species.regimes.items()
    }


def colocalised(
    species: Species,
    others: list[Species],
    elsewhere: Floats,
    acquisition: Acquisition,
    findings: Findings,
) -> Data | None:
    """Births beside the species that explains them best, if any clearly does."""
    if len(elsewhere) < MIN_BIRTHS:
        findings.notice(
            f"{species.name} has too few births to look for colocalisation; it has none"
        )
        return None
    fits = [(colocalisation(species.points, other.points, elsewhere), other) for other in others]
    found = [(fit, other) for fit, other in fits if fit is not None]
    if not found:
        return None
    fit, partner = max(found, key=lambda pair: pair[0].gain)
    # Births beside a partner that was too short-lived to be tracked look like any other.
    tracked = _share_of_life_seen(partner)
    share = Estimate.around(fit.share / tracked, fit.share_error / tracked, least=0.0)
    share = Estimate(*(min(value, 1.0) for value in vars(share).values()))
    seen = Estimate.of_logarithm(math.log(fit.sigma_px), fit.log_sigma_error)
    blur = _blur(species, partner, fit)
    sigma = Estimate(
        *(math.sqrt(max(px**2 - blur, 0.0)) * acquisition.pixel_um for px in vars(seen).values())
    )
    findings.estimates[f"{species.name}/colocalised_share"] = share
    findings.estimates[f"{species.name}/colocalised_sigma_um"] = sigma
    can_inherit = set(partner.regimes.values()) <= set(species.regimes.values())
    return {
        "partner": partner.name,
        "share": rounded(share.value),
        "sigma_um": rounded(sigma.value),
        "inherit": fit.inherits and can_inherit,
    }


def _blur(species: Species, partner: Species, fit: Colocalisation) -> float:
    """Variance that error, and half an interval of motion, add to an offset at birth.

    A step's variance is 2 D + 2 σ², so each of the two particles adds half of its own.
    """
    *rows, chance = fit.pairs
    total = 0.0
    for points, own in zip((species.points, partner.points), rows, strict=True):
        segment = np.searchsorted(points.segments.start, own, "right") - 1
        variances = points.step_variances(points.segments)[segment]
        total += np.average(variances, weights=chance * (variances > 0) + 1e-12) / 2
    return float(total)


def _share_of_life_seen(species: Species) -> float:
    population, values = species.dynamics.population, species.dynamics.values
    unseen = population.unseen_points(values) / species.sampled
    return len(species.points) / (len(species.points) + unseen)


def record_estimates(species: Species, acquisition: Acquisition, findings: Findings) -> None:
    dynamics, found = species.dynamics, findings.estimates
    values, population = dynamics.values, dynamics.population
    error_of = dynamics.optimum.error_of

    def add_error(at: str, key: Any, name: str) -> None:
        variance = Estimate.around(values[key], error_of(key), least=0.0)
        sigmas = (math.sqrt(each * population.scale) for each in vars(variance).values())
        found[f"{at}/{name}"] = Estimate(*(sigma * acquisition.pixel_um for sigma in sigmas))

    add_error(species.name, (ALL, "error"), "localisation_error_um")
    if species.points.ndim == 3:
        add_error(species.name, (ALL, "axial_error"), "axial_error_um")
    for regime, name in species.regimes.items():
        at = f"{species.name}/{name}"
        for quantity, (key, unit) in _quantities(population.motions[regime], acquisition).items():
            log = values[regime, quantity]
            found[f"{at}/{key}"] = Estimate.of_logarithm(log, error_of((regime, quantity)), unit)
        for way, (key, exposure, unit) in _rates(species, regime, acquisition).items():

            def log_rate(values: Values, regime: int = regime, way: Any = way) -> float:
                born = way == "birth"
                return (
                    math.log(population.inflows(values, regime)[BORN])
                    if born
                    else values[regime, way]
                )

            # With no event, 3 over the exposure is the exact 95% upper bound.
            never = Estimate(0.0, 0.0, 3 / exposure * unit)
            fitted = Estimate.of_logarithm(
                log_rate(values), dynamics.optimum.standard_error(log_rate), unit
            )
            found[f"{at}/{key}"] = fitted if values[regime, way] > NEVER else never
        if exponent := values[regime, "exponent"]:
            found[f"{at}/mobility_exponent"] = Estimate.around(
                exponent, error_of((regime, "exponent"))
            )
        if (regime, "error") in values:
            add_error(at, (regime, "error"), "localisation_error_um")
        _warn_of_little_data(species, regime, at, findings)


def _rates(
    species: Species, regime: int, acquisition: Acquisition
) -> dict[Any, tuple[str, float, float]]:
    """For each rate: its name, the frames in which its event could be seen, and its unit."""
    episodes, per_s = species.dynamics.population.episodes, 1 / acquisition.interval_s
    exposure = max(float(species.dynamics.memberships[:, regime] @ episodes.steps), 1.0)
    openings = max(episodes.points.frames - episodes.min_length, 1)
    targets = {code: name for code, name in species.regimes.items() if code != regime}
    return {
        "birth": ("births_per_s", openings, per_s / species.sampled),
        "death": ("deaths_per_particle_s", exposure, per_s),
        **{code: (f"to_{to}_per_particle_s", exposure, per_s) for code, to in targets.items()},
    }


def _warn_of_little_data(species: Species, regime: int, at: str, findings: Findings) -> None:
    dynamics = species.dynamics
    episodes, membership = dynamics.population.episodes, dynamics.memberships[:, regime]
    if (regime, "diffusion_variance") not in dynamics.optimum.free:
        findings.notice(
            f"{at} has fewer than {FEW} tracks, so all its particles get the same parameters"
        )
    if not membership @ (episodes.motion.sizes - 1) >= FEW:
        findings.notice(f"{at} has almost no steps; its motion is a guess from the other regimes")
    for what, happened in (("birth", episodes.entry == BORN), ("death", episodes.exit == DIED)):
        count = round(membership @ happened)
        if dynamics.values[regime, what] == NEVER:
            findings.notice(f"{at} has no {what}s in the tracks, so it gets none")
        elif count < FEW:
            findings.notice(f"{at}: the {what} rate rests on only {count}; see its interval")
    seen = dynamics.population.shares_seen(dynamics.values)[regime][BORN]
    if seen < 0.5 and dynamics.values[regime, "birth"] > NEVER:
        findings.notice(
            f"{at}: only {seen:.0%} of the particles would last the {episodes.min_length} frames "
            "of the shortest track; the rest are extrapolated, in the birth rate and the medians"
        )


def _error_px(species: Species, regime: int) -> tuple[float, ...]:
    """Root mean square of the localisation error along each axis."""
    variances = error_variances(species.values, regime, species.points.ndim)
    return tuple(math.sqrt(each * species.dynamics.population.scale) for each in variances)


def tracker(species: Species) -> Tracker:
    points = species.points
    inner = np.maximum(points.lengths(points.tracks) - 2, 0).sum()
    gaps = points.lengths(points.tracks).sum() - len(points)
    return Tracker(
        min_length=species.dynamics.population.episodes.min_length,
        missed=float(gaps / max(inner, 1)),
        error_px={name: _error_px(species, code) for code, name in species.regimes.items()},
        error_spread={
            name: species.values[code, "error_variance"] for code, name in species.regimes.items()
        },
    )
