"""Tell whether a movie's values can stand as a 16-bit camera's counts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

HIGHEST_COUNT = 2**16 - 1
_LEAST_RANGE = 100  # Fractional values with a smaller range would be spoilt by rounding.


def are_counts(frames: NDArray[Any]) -> bool:
    low, high = frames.min(), frames.max()
    if low < 0 or high > HIGHEST_COUNT:
        return False
    return bool(high - low > _LEAST_RANGE) or all((f == np.rint(f)).all() for f in frames)
