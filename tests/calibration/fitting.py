"""Small scenarios, and their calibration."""

import warnings

import napari_bdm as bdm
from benchmarks.calibration_recovery import FIELD, tracked

SCALES = {"interval_s": FIELD["interval_s"], "pixel_um": FIELD["pixel_um"]}
FREE = {"kind": "brownian", "diffusion_um2_s": 0.05}


def scenario(motion=FREE, births=None, deaths=0.8, frames=150, **parts):
    birth = {"kind": "birth", "species": "a", "rate_per_s": 20.0} | (births or {})
    data = {
        "acquisition": FIELD | {"frames": frames},
        "species": {"a": {"only": motion}},
        "rules": [birth, {"kind": "death", "rate_per_particle_s": deaths}],
    }
    return bdm.Scenario.from_data(data | parts)


def tracks_of(scenario, seed=1, **options):
    return tracked(bdm.simulate(scenario, seed=seed), seed, **options)


def fit(tracks, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bdm.Notice)
        return bdm.calibrate(tracks, **SCALES | {"seeds": 0} | options)


def is_near(estimate, truth):
    """Within 3.5 standard errors, with an interval narrow enough to mean something."""
    error = (estimate.high - estimate.low) / 3.92
    return abs(estimate.value - truth) < 3.5 * error and error < 0.25 * truth


def says(result, words):
    return any(words in notice for notice in result.notices)
