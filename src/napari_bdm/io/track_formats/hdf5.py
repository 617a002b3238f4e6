"""Tables in HDF5: pandas' fixed and table formats, trackpy's stores, btrack's files and arrays.

The file is read with h5py alone. pandas and PyTables would unpickle its attributes and its columns
of objects, which can run code. Here such columns are left out, and the names in a pickled attribute
are picked from its opcodes, none of which is carried out.
"""

import importlib
import math
import pickletools
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_bdm.errors import import_extra
from napari_bdm.io.track_formats.parts import Part, may_be_table, table_part
from napari_bdm.io.track_formats.raw_tracks import BadFile, check_size, damaged, listed
from napari_bdm.io.track_formats.sheets import Sheet, check_shape, place_title, sheet_of_columns

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_OBJECT_BYTES = 256  # The least that one array counts against the limit on size.
_BTRACK_COLUMNS = ("ID", "t", "x", "y", "z", "parent", "root", "dummy")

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


def hdf5_parts(path: Path, mapping: Mapping[str, str]) -> list[Part]:
    with opened(path, "HDF5 file") as store:
        return [
            table_part(name, titles, partial(_load, path, read), mapping)
            for name, titles, read in _tables(store, store.file, set())
        ]


def _load(path: Path, read: Callable[[Store], Columns]) -> Sheet:
    with opened(path, "HDF5 file") as store:
        columns = read(store)
        sheet = sheet_of_columns({key: one for key, one in columns.items() if one is not None})
    if pickled := [title for title, values in columns.items() if values is None]:
        sheet.notes.append(
            f"left out the columns stored with pickle, which could run code: {listed(pickled)}; "
            'to keep them, save the table as Parquet or with format="table"'
        )
    return sheet


def _tables(
    store: Store, group: Any, seen: set[Any]
) -> Iterator[tuple[str, list[str], Callable[[Store], Columns]]]:
    """Yield the name, the titles and the reader of each table in a group or below it."""
    if group.id in seen:  # Hard links can form a circle.
        return
    seen.add(group.id)
    name, members = group.name.strip("/") or "/", store.children(group)
    if text_attribute(group, "pandas_type") in ("frame", "frame_table"):
        yield name, _pandas_titles(store, group), partial(_pandas_frames, [group.name])
        return
    if {"tracks", "map", "LBEPR"} <= set(members):
        yield name, list(_BTRACK_COLUMNS), partial(_btrack, group.name)
        return
    # trackpy's PandasHDFStore has a table for each frame.
    if frames := [members.pop(key) for key in [*members] if re.fullmatch(r"Frame_\d+", key)]:
        names = [frame.name for frame in frames]
        yield name, _pandas_titles(store, frames[0]), partial(_pandas_frames, names)
    datasets = {key: member for key, member in members.items() if is_dataset(member)}
    vectors = {key: one for key, one in datasets.items() if one.ndim == 1 and _is_plain(one.dtype)}
    if len(vectors) > 3 and len({len(vector) for vector in vectors.values()}) == 1:
        yield name, list(vectors), partial(_vectors, group.name, list(vectors))
    for key, member in members.items():
        if key in datasets and (titles := _array_titles(member)):
            yield member.name.strip("/"), titles, partial(_array, member.name)
        elif hasattr(member, "keys"):
            yield from _tables(store, member, seen)


def _is_plain(dtype: np.dtype) -> bool:
    return dtype.kind in "biufS"


def _array_titles(dataset: Any) -> list[str]:
    if dataset.dtype.names and dataset.ndim == 1:
        return [name for name in dataset.dtype.names if _is_plain(dataset.dtype[name])]
    if may_be_table(dataset.shape or (), dataset.dtype):
        return [place_title(place) for place in range(dataset.shape[1])]
    return []


def _rows(store: Store, dataset: Any) -> np.ndarray:
    check_shape(len(dataset), math.prod(dataset.shape[1:]))
    return store.values(dataset)


def _array(name: str, store: Store) -> Columns:
    titles, rows = _array_titles(store.file[name]), _rows(store, store.file[name])
    return {key: rows[key] if rows.dtype.names else rows[:, n] for n, key in enumerate(titles)}


def _vectors(name: str, titles: list[str], store: Store) -> Columns:
    return {title: _rows(store, store.file[name][title]) for title in titles}


def _pandas_titles(store: Store, group: Any) -> list[str]:
    def no_rows(dataset: Any) -> np.ndarray:
        return np.empty((0, *dataset.shape[1:]), dataset.dtype)

    try:
        return list(_pandas_frame(store, group, no_rows))
    except BadFile:  # It is raised again if this table is the one to read.
        return []


