"""Finding spots in a movie, (t, [z], y, x): with scikit-image, or with trackpy.

Both give `frame, [z], y, x, strength`: the filtered spot's height, in deviations of the noise.
"""

import warnings
from collections.abc import Callable
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from napari_bdm._typing import Bools, Floats, Ints
from napari_bdm.errors import import_extra
from napari_bdm.evaluate.trackers.noise import FilteredNoise, Image, gaussian_kernel
from napari_bdm.evaluate.trackers.thread_lock import tracker_lock
from napari_bdm.progress import Progress, silent

Detector = Callable[..., pd.DataFrame]
"""Takes a movie, `sigma_px`, `threshold` and `progress`."""


def blob_filters(sigma_px: ArrayLike, ndim: int) -> tuple[Floats, Floats]:
    """Return the narrow and the wide Gaussian's standard deviations."""
    narrow = 0.9 * np.broadcast_to(sigma_px, ndim).astype(float)
    return narrow, 1.6 * narrow


def trackpy_filters(sigma_px: ArrayLike, ndim: int) -> tuple[Floats, Ints, Floats]:
    """Return trackpy's `noise_size`, `diameter` and `separation`."""
    sigma = np.broadcast_to(sigma_px, ndim).astype(float)
    diameter = 2 * np.maximum(np.rint(2 * sigma).astype(int), 1) + 1
    return 0.8 * sigma, diameter, np.maximum(2 * sigma, 2.7)


class BandPass:
    """The difference of Gaussians for one size of spot and one shape of frame."""

    def __init__(self, shape: tuple[int, ...], sigma_px: ArrayLike) -> None:
        self._sigmas = blob_filters(sigma_px, len(shape))
        self.noise = FilteredNoise(shape, *([*map(gaussian_kernel, s)] for s in self._sigmas))

    def of(self, image: Image) -> Image:
        from skimage.filters import difference_of_gaussians

        return difference_of_gaussians(image, *self._sigmas, mode="reflect")


def detect_blobs(
    movie: NDArray, sigma_px: tuple[float, ...], threshold: float, progress: Progress
) -> pd.DataFrame:
    """Peaks of a difference of Gaussians that stand `threshold` deviations above its noise."""
    band = BandPass(movie.shape[1:], sigma_px)

    def find(image: Image) -> Floats:
        filtered = band.of(image)
        strength = filtered / band.noise.of(image)
        peaks = _peaks(filtered, strength > threshold)
        return np.c_[peaks + _subpixel(filtered, peaks), strength[tuple(peaks.T)]]

    return _in_each_frame(movie, find, progress)


def _peaks(filtered: Image, is_strong: Bools) -> Ints:
    """Return the strong pixels that no strong neighbour exceeds, the highest first.

    They are those of scikit-image's `peak_local_max`, which would look at every pixel.
    """
    padded = np.pad(np.where(is_strong, filtered, 0), 1)
    heights, index = padded.ravel(), np.flatnonzero(padded > 0)
    strides = np.cumprod([1, *padded.shape[:0:-1]])
    for step in np.array(list(product((-1, 0, 1), repeat=padded.ndim))) @ strides:
        index = index[heights[index] >= heights[index + step]]
    index = index[np.argsort(-heights[index], kind="stable")]
    return np.column_stack(np.unravel_index(index, padded.shape)) - 1


def detect_with_trackpy(
    movie: NDArray, sigma_px: tuple[float, ...], threshold: float, progress: Progress
) -> pd.DataFrame:
    """`trackpy.locate`, keeping features whose signal is `threshold` deviations of the noise."""
    trackpy = import_extra("trackpy", "The tracker trackpy")
    shape = np.array(movie.shape[1:])
    narrow, diameter, separation = trackpy_filters(sigma_px, len(shape))
    boxes = [np.full(size, 1 / size) for size in diameter]
    noise = FilteredNoise(movie.shape[1:], [*map(gaussian_kernel, narrow)], boxes)

    def find(image: Image) -> Floats:
        level = noise.of(image)
        # trackpy is blind near the edges, which in a thin stack is most of it.
        padded = np.pad(image - np.median(image), diameter[:, None], mode="symmetric")
        with tracker_lock(silent), warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="trackpy")  # It warns of each empty frame.
            spots = trackpy.locate(
                padded,
                tuple(diameter),
                separation=tuple(separation),
                noise_size=tuple(narrow),
                threshold=float(level.min()),
                percentile=50,
            )
        # Of a spot and its mirror image trackpy may have kept either, or both.
        places = np.abs(spots[_axes(movie)].to_numpy(float) - diameter + 0.5)
        places = shape - np.abs(shape - places) - 0.5
        pixel = np.rint(places).astype(int).clip(0, shape - 1)
        strength = spots["signal"].to_numpy(float) / level[tuple(pixel.T)]
        found = np.c_[places, strength][strength > threshold]
        twins = trackpy.find.where_close(found[:, :-1], tuple(separation), found[:, -1])
        return np.delete(found, twins, axis=0)

    return _in_each_frame(movie, find, progress)


def _axes(movie: NDArray) -> list[str]:
    return ["z", "y", "x"][4 - movie.ndim :]


def _in_each_frame(
    movie: NDArray, find: Callable[[Image], Floats], progress: Progress
) -> pd.DataFrame:
    found = []
    for index, image in enumerate(movie):
        progress(index, len(movie))
        found.append(find(np.asarray(image, np.float32)))
    detections = pd.DataFrame(np.concatenate(found), columns=[*_axes(movie), "strength"])
    detections.insert(0, "frame", np.repeat(np.arange(len(movie)), [*map(len, found)]))
    return detections


def _subpixel(filtered: Image, peaks: Ints) -> Floats:
    """From each peak's pixel to the top of the parabola through it and its neighbours."""
    offsets = np.zeros(peaks.shape)
    last = np.array(filtered.shape) - 1
    for axis, step in enumerate(np.eye(filtered.ndim, dtype=int)):
        low, top, high = (filtered[tuple((peaks + k * step).clip(0, last).T)] for k in (-1, 0, 1))
        inside = (peaks[:, axis] > 0) & (peaks[:, axis] < last[axis])
        bend = 2 * top - low - high
        np.divide(high - low, 2 * bend, out=offsets[:, axis], where=inside & (bend > 0))
    return offsets.clip(-0.5, 0.5)
