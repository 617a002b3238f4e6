"""Splits the samples of a history into batches of whole tracks."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

# Small enough for the processor's cache. The photophysics' random streams depend on it.
_SAMPLES_AT_ONCE = 2**15


def whole_tracks(track_id: np.ndarray, size: int | None = None) -> Iterator[slice]:
    """Return consecutive slices of about `size` samples that cut no track in two."""
    cuts = np.unique(np.searchsorted(track_id, track_id[:: size or _SAMPLES_AT_ONCE]))
    return (slice(*ends) for ends in pairwise([*cuts.tolist(), len(track_id)]))
