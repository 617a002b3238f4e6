"""A real movie that spots are added to, and the measurement of its noise.

The noise is half the mean squared difference of consecutive frames. It is taken in small tiles,
whose median ignores those in which a spot moves or blinks.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from napari_bdm.imaging.kernels import Pixels

Counts = NDArray[np.uint16]

_TILE_PX = 8
_MOST_PAIRS = 5
_VOXELS_SAMPLED = 2**22


@dataclass(frozen=True)
class RealMovie:
    """`frame` returns the counts of a frame, (c, [z], y, x), and may be called from any thread.

    `highest_count` is the most that the movie's type of pixel holds. `share` is the share of the
    scenario's particles that are added to it.
    """

    name: str
    frame: Callable[[int], Counts]
    frames: int
    highest_count: int
    share: float

    @cached_property
    def pairs(self) -> Counts:
        return sample_pairs(self.frame, self.frames)


def sample_pairs(frame: Callable[[int], NDArray[Any]], frames: int) -> NDArray[Any]:
    """Read a few pairs of consecutive frames from the whole movie, as (2, pair, c, [z], y, x)."""
    first = frame(0)
    if frames == 1:  # Each pixel's diagonal neighbour stands in for the next frame.
        return np.array([[first], [np.roll(first, (1, 1), (-2, -1))]])
    count = int(np.clip(_VOXELS_SAMPLED // first.size, 1, _MOST_PAIRS))
    starts = np.unique(((np.arange(count) + 0.5) * (frames - 1) / count).astype(int))
    return np.array([[frame(start), frame(start + 1)] for start in starts.tolist()]).swapaxes(0, 1)


def tile_statistics(pairs: NDArray[Any]) -> tuple[Pixels, Pixels]:
    """Return the mean and the noise variance of the tiles of each pair of frames."""
    before, after = pairs.astype(np.float32)
    change = _tiles(after - before)
    # Each tile's mean change is left out, since the light of the whole field may waver.
    variance = change.var(axis=1, ddof=min(change.shape[1] - 1, 1)) / 2
    # A tile that does not change at all is masked, padded or saturated, and says nothing of noise.
    used = variance > 0 if variance.any() else slice(None)
    return _tiles(before + after).mean(axis=1)[used] / 2, variance[used]


def _tiles(images: Pixels) -> Pixels:
    """Cut images into tiles, and return a row of pixels for each."""
    height, width = np.minimum(images.shape[-2:], _TILE_PX)
    rows, columns = images.shape[-2] // height, images.shape[-1] // width
    whole = images[..., : rows * height, : columns * width]
    return whole.reshape(-1, height, columns, width).swapaxes(1, 2).reshape(-1, height * width)
