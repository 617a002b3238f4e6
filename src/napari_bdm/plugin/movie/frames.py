"""A real movie as a lazy array for a layer."""

import uuid
import weakref
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np

from napari_bdm.io.movie_readers.movie import Movie, open_movie


class OpenMovie:
    """Keeps a movie's file open for as long as this object lives."""

    def __init__(self, source: Any, **reading: Any) -> None:
        resources = ExitStack()
        weakref.finalize(self, resources.close)
        self.movie: Movie = resources.enter_context(open_movie(source, **reading))

    def frame(self, index: int) -> np.ndarray:
        return self.movie.frame(index)


def lazy_frames(read: Callable[[int], np.ndarray], shape: tuple[int, ...]) -> Any:
    """Return a Dask array of (t, [z], y, x) that reads one frame when napari asks for it."""
    import dask.array as da

    def block(block_id: tuple[int, ...]) -> np.ndarray:
        return read(block_id[0])[None]

    chunks = ((1,) * shape[0], *((size,) for size in shape[1:]))
    empty = np.empty((0,) * len(chunks), np.float32)
    return da.map_blocks(block, chunks=chunks, meta=empty, name=f"frames-{uuid.uuid4().hex}")
