"""Default settings that need no truth, estimated from a few runs of successive frames.

The spot size is the scale at which a difference of Gaussians responds most (scale selection).
Steps are those between mutual nearest neighbours. The threshold is the lowest at which the weakest
detections come back in the next frame, which noise does not do.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree

from napari_bdm._typing import Floats
from napari_bdm.evaluate.trackers.defaults import LOCALISATION_PX, motion_defaults
from napari_bdm.evaluate.trackers.detectors import BandPass, Detector, detect_blobs
from napari_bdm.evaluate.trackers.linkers import points_by_frame
from napari_bdm.progress import silent

Clips = Sequence[NDArray]
"""Runs of successive frames, each (t, [z], y, x)."""

_CLIPS, _CLIP_FRAMES = 3, 4
_CLIP_VOXELS = 2**19  # In one frame.
_SIGMAS = 0.6 * 1.2 ** np.arange(16)
_LEAST_RESPONSE = 0.05  # In counts, for a background that is black.
_USUAL_SIGMA_PX = 1.5
_CLEAR = 5.0  # A peak this many deviations above the noise is hardly ever noise.
_LEAST_THRESHOLD, _SAFE_THRESHOLD = 3.3, 4.2
_RECURRING = 0.4
_BAND = 1.25
_FEW = 10


def sample_clips(frame: Callable[[int], NDArray], frames: int) -> Clips:
    """Read a few runs of frames, spread over the movie. Of a large frame, the busiest part."""
    length = min(_CLIP_FRAMES, frames)
    count = min(_CLIPS, frames // length)
    firsts = ((np.arange(count) + 0.5) * (frames - length + 1) / count).astype(int).tolist()
    window = _busiest_window(frame(firsts[0]))
    return [np.array([frame(first + k)[window].copy() for k in range(length)]) for first in firsts]


def _busiest_window(frame: NDArray) -> tuple[Any, ...]:
    """Return the index of the tile in which the brightest pixels stand out most."""
    side = max(math.isqrt(_CLIP_VOXELS // math.prod(frame.shape[:-2])), 64)
    rows, columns = (
        [
            slice(start, start + side)
            for start in np.linspace(0, max(n - side, 0), -(-n // side), dtype=int)
        ]
        for n in frame.shape[-2:]
    )
    tiles = [(..., row, column) for row in rows for column in columns]
    return max(tiles, key=lambda tile: np.ptp(np.quantile(frame[tile], [0.5, 0.9999])))


def estimate_sigmas(clips: Clips) -> tuple[float, ...]:
    """Return the typical spot's standard deviations, in pixels along ([z], y, x)."""
    images = [clip[0].astype(np.float32) for clip in clips]
    flat = [clip[:2].max(axis=1) if clip.ndim == 4 else clip[:2] for clip in clips]
    widths, heights = np.concatenate(
        [_spot_widths(pair.astype(np.float32)) for pair in flat], axis=1
    )
    lateral = _USUAL_SIGMA_PX
    if len(widths):
        order = np.argsort(widths)
        weights = np.sqrt(heights[order])
        middle = np.searchsorted(np.cumsum(weights), weights.sum() / 2)
        lateral = round(float(widths[order][middle]), 2)
    return (lateral,) * 2 if images[0].ndim == 2 else (_depth(images, lateral), lateral, lateral)


def _spot_widths(pair: NDArray) -> Floats:
    """Return the width and the height of each clear maximum in the first frame's scale space."""
    blurred = np.array([ndimage.gaussian_filter(pair, sigma, axes=(1, 2)) for sigma in _SIGMAS])
    both = blurred[:-2] - blurred[2:]
    response = both[:, 0]
    change = (response - both[:, 1]) / math.sqrt(2) if len(pair) > 1 else response
    noise = np.maximum([*map(_spread, change)], _LEAST_RESPONSE)
    is_peak = response == ndimage.maximum_filter(response, 3)
    is_peak &= response > _CLEAR * noise[:, None, None]
    level, *place = np.nonzero(is_peak[1:-1])
    low, top, high = (response[level + k, *place] for k in range(3))
    offset = (high - low) / np.maximum(2 * (2 * top - low - high), 1e-12)
    return np.array([_SIGMAS[level + 2] * 1.2**offset, top])


def _depth(stacks: list[NDArray], lateral: float) -> float:
    """Return the median standard deviation along z, from the spots' three central slices."""
    bends = []
    for stack in stacks:
        spots = detect_blobs(stack[None], (1.0, lateral, lateral), _CLEAR, silent)
        z, y, x = np.rint(spots[["z", "y", "x"]].to_numpy()).astype(int).T
        narrow, wide = (
            ndimage.gaussian_filter(stack, s, axes=(1, 2)) for s in (lateral, 2 * lateral)
        )
        low, top, high = (
            (narrow - wide)[(z + k).clip(0, len(stack) - 1), y, x].clip(1e-9) for k in (-1, 0, 1)
        )
        bends += np.log(top**2 / (low * high))[(z > 0) & (z < len(stack) - 1)].tolist()
    return round(float(np.clip(np.median(bends or [1.0]), 1 / 25, 1 / 0.36)) ** -0.5, 2)


