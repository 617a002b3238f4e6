import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import napari_bdm as bdm
from napari_bdm.evaluate.trackers.kalman import _Model, link_with_kalman
from napari_bdm.progress import silent


def crowd(seed, speed, step, frames=14, count=260):
    """Particles that cross a field of 50 × 70 pixels in all directions, about 10 pixels apart."""
    rng = np.random.default_rng(seed)
    angle = rng.uniform(0, 2 * np.pi, count)
    moves = speed * np.c_[np.sin(angle), np.cos(angle)] + rng.normal(0, step, (frames, count, 2))
    y, x = (rng.uniform(-50, [100, 120], (count, 2)) + moves.cumsum(axis=0)).reshape(-1, 2).T
    frame, track_id = np.divmod(np.arange(len(y)), count)
    table = pd.DataFrame({"track_id": track_id, "frame": frame, "y": y, "x": x})
    return table.query("0 < y < 50 and 0 < x < 70")


def hota(truth, trackers):
    flaws = {"miss_rate": 0.05, "clutter": 0.05, "jitter_px": 0.2}
    return bdm.compare(truth, trackers, linking_only=True, **flaws).table.hota.to_numpy()


@pytest.mark.parametrize("seed", [0, 1])
def test_it_follows_directed_particles_in_a_crowd_better_than_the_others(seed):
    others = [f"{name},search_px={px}" for name in ("trackpy", "laptrack") for px in (4.5, 5.5)]
    kalman, *rest = hota(crowd(seed, speed=4, step=0.3), ["kalman", *others])
    assert kalman > 0.78 and kalman > max(rest) + 0.2


def test_it_loses_little_on_particles_that_only_diffuse():
    kalman, laptrack = hota(crowd(0, speed=0, step=0.7), ["kalman", "laptrack"])
    assert kalman > laptrack - 0.04


def test_two_particles_that_cross_unseen_keep_their_tracks():
    frames = [0, 1, 2, 3, 6, 7]
    rows = [(t, 0.0, 3.0 * t, side * (t - 4.5)) for t in frames for side in (1, -1)]
    detections = pd.DataFrame(rows, columns=["frame", "z", "y", "x"])
    tracks = link_with_kalman(detections, 5.0, 0.3, 0.05, 2, 1, 1.0, silent)
    assert tracks.track_id.tolist() == [1, 2] * len(frames)


def test_the_filter_predicts_what_conditioning_the_joint_gaussian_gives():
    model, seen = _Model.of(6.0, 0.8, 0.3, 1), np.array([0.0, 1.4, 2.1, 4.0])
    tracks = model.start(np.zeros(1, int), seen[:1, None])
    for place in seen[1:]:
        tracks = model.update(model.predict(tracks), np.array([[place]]))
    tracks = model.predict(tracks)
    # A position is the first, plus steps of diffusion, of the first velocity and of its changes.
    t = np.arange(1, 5)
    turns = np.maximum(t[:, None] - t, 0)
    error, speed = model.error, 2.0**2 - 0.8**2
    joint = error + (0.8**2 - 2 * error) * np.minimum.outer(t, t) + speed * np.outer(t, t)
    joint += 0.3**2 * turns @ turns.T
    weights = np.linalg.solve(joint[:3, :3] + error * np.eye(3), joint[:3, 3])
    assert tracks.state[0, 1, 0, 0] == pytest.approx(weights @ seen[1:])
    assert tracks.covariance[0, 1, 0, 0] == pytest.approx(joint[3, 3] - weights @ joint[:3, 3])


@given(st.lists(st.tuples(*[st.integers(0, 6)] * 3), max_size=25), st.integers(0, 2))
def test_every_detection_is_in_one_track_with_gaps_within_the_memory(points, memory):
    detections = pd.DataFrame(sorted(points), columns=["frame", "y", "x"])
    tracks = link_with_kalman(detections, 3.0, 0.5, 0.1, memory, 1, 1.0, silent)
    assert len(tracks) == len(points)
    assert tracks.groupby("track_id").frame.diff().dropna().between(1, memory + 1).all()
