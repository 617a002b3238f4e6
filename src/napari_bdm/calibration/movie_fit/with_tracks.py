"""Combines a scenario that was fitted to tracks with the look-alikes of the movie's channels.

The tracks give the species, their motions and switches, and how births and deaths differ between
regimes. The movie gives what a tracker distorts: how many particles there are, and how long they
live. It also gives the imaging.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from napari_bdm.calibration.dynamics.distributions import rounded
from napari_bdm.calibration.inputs.channels import ChannelMatch
from napari_bdm.calibration.movie_fit.fit import MovieFit
from napari_bdm.calibration.movie_fit.look_alike import SPECIES, Data
from napari_bdm.engine.forecast import forecast
from napari_bdm.engine.mean_field import MeanField
from napari_bdm.model.marks import select
from napari_bdm.model.world import World
from napari_bdm.scenario import Scenario

_OF_THE_CAMERA = ("gain", "dark_noise", "emccd", "decay", "correlation_y", "correlation_x")


def combine(
    tracked: Scenario, matches: dict[str, ChannelMatch], fits: dict[int, MovieFit]
) -> Scenario:
    data, looks = tracked.to_data(), _with_one_camera(fits)
    world = World(tracked)
    counts = np.array(list(forecast(world).population.values())) + 1e-9
    deaths = MeanField(world).flows(counts, 0)[:-1, :-1, -1].sum(axis=0)
    rules, first_counts, emitters, channels, traits = [], Data(), Data(), Data(), Data()
    for name in tracked.species:
        match, marks = matches[name], select(tracked.marks, name)
        look, fit = looks[match.channel], fits[match.channel]
        mates = {
            other: m for other in tracked.species if (m := matches[other]).channel == match.channel
        }
        points = np.array([mate.points for mate in mates.values()])
        share, channel = match.points / points.sum(), next(iter(mates))
        height = np.exp(
            np.average(np.log([mate.height for mate in mates.values()]), weights=points)
        )
        emitters[name] = _brighter(look["imaging"]["emitters"][SPECIES], match.height / height)
        emitters[name]["channel"] = None if channel == name else channel
        channels[channel] = {key: look["imaging"][key] for key in ("psf", "background")}
        if "traits" in look:
            traits[name] = look["traits"][SPECIES]
        regimes = {tracked.marks[mark].regime: counts[mark] / counts[marks].sum() for mark in marks}
        own = [rule for rule in data["rules"] if rule["species"] == name]
        rules += _rules(
            name, own, look["rules"], share, deaths[marks].sum() / counts[marks].sum(), regimes
        )
        count = fit.particles(fit.solution.values) * share
        first_counts |= {
            f"{name}/{regime}": round(count * part) for regime, part in regimes.items()
        }
    starts = [look["start"] for look in looks.values() if look["start"]["kind"] == "population"]
    start = starts[0] | {"counts": first_counts} if starts else {"kind": "steady_state"}
    if not starts and data["start"].get("burn_in_s"):
        start = data["start"]
    common = channels.pop(next(iter(channels)))
    camera = next(iter(looks.values()))["imaging"]["camera"]
    imaging = {"camera": camera, "emitters": emitters, "channels": channels, **common}
    return Scenario.from_data(
        data | {"rules": rules, "start": start, "traits": traits, "imaging": imaging}
    )


def _with_one_camera(fits: dict[int, MovieFit]) -> dict[int, Data]:
    """Return each channel's look-alike under the first channel's camera, at its own counts."""
    first = next(iter(fits.values()))
    camera = {key: first.solution.values.get(key, 0.0) for key in _OF_THE_CAMERA}
    offset = first.scenario_data()["imaging"]["camera"]["offset_counts"]
    looks = {}
    for channel, fit in fits.items():
        if fit is not first:
            fit = replace(fit, model=replace(fit.model, offset=offset))
        looks[channel] = fit.scenario_data(fit.solution.values | camera)
    return looks


def _brighter(emitter: Data, factor: float) -> Data:
    photons = emitter["photons"]
    if isinstance(photons, dict):
        scaled = {key: rounded(photons[key] * factor) for key in ("median", "max")}
        return emitter | {"photons": photons | scaled}
    return emitter | {"photons": rounded(photons * factor)}


def _rules(
    name: str,
    tracked: list[Data],
    of_movie: list[Data],
    share: float,
    tracked_death_rate: float,
    regimes: dict[str, float],
) -> list[Data]:
    """Return a species' rules, with its births and its mean death rate taken from the movie."""
    switches = [rule for rule in tracked if rule["kind"] == "switch"]
    if not of_movie:
        return switches
    birth, death = of_movie
    deaths = [rule for rule in tracked if rule["kind"] == "death"]
    # Unless every regime has a way to die, scaled deaths could leave particles to pile up.
    if {rule["regime"] for rule in deaths} == set(regimes):
        factor = death["rate_per_particle_s"] / tracked_death_rate
        deaths = [_quicker(rule, factor) for rule in deaths]
    else:
        deaths = [death | {"species": name}]
    own: Any = next((rule for rule in tracked if rule["kind"] == "birth"), {"regimes": regimes})
    kept = {key: own[key] for key in ("regimes", "colocalised", "density") if own.get(key)}
    birth = birth | kept | {"species": name, "rate_per_s": rounded(birth["rate_per_s"] * share)}
    return [birth, *deaths, *switches]


def _quicker(death: Data, factor: float) -> Data:
    rate = death["rate_per_particle_s"]
    if isinstance(rate, dict):
        return death | {"rate_per_particle_s": rate | {"value": rounded(rate["value"] * factor)}}
    return death | {"rate_per_particle_s": rounded(rate * factor)}
