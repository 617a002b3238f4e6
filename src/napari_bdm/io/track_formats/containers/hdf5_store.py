"""Opens an HDF5 file so that only its own arrays are read, within the limit on size."""

import importlib
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from napari_bdm.errors import import_extra
from napari_bdm.io.track_formats.raw_tracks import BadFile, check_size, damaged
from napari_bdm.io.track_formats.tables.sheets import check_shape

_OBJECT_BYTES = 256  # The least that one array counts against the limit on size.
Columns = dict[str, np.ndarray | None]
"""Columns by title. One that is stored with pickle is None."""


class Store:
    """An open HDF5 file, which counts the bytes that are unpacked from it."""

    def __init__(self, file: Any) -> None:
        self.file, self._bytes = file, 0

    def child(self, group: Any, name: str) -> Any:
        """Return a member of a group, or None if there is none or it is a link to elsewhere."""
        link = group.get(name, getlink=True)
        return group[name] if type(link).__name__ == "HardLink" else None

    def children(self, group: Any) -> dict[str, Any]:
        members = {name: self.child(group, name) for name in group}
        return {name: member for name, member in members.items() if member is not None}

    def values(self, dataset: Any) -> np.ndarray:
        if dataset.external or dataset.is_virtual:
            raise BadFile(f"{dataset.name} is stored in other files; save it in one")
        chunk = math.prod(dataset.chunks or (0,))
        check_size(chunk * dataset.dtype.itemsize)
        self._bytes += max(_OBJECT_BYTES, dataset.nbytes)
        check_size(self._bytes)
        try:
            return np.asarray(dataset[()])
        except OSError as error:
            if re.search("plugin|filter|open directory", str(error)):
                raise BadFile(
                    f"{dataset.name} is damaged, or is compressed with a method such as Blosc "
                    "that needs the package hdf5plugin; install that, or save it with zlib"
                ) from error
            raise


@contextmanager
def opened(path: Path, what: str) -> Iterator[Store]:
    h5py = import_extra("h5py", f"{path}: reading this {what}")
    with suppress(ImportError):
        importlib.import_module("hdf5plugin")  # It adds filters such as Blosc to h5py.
    with damaged(what), h5py.File(path, "r", locking=False) as file:
        yield Store(file)


def is_dataset(member: Any) -> bool:
    return hasattr(member, "dtype") and hasattr(member, "shape")


def text_attribute(member: Any, name: str) -> str:
    value = member.attrs.get(name)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return value if isinstance(value, str) else ""


def is_plain(dtype: np.dtype) -> bool:
    return dtype.kind in "biufS"


def rows_of(store: Store, dataset: Any) -> np.ndarray:
    check_shape(len(dataset), math.prod(dataset.shape[1:]))
    return store.values(dataset)