def _pandas_frames(names: list[str], store: Store) -> Columns:
    frames, count = [], 0
    for name in names:
        frames.append(_pandas_frame(store, store.file[name], partial(_rows, store)))
        count += max((len(one) for one in frames[-1].values() if one is not None), default=0)
        check_shape(count, len(frames[-1]))
    frames = [frame for frame in frames if frame] or [{}]
    return {
        title: None if values is None else np.concatenate([frame[title] for frame in frames])
        for title, values in frames[0].items()
    }


def _pandas_frame(store: Store, group: Any, rows: Callable[[Any], np.ndarray]) -> Columns:
    """Read one DataFrame, with its named indexes as columns. `rows` reads an array of rows."""
    members = store.children(group)
    if "table" in members:
        return _pandas_table(store, group, members["table"], rows)
    if "shape" in members["axis1" if "axis1" in members else "axis1_label0"].attrs:
        return {}  # pandas stores a placeholder for a table with no rows.
    columns: Columns = {}
    for block in range(group.attrs["nblocks"]):
        values, titles = (
            members[f"block{block}_values"],
            _labels(store, members, f"block{block}_items"),
        )
        matrix = rows(values) if _is_plain(values.dtype) else None
        for place, title in enumerate(titles):
            columns[title] = None if matrix is None else matrix.reshape(-1, len(titles))[:, place]
    columns = {title: columns[title] for title in _labels(store, members, "axis0")}
    for key, index in members.items():
        title = text_attribute(index, "name")
        if re.fullmatch(r"axis1(_level\d+)?", key) and title not in ("", "N.", *columns):
            codes = members.get(key.replace("level", "label")) if key != "axis1" else None
            if _is_plain(index.dtype):
                columns[title] = rows(index) if codes is None else store.values(index)[rows(codes)]
    return columns


def _labels(store: Store, members: Mapping[str, Any], key: str) -> list[str]:
    if key not in members or not _is_plain(members[key].dtype):
        raise BadFile("its columns have several levels of names, or names stored with pickle")
    check_shape(1, len(members[key]))
    labels = store.values(members[key]).tolist()
    return [one.decode(errors="replace") if isinstance(one, bytes) else str(one) for one in labels]


def _pandas_table(
    store: Store, group: Any, table: Any, rows: Callable[[Any], np.ndarray]
) -> Columns:
    records, columns = rows(table), Columns()
    for field in table.dtype.names[1:]:
        titles, values = _pickled_words(table, f"{field}_kind") or [field], records[field]
        if text_attribute(table, f"{field}_meta") == "category":
            meta = store.child(store.child(store.child(group, "meta"), field), "meta")
            categories = store.values(store.child(meta, "table"))["values"]
            missing = b"" if categories.dtype.kind == "S" else np.nan
            values = np.where(values < 0, missing, categories[values])
        columns |= dict(zip(titles, values.reshape(-1, len(titles)).T, strict=True))
    order = [title for title in _pickled_words(group, "non_index_axes") if title in columns]
    columns = {title: columns[title] for title in order} | columns
    info = _pickled_words(group, "info")
    for title in info[info.index("index_name") + 1 :][:1] if "index_name" in info else []:
        columns.setdefault(title, records["index"])
    return columns


def _pickled_words(member: Any, name: str) -> list[str]:
    """Return the strings and whole numbers that a pickled attribute spells out."""
    data = member.attrs.get(name)
    if not isinstance(data, bytes):
        return []
    literal = re.compile("UNICODE|STRING|INT|^LONG$")
    return [
        str(word) for code, word, _ in pickletools.genops(bytes(data)) if literal.search(code.name)
    ]


def _btrack(name: str, store: Store) -> Columns:
    """Each track is a range in a list of object numbers. Dummies have negative numbers."""
    members = store.children(store.file[name])
    if "f_expr" in store.file[name].attrs:
        raise BadFile("btrack has filtered these objects by an expression; export them as CSV")
    objects = store.child(store.child(store.file, "objects"), name.rpartition("/")[2])
    numbers, ranges, tracks = (_rows(store, members[key]) for key in ("tracks", "map", "LBEPR"))
    points = _rows(store, store.child(objects, "coords"))[:, :4]
    if "dummies" in members:
        points = np.concatenate([points, _rows(store, members["dummies"])[::-1, :4]])
    sizes = np.diff(ranges.astype(np.int64), axis=1).ravel()
    check_shape(int(sizes.sum()), len(_BTRACK_COLUMNS))
    numbers = np.concatenate([numbers[:0], *(numbers[start:stop] for start, stop in ranges)])
    ids, parents, roots = np.repeat(tracks[:, [0, 3, 4]], sizes, axis=0).T
    values = (ids, *points[numbers].T, parents, roots, numbers < 0)
    return dict(zip(_BTRACK_COLUMNS, values, strict=True))
