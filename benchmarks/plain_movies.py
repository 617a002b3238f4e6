"""Movies with known truth, made by a few lines of NumPy that share nothing with the renderer."""

import numpy as np
import pandas as pd

import napari_bdm as bdm

SCALES = {"pixel_um": 0.1, "interval_s": 0.1}
CASES = {
    "dim": {"count": 70, "peak": 10.5, "flicker": 0.25},
    "crowded": {"count": 330, "peak": 22, "step": 0.7},
    "defocused": {"count": 70, "peak": 32, "defocus": 3.0},
    "blinking": {"count": 70, "peak": 25, "dark": 0.5},
}


def fitted(movie, scales, path=None):
    """Return the look-alike of a movie. The file `path` keeps it for later runs."""
    if path and path.exists():
        return bdm.load_scenario(path)
    scenario = bdm.calibrate(movie=movie, seeds=0, **scales).scenario
    if path:
        bdm.save_scenario(scenario, path)
    return scenario


def look_alike(case, seed, fits=None):
    movie = plain_movie(seed, **CASES[case])[0]
    return fitted(movie, SCALES, fits and fits / f"{case}-{seed}.yaml")


def plain_movie(*arguments, **options):
    """Return a movie from `movie_and_truth`, and its spots' positions (t, spot, yx) in pixels."""
    movie, truth = movie_and_truth(*arguments, **options)
    return movie, truth[["y", "x"]].to_numpy().reshape(len(movie), -1, 2)


def movie_and_truth(
    seed,
    count,
    peak,
    step=0.5,
    flicker=0.0,
    defocus=0.0,
    dark=0.0,
    life=np.inf,
    shape=(60, 112, 144),
    sigma=1.3,
):
    """Return a CCD movie of diffusing spots, and their tracks. Dark spots are not `visible`.

    `peak` is the median spot's central pixel in photons, over a background of 20. A spot that dies
    is replaced elsewhere. `defocus` is the greatest distance from focus, in focal depths.
    """
    rng, (frames, *field) = np.random.default_rng(seed), shape
    place, size = rng.uniform(0, field, (count, 2)), np.array(field)
    light = peak * 2 * np.pi * sigma**2 * rng.lognormal(0, 0.3, count)
    width = sigma * np.hypot(1, rng.uniform(0, defocus, count))[:, None]
    waver, is_lit = rng.normal(size=count), rng.random(count) > dark
    movie, ids, rows = np.empty(shape, np.uint16), np.arange(count) + 1, []
    for frame in range(frames):
        y, x = (
            np.exp(-((np.arange(n) - place[:, [i]]) ** 2) / (2 * width**2))
            for i, n in enumerate(field)
        )
        photons = light * np.exp(flicker * waver) * is_lit / (2 * np.pi * width[:, 0] ** 2)
        image = rng.poisson(20 + (y.T * photons) @ x)
        movie[frame] = np.rint(100 + 2 * image + rng.normal(0, 3, field))
        row = {"track_id": ids, "frame": frame, "y": place[:, 0], "x": place[:, 1]}
        rows.append(pd.DataFrame(row | {"visible": is_lit}))
        place = size - abs(size - abs(place + rng.normal(0, step, place.shape)))
        dies = rng.random(count) < 1 / life
        place = np.where(dies[:, None], rng.uniform(0, field, (count, 2)), place)
        ids = ids + count * dies
        waver = 0.7 * waver + rng.normal(0, 0.51**0.5, count)
        is_lit = np.where(rng.random(count) < 0.25, rng.random(count) > dark, is_lit)
    return movie, pd.concat(rows, ignore_index=True)
