"""Small simulated runs for the tests of trackers."""

from functools import cache

import numpy as np
import pandas as pd

import napari_bdm as bdm

# Smaller fields at about the presets' own densities: detectors take time for each pixel.
SMALLER = {
    "brownian": {
        "seed": 4,
        "acquisition.shape": [110, 160],
        "cell.high_um": [10, 15],
        "rules.0.rate_per_s": 0.8,
    },
    "isbi-microtubules": {"acquisition.shape": [160, 200], "rules.0.rate_per_s": 50},
    "cell-3d": {
        "acquisition.shape": [16, 64, 80],
        "cell.radii_um": [1.9, 3.5, 4.5],
        "rules.0.rate_per_s": 1,
    },
}


@cache
def small_run(preset="brownian", frames=8):
    values = {"acquisition.frames": frames, **SMALLER.get(preset, {})}
    return bdm.simulate(bdm.load_scenario(preset).with_values(values))


def own_tracks(run):
    return run.tracks[run.tracks.visible][["track_id", "frame", "y", "x"]]


def plain_movie(seed=0, *, sigma=(1.3, 1.3), shape=(8, 44, 60), count=9, peak=60.0, step=0.6):
    """Return diffusing Gaussian spots drawn with NumPy alone, and their tracks."""
    rng, (frames, *field) = np.random.default_rng(seed), shape
    places = rng.uniform(0.15, 0.85, (count, len(field))) * field
    places = places + rng.normal(0, step, (frames, *places.shape)).cumsum(axis=0)
    grid = np.moveaxis(np.indices(field), 0, -1)[..., None, :]
    light = [np.exp(-0.5 * (((grid - at) / sigma) ** 2).sum(axis=-1)).sum(axis=-1) for at in places]
    truth = pd.DataFrame(places.reshape(-1, len(field)), columns=list("zyx"[-len(field) :]))
    truth["frame"], truth["track_id"] = np.divmod(np.arange(len(truth)), count)
    return rng.poisson(20 + peak * np.array(light)).astype(np.uint16), truth


@cache
def tiny_scenario():
    values = {"acquisition.frames": 5, "acquisition.shape": [48, 64], "cell.high_um": [4.3, 6]}
    return bdm.load_scenario("brownian").with_values(values | {"rules.0.rate_per_s": 0.4})
