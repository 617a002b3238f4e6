"""Draws the particles of a trial look-alike in bulk, and only at the frames that are measured.

A fit needs hundreds of movies, and the engine's cost for each jump and frame would be most of the
time. A look-alike's particles are independent, so all lives and paths can be drawn at once. Walls
are only those of the cell's bounding box. The check of the result uses the engine itself.
"""

from itertools import islice
from typing import Any

import numpy as np

from napari_bdm._arrays import run_starts
from napari_bdm._typing import Floats, Ints
from napari_bdm.calibration.movie_fit.kernels import autoregress
from napari_bdm.model.distributions import LogNormal
from napari_bdm.model.history import BIRTH, DEATH, Events, History, Lives, PathSamples, Stays
from napari_bdm.model.reflection import fold
from napari_bdm.model.rng import stream
from napari_bdm.model.rules.birth import birthplaces
from napari_bdm.model.world import World

_POINTS_IN_EXPOSURE = 3


def trial_history(world: World, frames: Ints) -> History:
    """Return a history with samples at `frames`, for a scenario from `LookAlikeModel`."""
    acquisition = world.acquisition
    points = _POINTS_IN_EXPOSURE if acquisition.exposure_s else 1
    within_s = acquisition.exposure_s * (np.arange(points) + 0.5) / points
    times_s = np.add.outer(frames * acquisition.interval_s, within_s).ravel()
    birth_s, death_s, size, mark = _lives(world)
    first, stop = np.searchsorted(times_s, birth_s), np.searchsorted(times_s, death_s)
    seen = stop > first
    birth_s, death_s, size, mark = birth_s[seen], death_s[seen], size[seen], mark[seen]
    count, lengths = len(mark), (stop - first)[seen]
    track = np.repeat(np.arange(count), lengths)
    moment = np.arange(len(track)) + np.repeat(stop[seen] - lengths.cumsum(), lengths)
    position = _paths(world, track, times_s[moment] - birth_s[track], size, mark)
    ids, none = np.arange(1, count + 1, dtype=np.int32), np.zeros(0, np.int32)
    exposure = (times_s[moment], np.full(len(track), 1 / points)) if points > 1 else ()
    frame = frames[moment // points].astype(np.int32)
    origin, fate = np.full(count, BIRTH, np.int8), np.full(count, DEATH, np.int8)
    no_events: Any = (np.zeros(0), none, none, none, none, none, position[:0])
    return History(
        world.marks,
        count,
        PathSamples(ids[track], frame, mark[track], position, *exposure),
        Events(*no_events),
        Lives(birth_s, death_s, origin, fate, size, np.ones(count)),
        Stays(ids, birth_s, death_s, mark, np.full_like(mark, -1), 0 * ids, {}),
    )


def _lives(world: World) -> tuple[Floats, Floats, Floats, Any]:
    """Draw the birth, death, size and mark of each particle, those of frame 0 first."""
    dynamics: Any = world.dynamics
    rng, duration_s = stream(world.seed, "lives"), world.acquisition.duration_s
    traits = next(iter(dynamics.traits.values()), None)
    sizes = traits.size if traits else LogNormal(median=1.0, sigma=0.0)
    exponent = traits.lifetime_exponent if traits else 0.0
    is_steady = not hasattr(dynamics.start, "counts")
    birth_s, life_s, rate, shares = np.zeros(0), np.inf, 0.0, [1.0]
    if dynamics.rules:
        birth, death = dynamics.rules
        rate, life_s = birth.rate_per_s, 1 / death.rate_per_particle_s.value
        shares = birth.regime_probabilities(world.marks)
        knots = np.linspace(0, duration_s, 33)
        factors = np.array([birth.schedule.at(t) if birth.schedule else 1.0 for t in knots])
        expected = np.r_[0, np.cumsum((factors[1:] + factors[:-1]) / 2 * np.diff(knots))] * rate
        birth_s = np.interp(
            rng.uniform(0, expected[-1], rng.poisson(expected[-1])), expected, knots
        )
    if is_steady:
        mean_life_s = life_s * sizes.moment(exponent)
        first = rng.choice(len(shares), rng.poisson(rate * mean_life_s), p=shares)
    else:
        first = np.repeat(range(len(world.marks)), list(dynamics.start.counts.values()))
    mark = np.r_[first, rng.choice(len(shares), len(birth_s), p=shares)].astype(np.int16)
    is_older = (np.arange(len(mark)) < len(first)) & is_steady
    # A snapshot meets a life in proportion to its length, which shifts a log-normal size.
    living = sizes.model_copy(update={"median": sizes.median * np.exp(exponent * sizes.sigma**2)})
    drawn = (each.draw(stream(world.seed, "sizes"), len(mark)) for each in (living, sizes))
    size = np.where(is_older, *drawn)
    ages, lasts = stream(world.seed, "ages").standard_exponential((len(mark), 2)).T
    start_s, lives_s = np.r_[np.zeros(len(first)), birth_s], life_s * size**exponent
    return start_s - np.where(is_older, ages * lives_s, 0), start_s + lasts * lives_s, size, mark


def _paths(world: World, track: Ints, age_s: Floats, size: Floats, mark: Ints) -> Floats:
    """Draw exact Brownian, directed or Ornstein-Uhlenbeck paths from each birthplace."""
    dynamics: Any = world.dynamics
    rng, traits = stream(world.seed, "paths"), next(iter(dynamics.traits.values()), None)
    density = dynamics.rules[0].density if dynamics.rules else dynamics.start.density
    places = list(islice(birthplaces(density, world, stream(world.seed, "places")), len(mark)))

    def of_motion(field: str) -> Floats:
        values = [getattr(getattr(motion, field, 0), "value", 0.0) for motion in world.motions]
        return np.array(values)[mark]

    diffusion = of_motion("diffusion_um2_s") * size ** (traits.diffusion_exponent if traits else 0)
    heading = rng.standard_normal((len(mark), world.ndim))
    velocity = heading * (of_motion("speed_um_s") / np.linalg.norm(heading, axis=1))[:, None]
    is_first = run_starts(track)
    dt_s = np.where(is_first, age_s, np.diff(age_s, prepend=0))
    decay = np.maximum(of_motion("stiffness_per_s")[track] * dt_s, 1e-12)
    variance = -diffusion[track] * dt_s * np.expm1(-2 * decay) / decay
    noise = rng.standard_normal((len(track), world.ndim)) * np.sqrt(variance)[:, None]
    offset = autoregress(noise, np.exp(-decay) * ~is_first) + velocity[track] * age_s[:, None]
    return fold(np.reshape(places, (-1, world.ndim))[track] + offset, *world.cell.bounds)
