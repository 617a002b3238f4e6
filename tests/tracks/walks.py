"""Tracks drawn with NumPy alone, in pixels and frames."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from napari_bdm.tracks.points import to_points
from napari_bdm.tracks.table import as_track_table


def paths(rng, count, length, ndim=2, speed=0.0, memory=1.0):
    """Unit steps, with a drift along x or a pull toward the start."""
    kicks = rng.normal(size=(count, length, ndim))
    kicks[..., -1] += speed
    return lfilter([1], [1, -memory], kicks, axis=1)


def table_of(paths, **columns):
    count, length, ndim = paths.shape
    table = pd.DataFrame(paths.reshape(-1, ndim), columns=list("zyx")[-ndim:])
    ids, frames = np.indices((count, length)).reshape(2, -1)
    return as_track_table(table.assign(track_id=ids + 1, frame=frames, **columns))


def points_of(paths, **columns):
    return to_points(table_of(paths, **columns))
