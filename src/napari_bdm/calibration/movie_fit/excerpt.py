"""The frames of a real movie that the fit uses, as 16-bit counts.

They are three blocks of consecutive frames, at the start, the middle and the end of the fitted
span. So a long movie costs no more than a short one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from napari_bdm._typing import Ints
from napari_bdm.calibration.fit_log import FitLog
from napari_bdm.errors import InputError
from napari_bdm.io.movie_readers.counts import HIGHEST_COUNT, are_counts
from napari_bdm.io.movie_readers.movie import Movie

MIN_FRAMES, MAX_SPAN = 3, 200
MIN_SIDE, MAX_VOXELS = 16, 2**23
VOXELS_PER_SIMULATION = 1_600_000
_BLOCK_FRAMES = (9, 20)
_MAX_DARK_FRAMES = 400


@dataclass(frozen=True)
class Excerpt:
    """`pixels` has the axes (t, z, y, x), and holds (value + `shift`) × `factor`.

    `frames` count from `first`, the first lit frame, and lie within `span`. The camera saturates
    at `ceiling`.
    """

    pixels: NDArray[np.uint16]
    frames: Ints
    first: int
    span: int
    shift: float
    factor: float
    ceiling: int

    @property
    def lags(self) -> tuple[int, ...]:
        """Short lags, and those from the first block to the other two."""
        blocks = np.array_split(self.frames, 3)
        longest = int(np.argmax(np.diff(self.frames, append=-1) != 1))
        short = {lag for lag in (1, 2, 4, 8) if lag <= longest}
        return tuple(sorted(short | {int(block[0]) for block in blocks[1:]}))


def read_excerpt(
    movie: Movie, channel: int, fit_log: FitLog, check_cancelled: Callable[[], None]
) -> Excerpt:
    voxels = math.prod(movie.shape)
    if min(movie.shape[-2:]) < MIN_SIDE or voxels > MAX_VOXELS:
        raise InputError(
            f"{movie.name} has frames of {list(movie.shape)} px; they need at least {MIN_SIDE} a "
            f"side, and at most {MAX_VOXELS:,} in all; choose another crop"
        )

    def read(index: int) -> NDArray[np.float32]:
        check_cancelled()
        return movie.frame(index, channel).reshape(-1, *movie.shape[-2:])

    first = _first_lit_frame(read, movie.frames)
    if first:
        fit_log.notice(f"the movie's first {first} frames are dark, so the fit starts after them")
    span = min(movie.frames - first, MAX_SPAN)
    if span < MIN_FRAMES:
        raise InputError(f"{movie.name} has {span} lit frames; the fit needs {MIN_FRAMES} or more")
    if span < movie.frames - first:
        fit_log.notice(
            f"the look-alike is of {span} of the movie's {movie.frames:,} frames, from the start; "
            "choose a frame_range to fit a later part"
        )
    block = int(np.clip(VOXELS_PER_SIMULATION // (3 * voxels), *_BLOCK_FRAMES))
    starts = (0, (span - block) // 2, span - block)
    frames = np.arange(span) if span <= 3 * block else np.add.outer(starts, range(block)).ravel()
    values = np.empty((len(frames), *read(first).shape), np.float32)
    for row, frame in zip(values, frames.tolist(), strict=True):
        row[:] = read(first + frame)
    shift, factor = _scale_to_counts(values, movie, fit_log)
    values += shift
    values *= factor
    pixels = np.rint(values, out=values).astype(np.uint16)
    return Excerpt(pixels, frames, first, span, shift, factor, _ceiling(pixels, movie, fit_log))


def _first_lit_frame(read: Callable[[int], NDArray[np.float32]], count: int) -> int:
    """Skip the frames before the light came on. They have far less contrast than later ones."""

    def contrast(index: int) -> float:
        frame = read(index)
        rows, columns = (size // 4 for size in frame.shape[1:])
        tiles = frame[:, : 4 * rows, : 4 * columns].reshape(-1, rows, 4, columns, 4)
        return float(tiles.mean(axis=(2, 4)).std())

    probes = np.unique(np.geomspace(1, min(count, _MAX_DARK_FRAMES), 12).astype(int) - 1).tolist()
    contrasts = [contrast(index) for index in probes]
    if contrasts[0] >= 0.4 * max(contrasts):
        return 0
    lit = next(i for i, value in enumerate(contrasts) if value > 0.7 * max(contrasts))
    frames = range(probes[lit - 1], probes[lit] + 1)
    first = next(index for index in frames if contrast(index) > 0.7 * max(contrasts))
    # A shutter opens within a few frames. Spots that appear slowly belong to the movie.
    return first if contrast(max(first - 3, 0)) < 0.4 * max(contrasts) else 0


def _scale_to_counts(values: NDArray[Any], movie: Movie, fit_log: FitLog) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    if low == high:
        raise InputError(f"{movie.name} shows no spots: all its pixels are {low:g}")
    if are_counts(values):
        return 0.0, 1.0
    factor = 2.0 ** math.floor(math.log2(20_000 / (high - low)))
    shift = math.ceil(2_000 - low * factor) / factor
    fit_log.notice(
        f"the movie's values, {low:.3g} to {high:.3g}, are not a 16-bit camera's counts; "
        f"the look-alike's are (value + {shift:.6g}) × {factor:.6g}"
    )
    return shift, factor


def _ceiling(pixels: NDArray[np.uint16], movie: Movie, fit_log: FitLog) -> int:
    top = int(pixels.max())
    saturated = int(np.count_nonzero(pixels == top))
    if saturated < 10 or saturated < 3 * np.count_nonzero(pixels == top - 1):
        return 255 if movie.dtype == np.uint8 else HIGHEST_COUNT
    fit_log.notice(
        f"{100 * saturated / pixels.size:.2g}% of the pixels are saturated at {top:,}; the "
        "look-alike saturates there too, but the light of its brightest spots is a guess"
    )
    return top
