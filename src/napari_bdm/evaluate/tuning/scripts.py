"""Scripts that give the tracks of a built-in tracker with trackpy or laptrack alone."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from napari_bdm.evaluate.trackers.detectors import blob_filters, trackpy_filters

_NOISE = """\
# `movie` is one channel in camera counts, as a NumPy array of (t, {axes}).
import math
import numpy as np
import pandas as pd
from scipy import ndimage as ndi
{imports}

# The threshold is in deviations of the noise that the band-pass filter leaves at each pixel.
axes, shape = {names}, movie.shape[1:]
a = [ndi.gaussian_filter1d(np.eye(n), s, axis=0) for n, s in zip(shape, {narrow})]
b = [ndi.{wide_filter}_filter1d(np.eye(n), s, axis=0) for n, s in zip(shape, {wide})]
dot = lambda a, b: math.prod(np.ix_(*[(p * q).sum(axis=1) for p, q in zip(a, b)]))
gain = dot(a, a) - 2 * dot(a, b) + dot(b, b)

def noise(image):
    for axis in (-2, -1):
        image = ndi.correlate1d(image, [1, -2, 1], axis, mode="mirror")
    return np.sqrt(gain * ndi.uniform_filter(image**2 / 36, 21, axes=(-2, -1)).clip(0.25))
"""

_TRACKPY = """
def locate(image):
    level, edge, size = noise(image), np.array({wide}), np.array(shape)
    padded = np.pad(image - np.median(image), edge[:, None], mode="symmetric")
    spots = tp.locate(padded, diameter={wide}, separation={separation}, noise_size={narrow},
                      threshold=float(level.min()), percentile=50)
    at = size - abs(size - abs(spots[axes].to_numpy(float) - edge + 0.5)) - 0.5
    height = spots.signal.to_numpy(float) / level[tuple(at.round().astype(int).clip(0, size - 1).T)]
    at, height = at[height > {threshold}], height[height > {threshold}]
    twins = tp.find.where_close(at, {separation}, height)  # Mirror images at the edges.
    return pd.DataFrame(np.delete(at, twins, axis=0), columns=axes)
"""

_BLOBS = """
def locate(image):
    band = difference_of_gaussians(image, {narrow}, {wide}, mode="reflect")
    strong = np.where(band / noise(image) > {threshold}, band, 0)
    peaks = peak_local_max(strong, threshold_abs=0, exclude_border=False)
    spots, padded = pd.DataFrame(peaks, columns=axes, dtype=float), np.pad(band, 1, "reflect")
    for axis, step in zip(axes, np.eye(band.ndim, dtype=int)):  # The top of a parabola.
        low, top, high = (padded[tuple((peaks + 1 + k * step).T)] for k in (-1, 0, 1))
        bend = 2 * top - low - high
        spots[axis] += ((high - low) / np.where(bend > 0, 2 * bend, np.inf)).clip(-0.5, 0.5)
    return spots
"""

_SPOTS = """
spots = pd.concat([locate(image.astype("f4")).assign(frame=t) for t, image in enumerate(movie)],
                  ignore_index=True)
"""

_DEPTH = 'spots["depth"] = {slice_px} * spots.z\n'

_TRACKPY_LINK = """\
tracks = tp.link(spots, search_range={search_px}, memory={memory}, pos_columns={columns},
                 adaptive_stop={search_px} / 100, adaptive_step=0.9)
tracks = tp.filter_stubs(tracks, {min_length}).reset_index(drop=True)
"""

_LAPTRACK_LINK = """\
tracker = LapTrack(cutoff={search_px}**2, gap_closing_cutoff={gap_cutoff},
                   gap_closing_max_frame_count={gap})
frames = [spots.loc[spots.frame == t, {columns}].to_numpy() for t in range(len(movie))]
parts = nx.weakly_connected_components(tracker.predict(frames))
track_of = {{spot: number for number, part in enumerate(parts) for spot in part}}
spots["track_id"] = [track_of[spot] for spot in zip(spots.frame, spots.groupby("frame").cumcount())]
tracks = spots[spots.groupby("track_id").frame.transform("size") >= {min_length}]
"""

_LAPTRACK_IMPORTS = """\
from skimage.feature import peak_local_max
from skimage.filters import difference_of_gaussians
import networkx as nx
from laptrack import LapTrack"""


def script_for(name: str, settings: Mapping[str, Any], ndim: int) -> str | None:
    """Return the script, or None for another tracker, or one that finds merges or splits."""
    if name not in ("trackpy", "laptrack") or settings.get("merge_px") or settings.get("split_px"):
        return None
    axes = ["z", "y", "x"][-ndim:]
    values = {
        **settings,
        "axes": ", ".join(axes),
        "names": axes,
        "columns": ["depth", "y", "x"][-ndim:],
        "gap": settings["memory"] + 1,
        "gap_cutoff": f"{settings['search_px']}**2" if settings["memory"] else False,
    }
    if name == "trackpy":
        narrow, wide, separation = map(_numbers, trackpy_filters(settings["sigma_px"], ndim))
        values |= {
            "imports": "import trackpy as tp",
            "wide_filter": "uniform",
            "separation": separation,
        }
        locate, link = _TRACKPY, _TRACKPY_LINK
    else:
        narrow, wide = map(_numbers, blob_filters(settings["sigma_px"], ndim))
        values |= {"imports": _LAPTRACK_IMPORTS, "wide_filter": "gaussian"}
        locate, link = _BLOBS, _LAPTRACK_LINK
    template = _NOISE + locate + _SPOTS + _DEPTH * (ndim == 3) + link
    return template.format(**values, narrow=narrow, wide=wide)


def _numbers(values: np.ndarray) -> tuple[float, ...]:
    return tuple(values.round(6).tolist())
