"""Density, mobility and SNR as single numbers that act on any scenario."""

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any

from napari_bdm.errors import InputError
from napari_bdm.imaging.truth.photometry import expected_snr
from napari_bdm.model.distributions import Distribution
from napari_bdm.model.maps import Map
from napari_bdm.model.marks import select_group
from napari_bdm.model.motions.follower import Follower
from napari_bdm.model.rules.base import RatedRule
from napari_bdm.model.spec import FieldError, Spec, walk
from napari_bdm.model.start import GivenCounts
from napari_bdm.scenario import Scenario, dotted

_LEVELS_OF_MAPS = ("value", "regions", "elsewhere", "start_value", "end_value", "factor")


def with_density(scenario: Scenario, factor: float) -> Scenario:
    """Scale the rates that hold for the whole cell, and the first counts. Lifetimes stay."""
    values: dict[str, Any] = {
        f"rules.{index}.rate_per_s": _scaled(rule.rate_per_s, factor)
        for index, rule in enumerate(scenario.rules)
        if isinstance(rule, RatedRule) and rule.rate_per_s
    }
    if isinstance(scenario.start, GivenCounts) and any(scenario.start.counts.values()):
        values["start.counts"] = _scaled_counts(scenario.start.counts, factor)
    if not values:
        raise InputError("Nothing here sets a density. Add a birth, or “Particles at the start”.")
    return scenario.with_values(values)


def with_mobility(scenario: Scenario, factor: float) -> Scenario:
    """Make steps `factor` times as long: speeds grow by it, and diffusion by its square.

    Potentials grow with diffusion, so that energies in kT stay. The units in the fields' names
    tell which is which, also in users' own classes.
    """
    powers = {"_um2_s": 2, "_um_s": 1, "_deg_s": 1}
    return scenario.with_values(
        {
            key: _scaled(value, factor**power)
            for key, value in _fields(scenario, ("species", "interactions", "rules"))
            for ending, power in powers.items()
            if key.endswith(ending) and value is not None
        }
    )


def with_snr(scenario: Scenario, snr: float) -> Scenario:
    """Dim or brighten all particles alike, so that the spread of their brightness stays."""
    from scipy.optimize import brentq

    if scenario.imaging.snr is not None:
        return scenario.with_values({"imaging.snr": snr})

    def excess(log_factor: float) -> float:
        return mean_snr(_brightened(scenario, math.exp(log_factor))) - snr

    if excess(-14) * excess(14) > 0:  # Particles without photons cannot be brightened.
        return scenario.with_values({"imaging.snr": snr})
    bright = _brightened(scenario, math.exp(brentq(excess, -14, 14, xtol=1e-5)))
    return scenario.with_values({"imaging": bright.imaging})


def mean_snr(scenario: Scenario) -> float:
    return fmean(expected_snr(scenario).values())


def typical_step_px(scenario: Scenario, weights: list[float]) -> float:
    """Return the root mean square step between frames, with a weight for each mark."""
    interval_s = scenario.acquisition.interval_s
    motions = scenario.motions
    squares = [_square_step_um2(motion, interval_s) for motion in motions]

    def mean_of(marks: Sequence[int]) -> float:
        own = [weights[mark] for mark in marks]
        return fmean([squares[mark] for mark in marks], own if sum(own) > 0 else None)

    for mark, motion in enumerate(motions):
        if isinstance(motion, Follower):  # It makes its partner's steps beside its own.
            group = select_group(scenario.marks, motion.partner)
            partners = [one for one in group if not isinstance(motions[one], Follower)]
            squares[mark] += mean_of(partners) if partners else 0.0
    return math.sqrt(mean_of(range(len(motions)))) / scenario.acquisition.pixel_um


def _square_step_um2(motion: Spec, interval_s: float) -> float:
    def typical(name: str, otherwise: float = 0.0) -> float:
        value = getattr(motion, name, otherwise)
        return value.typical() if isinstance(value, Distribution) else float(value)

    free_s = interval_s ** typical("alpha", 1)
    if (stiffness := typical("stiffness_per_s") or typical("tether_per_s")) > 0:
        free_s = -math.expm1(-stiffness * interval_s) / stiffness
    running = typical("run_s", 1) / (typical("run_s", 1) + typical("pause_s"))
    drift_um = typical("speed_um_s") * interval_s
    return 4 * typical("diffusion_um2_s") * free_s + running * drift_um**2


def _brightened(scenario: Scenario, factor: float) -> Scenario:
    emitters = {}
    for species in scenario.species:
        emitter = scenario.imaging.emitter_of(species)
        name = "photons" if emitter.snr is None else "snr"
        scaled = Distribution.model_validate(_scaled(getattr(emitter, name), factor))
        emitters[species] = emitter.model_copy(update={name: scaled})
    imaging = scenario.imaging.model_copy(update={"emitters": emitters})
    return scenario.model_copy(update={"imaging": imaging})


def _fields(scenario: Scenario, sections: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
    for location, part in walk(scenario):
        if location and location[0] in sections:
            yield from ((dotted((*location, name)), value) for name, value in part)


def _scaled(value: Any, factor: float) -> Any:
    """Multiply a number, distribution or map by a factor. Returns plain data, to six digits."""
    if isinstance(value, Distribution):
        try:
            return _scaled(value.scaled(factor).to_data(), 1)
        except FieldError as error:
            raise InputError(f"{error}; change it in its section below") from None
    if isinstance(value, Map):
        data = value.to_data()
        if not isinstance(data, dict):
            return _scaled(data, factor)
        return data | {key: _scaled(data[key], factor) for key in _LEVELS_OF_MAPS if key in data}
    if isinstance(value, Mapping):
        return {key: _scaled(item, factor) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_scaled(item, factor) for item in value]
    return float(f"{value * factor:.6g}") if isinstance(value, float) else value


def _scaled_counts(counts: Mapping[str, int], factor: float) -> dict[str, int]:
    """Scale whole counts. The running total is rounded, so that their sum scales correctly."""
    scaled, total = {}, 0
    for group, count in counts.items():
        scaled[group] = round((total + count) * factor) - round(total * factor)
        total += count
    return scaled
