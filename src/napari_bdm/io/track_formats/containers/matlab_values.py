"""Loads the variables of a MATLAB file of any version, within the limit on size.

A matrix becomes an array, a cell array a list, and a struct array a `Struct`. Text, objects,
functions and stacks of images become None.
"""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from napari_bdm.io.track_formats.containers import hdf5_store
from napari_bdm.io.track_formats.raw_tracks import check_count, check_size, damaged

_HEADER_BYTES = 128
_COMPRESSED = 15
_MAX_DEPTH = 6
_NUMERIC = ("double", "single", "logical", "int", "uint")


@dataclass
class Struct:
    """The elements of a struct array."""

    elements: list[dict[str, Any]]


def load_variables(path: Path, preferred: str) -> dict[str, Any]:
    """Load all variables, or only the `preferred` one if it is in the file."""
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    if header.startswith(b"MATLAB 7.3"):
        with hdf5_store.opened(path, "MATLAB file") as store:
            members = store.children(store.file)
            names = _wanted([name for name in members if not name.startswith("#")], preferred)
            return {name: _from_hdf5(store, members[name], _MAX_DEPTH) for name in names}
    from scipy.io import loadmat, whosmat

    with damaged("MATLAB file"), path.open("rb") as file:
        order = "<" if header.endswith(b"IM") else ">"
        stored = {
            name: (shape, size)
            for (name, shape, _), size in zip(whosmat(file), _sizes(file, order), strict=False)
        }
        names = _wanted([name for name in stored if not name.startswith("__")], preferred)
        names = [name for name in names if _is_matrix(stored[name][0])]
        check_size(sum(stored[name][1] for name in names))
        loaded = loadmat(file, variable_names=names)
        return {name: _from_scipy(loaded.get(name), _MAX_DEPTH) for name in names}


def _wanted(names: list[str], preferred: str) -> list[str]:
    return [preferred] if preferred in names else names


def _is_matrix(shape: tuple[int, ...]) -> bool:
    """Tell a matrix from a stack of images, which is not loaded. Refuse one past the limit."""
    if len(shape) <= 2:
        check_count(max(shape, default=0))
    return len(shape) <= 2


def _sizes(file: Any, order: str) -> Iterator[int]:
    """Yield the unpacked size of each variable, which stands in its first eight bytes."""
    start = _HEADER_BYTES
    while file.seek(start) and len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        start += 8 + size
        if kind == _COMPRESSED:
            inner = zlib.decompressobj().decompress(file.read(min(size, 2**12)), 8)
            size = struct.unpack(f"{order}II", inner)[1]
        yield size


def _from_scipy(value: Any, depth: int) -> Any:
    if hasattr(value, "toarray"):
        return _dense(value)
    if type(value) is not np.ndarray or not depth:
        return None
    if value.dtype.kind in "biuf":
        return value
    items = value.ravel(order="F")
    if names := value.dtype.names:
        return Struct([{key: _from_scipy(one[key], depth - 1) for key in names} for one in items])
    return [_from_scipy(item, depth - 1) for item in items] if value.dtype == object else None


def _dense(sparse: Any) -> np.ndarray:
    check_size(8 * sparse.shape[0] * sparse.shape[1])
    return np.ma.masked_equal(sparse.toarray(), 0)  # The mask tells that it was sparse.


def _from_hdf5(store: hdf5_store.Store, member: Any, depth: int) -> Any:
    """Version 7.3 stores every array transposed, and the items of an array as references."""
    kind = hdf5_store.text_attribute(member, "MATLAB_class")
    if not depth:
        return None
    if member.attrs.get("MATLAB_empty"):
        return Struct([]) if kind == "struct" else np.empty((0, 0))
    if "MATLAB_sparse" in member.attrs:
        return _sparse_from_hdf5(store, member)
    if kind.startswith(_NUMERIC) and member.dtype.kind in "biuf":
        return store.values(member).T if _is_matrix(member.shape) else None
    if kind == "cell":
        return _referenced(store, member, depth)
    if kind != "struct":
        return None
    fields = store.children(member)
    if any("MATLAB_class" in field.attrs for field in fields.values()):
        return Struct([{key: _from_hdf5(store, one, depth - 1) for key, one in fields.items()}])
    columns = [_referenced(store, field, depth) for field in fields.values()]
    return Struct([dict(zip(fields, row, strict=True)) for row in zip(*columns, strict=True)])


def _referenced(store: hdf5_store.Store, dataset: Any, depth: int) -> list[Any]:
    return [_from_hdf5(store, store.file[one], depth - 1) for one in store.values(dataset).ravel()]


def _sparse_from_hdf5(store: hdf5_store.Store, group: Any) -> np.ndarray:
    from scipy.sparse import csc_array

    arrays = {key: store.values(member) for key, member in store.children(group).items()}
    shape = int(group.attrs["MATLAB_sparse"]), len(arrays["jc"]) - 1
    matrix = csc_array((arrays.get("data", []), arrays.get("ir", []), arrays["jc"]), shape)
    matrix.check_format(full_check=True)
    return _dense(matrix)
