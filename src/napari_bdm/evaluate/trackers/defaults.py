"""The settings that a careful user would choose, knowing the scenario."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from napari_bdm._typing import Floats
from napari_bdm.evaluate.measures.track_arrays import TrackArrays
from napari_bdm.evaluate.trackers.true_detections import DetectionErrors
from napari_bdm.evaluate.visibility import demanded, excusing_radii
from napari_bdm.imaging.truth.photometry import expected_sigmas
from napari_bdm.scenario import Scenario
from napari_bdm.tracks.table import position_columns

LOCALISATION_PX = 0.5  # Of a detector, on each axis, at a middling SNR.
_PERSISTENCE = 0.15  # The correlation of successive steps, above which velocities are trusted.
_MOST_MEMORY = 10
_THRESHOLDS = np.geomspace(3.3, 100, 60).round(1)
_PREVIEW_FRAMES = 5
_PREVIEW_GATE_PX = 3.0


def spot_sigmas(scenario: Scenario, channel: str) -> tuple[float, ...]:
    """The standard deviations of the channel's typical spot, in pixels along ([z], y, x)."""
    widths = []
    for species, sigmas in expected_sigmas(scenario).items():
        if scenario.imaging.channel_of(species) == channel:
            rod = scenario.imaging.emitter_of(species).length_um.typical()
            # A rod points anywhere, so each axis of the plane gets half of its variance.
            stretch = (rod / scenario.acquisition.pixel_um) ** 2 / 24
            widths.append([*sigmas[:-2], *np.sqrt(np.square(sigmas[-2:]) + stretch)])
    return tuple(np.maximum(np.mean(widths, axis=0), 0.6).round(2).tolist())


def linking_defaults(
    truth: pd.DataFrame, slice_px: float, detection_errors: DetectionErrors | None
) -> dict[str, Any]:
    """How far to search and how long to wait, from the steps and dark spells of one channel.

    They are measured on the simulated tracks, which serves any motion, a user's own included.
    `detection_errors` is None where a detector works on the movie.
    """
    seen = truth[demanded(truth)]
    axes = position_columns(seen)
    linked = np.diff(seen["track_id"]) == 0
    gaps = np.diff(seen["frame"])[linked] - 1
    moves = np.diff(seen[axes], axis=0)[linked] * [slice_px, 1, 1][-len(axes) :]
    steps = np.linalg.norm(moves, axis=1)
    successive = (np.diff(np.flatnonzero(linked)) == 1) & (gaps[:-1] + gaps[1:] == 0)
    first, second = moves[:-1][successive], moves[1:][successive]
    is_directed = bool((first * second).sum() > _PERSISTENCE * np.square(first).sum())
    reach = np.quantile(steps, 0.995) if len(steps) else 3.0
    error = LOCALISATION_PX if detection_errors is None else detection_errors.jitter_px
    dark = np.quantile(gaps[gaps > 0], 0.9) if np.count_nonzero(gaps) > 0.01 * len(gaps) else 0
    misses = 0.2 if detection_errors is None else min(detection_errors.miss_rate, 0.9)
    missed = math.ceil(math.log(0.02) / math.log(misses)) - 1 if misses else 0
    return {
        "search_px": round(max(math.hypot(1.2 * reach, 4.5 * error), 1.0), 1),
        "memory": min(max(math.ceil(dark), missed), _MOST_MEMORY),
        "min_length": 2
        if len(steps) and (detection_errors is None or detection_errors.clutter)
        else 1,
        "slice_px": slice_px,
        **motion_defaults(second - first, error, is_directed),
    }


def motion_defaults(changes: Floats, error_px: float, is_directed: bool = True) -> dict[str, float]:
    """Return the Kalman filter's noises, from the changes between successive steps."""
    step = math.hypot(np.sqrt(np.square(changes).mean() / 2) if len(changes) else 1.0, error_px)
    step = max(step, 0.2)
    return {"step_px": round(step, 2), "turn_px": round(step / 4 if is_directed else step, 2)}


def preview_threshold(
    detect: Callable[[NDArray, float], pd.DataFrame], movie: NDArray, truth: pd.DataFrame
) -> float:
    """The threshold that detects best in a few frames, as a user would set it on a preview.

    No formula knows how much a textured background, or a user's own, looks like spots.
    """
    frames = np.unique(np.linspace(0, len(movie) - 1, _PREVIEW_FRAMES).astype(int))
    found = detect(movie[frames], _THRESHOLDS[0])
    true = truth[truth["frame"].isin(frames)]
    if found.empty or true.empty:
        return 5.0
    axes, apart = position_columns(found), 10 * _PREVIEW_GATE_PX
    tree = KDTree(np.c_[frames[found["frame"]] * apart, found[axes]])
    points = TrackArrays.of(
        true, true[axes].to_numpy(float), np.zeros(len(true), np.int64), demanded(true)
    )
    distance, nearest = tree.query(np.c_[points.frame * apart, points.position])
    near, visible = distance < excusing_radii(true, points, _PREVIEW_GATE_PX), points.counted
    passes = found["strength"].to_numpy() > _THRESHOLDS[:, None]
    hits = passes[:, np.unique(nearest[near & visible])].sum(axis=1)
    false = np.delete(passes, nearest[near], axis=1).sum(axis=1)
    # Lone false detections are dropped after linking, so they weigh less than misses.
    quality = hits / np.maximum(visible.sum() + 0.5 * false, 1)
    best = _THRESHOLDS[quality >= 0.998 * quality.max()]
    return float(best[len(best) // 4])
