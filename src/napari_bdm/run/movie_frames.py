"""The frames of a user's movie, read on demand for as long as a run needs them."""

import os
import threading
import weakref
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from napari_bdm.imaging.kernels import Pixels
from napari_bdm.io.movie_readers.movie import open_movie
from napari_bdm.io.movie_readers.video import VIDEO_SUFFIXES

_VIDEO_VOXELS_KEPT = 2**24


class MovieFrames:
    """Called with an index, it returns that frame as (c, [z], y, x), which must not be changed.

    `choice` holds the arguments of `open_movie`. `channels` are the movie's channels to read.
    """

    def __init__(self, source: Any, choice: dict[str, Any], channels: list[int] | None = None):
        is_path = isinstance(source, str | os.PathLike)
        resources = ExitStack()
        weakref.finalize(self, resources.close)
        source = Path(source).expanduser() if is_path else source
        self.movie = resources.enter_context(open_movie(source, **choice))
        self.channels = channels or list(range(len(self.movie.channels)))
        self._origin = source.absolute() if is_path else source, choice
        # A video starts again for each step back, and threads ask for frames slightly out of order.
        is_video = is_path and source.suffix.lower() in VIDEO_SUFFIXES
        self._kept = max(is_video * _VIDEO_VOXELS_KEPT // int(np.prod(self.movie.shape)), 1)
        self._recent: dict[int, Pixels] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return MovieFrames, (*self._origin, self.channels)

    def __call__(self, index: int) -> Pixels:
        with self._lock:
            if index not in self._recent:
                last = next(reversed(self._recent), index)
                for ahead in range(last + 1 if 0 < index - last < self._kept else index, index + 1):
                    self._keep(ahead)
            return self._recent[index]

    def _keep(self, index: int) -> None:
        self._recent.pop(index, None)
        self._recent[index] = np.array([self.movie.frame(index, c) for c in self.channels])
        if len(self._recent) > self._kept:
            del self._recent[next(iter(self._recent))]
