"""Estimates where a movie's spots are, with a Gaussian kernel density on a coarse grid.

The kernel is wider than the spacing of the spots, so that the map keeps no single spot's place.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from napari_bdm._typing import Floats
from napari_bdm.calibration.movie_fit.peaks import Peaks

_NEIGHBOUR = 4
_CELLS_PER_WIDTH = 3


@dataclass(frozen=True)
class SpotDensity:
    """A (z, y, x) map with a top of 1. Each of its cells spans `cell` slices and pixels."""

    values: Floats
    cell: tuple[int, ...]

    def on_pixels(self, shape: tuple[int, ...]) -> Floats:
        index = (np.arange(size) // step for size, step in zip(shape, self.cell, strict=True))
        return self.values[np.ix_(*index)]


def estimate_density(peaks: Peaks, shape: tuple[int, ...], sigma: float) -> SpotDensity:
    apart = np.c_[peaks.index * 1e6, peaks.places]
    distances = KDTree(apart).query(apart, [_NEIGHBOUR])[0]
    width = float(
        np.clip(0.6 * np.median(distances), 3 * sigma, max(min(shape[1:]) / 12, 3 * sigma))
    )
    widths = np.array([width / peaks.slice_px, width, width])
    cell = np.maximum(widths // _CELLS_PER_WIDTH, 1).astype(int)
    counts = np.zeros(-(-np.array(shape) // cell))
    np.add.at(
        counts,
        tuple((np.rint(peaks.rows[:, :3]).astype(int).clip(0, np.array(shape) - 1) // cell).T),
        1,
    )
    values = ndimage.gaussian_filter(counts, widths / cell, mode="reflect")
    return SpotDensity(values / values.max(), tuple(cell.tolist()))
