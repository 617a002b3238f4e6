"""The particles of trial movies, against those of the engine."""

import numpy as np
import pytest

import napari_bdm as bdm
from napari_bdm.calibration.movie_fit.trials import trial_history
from napari_bdm.engine.loop import run_engine
from napari_bdm.model.world import World

FRAMES = np.array([0, 1, 2, 9, 10])
RAMP = {"times_s": [0, 2.2], "factors": [1, 0.3], "ramp": True}
BIRTH = {"kind": "birth", "species": "s", "rate_per_s": 1500, "regimes": {"slow": 0.7, "fast": 0.3}}
SIZE = {"kind": "lognormal", "median": 0.8, "sigma": 0.5, "max": 1.2, "stratified": True}
MODEL = {
    "acquisition": {"frames": 11, "interval_s": 0.2, "shape": [600, 900]},
    "species": {
        "s": {
            "slow": {"kind": "confined", "diffusion_um2_s": 0.05, "stiffness_per_s": 2},
            "fast": {"kind": "directed", "diffusion_um2_s": 0.02, "speed_um_s": 0.5},
        }
    },
    "traits": {"s": {"size": SIZE, "lifetime_exponent": 1.5}},
    "rules": [BIRTH | {"schedule": RAMP}, {"kind": "death", "rate_per_particle_s": 0.8}],
}
STARTS = [
    {"kind": "steady_state"},
    {"kind": "population", "counts": {"s/slow": 900, "s/fast": 700}},
]


def samples_of(history):
    """Yield values whose means must agree: counts, sizes, ages, survival and displacements."""
    samples, lives = history.samples, history.lives
    for mark in (0, 1):
        rows = {f: np.flatnonzero((samples.frame == f) & (samples.mark == mark)) for f in FRAMES}
        for frame in (0, 10):
            tracks = samples.track_id[rows[frame]] - 1
            yield len(tracks)
            yield np.log(lives.size[tracks])
            yield np.minimum(0.2 * frame - lives.birth_s[tracks], 2)
        for first, second in ((0, 1), (2, 9)):
            ids = [samples.track_id[rows[frame]] for frame in (first, second)]
            _, a, b = np.intersect1d(*ids, return_indices=True)
            yield np.isin(*ids)
            steps = samples.position_um[rows[second][b]] - samples.position_um[rows[first][a]]
            yield np.linalg.norm(steps, axis=1)


@pytest.mark.parametrize("start", STARTS, ids=["steady", "population"])
def test_trials_follow_the_engine(start):
    world = World(bdm.Scenario.from_data(MODEL | {"start": start}))
    histories = trial_history(world, FRAMES), run_engine(world)
    for trial, engine in zip(*map(samples_of, histories), strict=True):
        if isinstance(trial, int):
            assert abs(trial - engine) < 4 * np.sqrt(trial + engine)
        else:
            error = np.hypot(*(values.std() / len(values) ** 0.5 for values in (trial, engine)))
            assert abs(trial.mean() - engine.mean()) <= 4 * error