def estimate_linking(clips: Clips, sigma_px: Any, slice_px: float) -> dict[str, Any]:
    """Return the linkers' settings, from the steps of the clear spots."""
    steps, changes, threshold = [], [], estimate_threshold(clips, detect_blobs, sigma_px)
    for clip in clips:
        spots = detect_blobs(clip, sigma_px, 1.1 * threshold, silent)
        frames = points_by_frame(spots, slice_px) if len(spots) else []
        moves = [_mutual_moves(*pair) for pair in pairwise(frames)]
        steps += [np.linalg.norm(move, axis=1) for _, _, move in moves]
        for (_, arrived, first), (left, _, second) in pairwise(moves):
            _, before, after = np.intersect1d(arrived, left, return_indices=True)
            changes.append(second[after] - first[before])
    lengths = np.concatenate([[], *steps])
    # A spot that vanishes is paired with a far one that appears, so the tail is not trusted.
    reach = min(np.quantile(lengths, [0.5, 0.9]) * [6, 1.8]) if len(lengths) >= _FEW else 3.0
    change = np.concatenate([[], *map(np.ravel, changes)])
    return {
        "search_px": round(math.hypot(reach, 4.5 * LOCALISATION_PX), 1),
        "memory": 3,
        "min_length": 3 if len(clips[0]) >= 3 else 1,
        "slice_px": slice_px,
        **motion_defaults(change[np.abs(change) < reach], LOCALISATION_PX),
    }


def _mutual_moves(before: Floats, after: Floats) -> tuple[NDArray, NDArray, Floats]:
    """Return the rows of points that are each other's nearest by far, and the moves between."""
    if not (len(before) and len(after)):
        return np.zeros(0, int), np.zeros(0, int), before[:0]
    distance, forward = KDTree(after).query(before, 2)
    backward = KDTree(before).query(after)[1]
    is_mutual = backward[forward[:, 0]] == np.arange(len(before))
    rows = np.flatnonzero(is_mutual & (distance[:, 0] < 0.6 * distance[:, 1]))
    return rows, forward[rows, 0], after[forward[rows, 0]] - before[rows]


def estimate_threshold(clips: Clips, detector: Detector, sigma_px: Any) -> float:
    """Return the lowest threshold at which the weakest detections are not mostly noise.

    It rises no higher than the change from frame to frame requires, since fast spots do not
    come back to their place either.
    """
    frames = len(clips[0])
    if frames < 2:
        return _CLEAR
    parts = [detector(clip, sigma_px, _LEAST_THRESHOLD / _BAND, silent) for clip in clips]
    spots = pd.concat(part.assign(clip=index) for index, part in enumerate(parts))
    reach = max(2.0, 1.3 * np.atleast_1d(sigma_px)[-1])
    highest = _SAFE_THRESHOLD * _excess_noise(clips, sigma_px)
    threshold = _LEAST_THRESHOLD
    while threshold < highest and _recurrence(spots, threshold, frames, reach) < _RECURRING:
        threshold *= 1.1
    return round(min(threshold, highest), 1)


def _excess_noise(clips: Clips, sigma_px: Any) -> float:
    """Return how many times more the filtered frames change than independent pixels would.

    Noise that neighbouring pixels share raises it, and so does a moving crowd.
    """
    band = BandPass(clips[0].shape[1:], sigma_px)
    changes = [clip[1].astype(np.float32) - clip[0].astype(np.float32) for clip in clips]
    return max(_spread(np.array([band.of(each) / band.noise.of(each) for each in changes])), 1.0)


def _spread(values: NDArray) -> float:
    """Return the standard deviation about 0, from the median, which the spots barely move."""
    return 1.48 * float(np.median(np.abs(values)))


def _recurrence(spots: pd.DataFrame, threshold: float, frames: int, reach: float) -> float:
    """Return the share of the spots just above a threshold that the next frame has too.

    What chance would give is taken off. It is measured a little to each side.
    """
    places = np.c_[(spots["clip"] * frames + spots["frame"]) * 2 * reach, spots[["y", "x"]]]
    is_weak = spots["strength"].between(threshold, _BAND * threshold)
    asked = places[is_weak & (spots["frame"] < frames - 1)]
    if not len(asked):
        return 0.0
    tree = KDTree(places[spots["strength"] > threshold / _BAND])
    shifts = reach * np.array([[2, 0, 0], [2, 4, 0], [2, -4, 0], [2, 0, 4], [2, 0, -4]])
    found, *beside = (tree.query(asked + shifts[:, None])[0] < reach).mean(axis=1)
    return float((found - np.mean(beside)) / max(1 - np.mean(beside), 0.1))
