"""Linking with a motion model: Kalman filters, and a linear assignment in each frame.

Each track carries two filters, one for diffusion and one for diffusion with a nearly constant
velocity, weighted by how well each has predicted it. A link is worth the log of the detection's
density under that mixture, over the density at which a new track is as likely. SciPy finds the
set of links that is worth most (global nearest neighbour).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from napari_bdm._typing import Floats, Ints
from napari_bdm.evaluate.measures.assignment import best_matching
from napari_bdm.evaluate.measures.track_arrays import Columns
from napari_bdm.evaluate.trackers.linkers import long_tracks, points_by_frame
from napari_bdm.progress import Progress

_CANDIDATES = 8  # The detections nearest to a prediction, which may continue its track.
_SEARCH_DEVIATIONS = 3.0
_SWITCH_RATE = 0.03  # The chance in each frame that a particle changes its kind of motion.
_GAP_COST = 1.0  # A track that was seen in the last frame has the better claim.
_ERROR_SHARE = 0.2  # Of a step's variance, the part from the localisation error of each end.


@dataclass(frozen=True)
class _Tracks(Columns):
    """The tracks that may continue. The second axis is the model: diffusing, then directed."""

    number: Ints
    missed: Ints
    weight: Floats
    state: Floats
    """(tracks, models, position and velocity, axes)."""
    covariance: Floats
    """(tracks, models, 2, 2), which is the same for every axis."""


@dataclass(frozen=True)
class _Model:
    error: float
    """The variance of a detection's position."""
    process: Floats
    prior: Floats
    log_clutter: float
    """The log density below which a detection starts a track of its own."""

    @classmethod
    def of(cls, search_px: float, step_px: float, turn_px: float, ndim: int) -> Self:
        error = _ERROR_SHARE * step_px**2
        diffusion = step_px**2 - 2 * error
        first_step = max((search_px / _SEARCH_DEVIATIONS) ** 2, step_px**2)
        return cls(
            error,
            np.array([np.diag([diffusion, 0]), np.diag([diffusion, turn_px**2])]),
            np.array([np.diag([error, 0]), np.diag([error, first_step - step_px**2])]),
            float(np.log(0.5) + _log_density(search_px**2, first_step, ndim)),
        )

    def start(self, numbers: Ints, points: Floats) -> _Tracks:
        count = len(points)
        state = np.zeros((count, 2, 2, points.shape[1]))
        state[:, :, 0] = points[:, None]
        covariance = np.tile(self.prior, (count, 1, 1, 1))
        return _Tracks(
            numbers, np.zeros(count, np.int64), np.full((count, 2), 0.5), state, covariance
        )

    def predict(self, tracks: _Tracks) -> _Tracks:
        advance = np.array([[1.0, 1.0], [0.0, 1.0]])
        return _Tracks(
            tracks.number,
            tracks.missed + 1,
            _SWITCH_RATE + (1 - 2 * _SWITCH_RATE) * tracks.weight,
            advance @ tracks.state,
            advance @ tracks.covariance @ advance.T + self.process,
        )

    def log_joint(self, tracks: _Tracks, points: Floats) -> Floats:
        """Return the log of weight × density, (tracks, candidates, models)."""
        squares = np.square(points[:, :, None] - tracks.state[:, None, :, 0]).sum(axis=-1)
        variance = tracks.covariance[:, None, :, 0, 0] + self.error
        return np.log(tracks.weight)[:, None] + _log_density(squares, variance, points.shape[-1])

    def update(self, tracks: _Tracks, points: Floats) -> _Tracks:
        joint = self.log_joint(tracks, points[:, None])[:, 0]
        gain = tracks.covariance[..., :1] / (tracks.covariance[..., :1, :1] + self.error)
        return _Tracks(
            tracks.number,
            0 * tracks.missed,
            np.exp(joint - np.logaddexp.reduce(joint, axis=1, keepdims=True)),
            tracks.state + gain * (points[:, None, None] - tracks.state[:, :, :1]),
            tracks.covariance - gain * tracks.covariance[:, :, :1],
        )


def link_with_kalman(
    detections: pd.DataFrame,
    search_px: float,
    step_px: float,
    turn_px: float,
    memory: int,
    min_length: int,
    slice_px: float,
    progress: Progress,
) -> pd.DataFrame:
    """Link each track to the detection that its own motion so far predicts.

    `search_px` is the longest first step. On each axis, `step_px` is the standard deviation of the
    random part of a step, and `turn_px` that of the change of velocity in one frame.
    """
    if detections.empty:
        return detections.assign(track_id=0)
    frames = points_by_frame(detections, slice_px)
    model = _Model.of(search_px, step_px, turn_px, frames[0].shape[1])
    tracks, numbers, count = model.start(np.zeros(0, np.int64), frames[0][:0]), [], 0
    for index, points in enumerate(frames):
        progress(index, len(frames))
        tracks = model.predict(tracks[tracks.missed <= memory])
        linked, found = _assign(model, tracks, points)
        number = np.full(len(points), -1)
        number[found] = tracks.number[linked]
        new = np.flatnonzero(number < 0)
        number[new] = count + np.arange(len(new))
        count += len(new)
        numbers.append(number)
        tracks = (
            tracks[np.delete(np.arange(len(tracks)), linked)]
            .followed_by(model.update(tracks[linked], points[found]))
            .followed_by(model.start(number[new], points[new]))
        )
    return long_tracks(detections, np.concatenate(numbers), min_length)


def _assign(model: _Model, tracks: _Tracks, points: Floats) -> tuple[Ints, Ints]:
    """Return the tracks that continue, and the detection that each continues with."""
    if not (len(tracks) and len(points)):
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    expected = np.einsum("tm,tma->ta", tracks.weight, tracks.state[:, :, 0])
    near = KDTree(points).query(expected, range(1, min(_CANDIDATES, len(points)) + 1))[1]
    density = np.logaddexp.reduce(model.log_joint(tracks, points[near]), axis=-1)
    worth = density - model.log_clutter - _GAP_COST * (tracks.missed > 1)[:, None]
    track, rank = np.nonzero(worth > 0)
    taken = best_matching(track, near[track, rank], worth[track, rank])
    return track[taken], near[track, rank][taken]


def _log_density(squares: Floats | float, variance: Floats | float, ndim: int) -> Floats:
    """The log of an isotropic Gaussian at a squared distance, without its constant."""
    return -0.5 * (squares / variance + ndim * np.log(variance))
