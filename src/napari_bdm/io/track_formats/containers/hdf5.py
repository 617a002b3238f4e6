"""Tables in HDF5: pandas' fixed and table formats, trackpy's stores, btrack's files and arrays."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_bdm.io.track_formats.containers.hdf5_store import (
    Columns,
    Store,
    is_dataset,
    is_plain,
    opened,
    rows_of,
    text_attribute,
)
from napari_bdm.io.track_formats.containers.pandas_hdf5 import pandas_frames, pandas_titles
from napari_bdm.io.track_formats.raw_tracks import BadFile, listed
from napari_bdm.io.track_formats.tables.parts import Part, may_be_table, table_part
from napari_bdm.io.track_formats.tables.sheets import (
    Sheet,
    check_shape,
    place_title,
    sheet_of_columns,
)

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_BTRACK_COLUMNS = ("ID", "t", "x", "y", "z", "parent", "root", "dummy")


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
        yield name, pandas_titles(store, group), partial(pandas_frames, [group.name])
        return
    if {"tracks", "map", "LBEPR"} <= set(members):
        yield name, list(_BTRACK_COLUMNS), partial(_btrack, group.name)
        return
    # trackpy's PandasHDFStore has a table for each frame.
    if frames := [members.pop(key) for key in [*members] if re.fullmatch(r"Frame_\d+", key)]:
        names = [frame.name for frame in frames]
        yield name, pandas_titles(store, frames[0]), partial(pandas_frames, names)
    datasets = {key: member for key, member in members.items() if is_dataset(member)}
    vectors = {key: one for key, one in datasets.items() if one.ndim == 1 and is_plain(one.dtype)}
    if len(vectors) > 3 and len({len(vector) for vector in vectors.values()}) == 1:
        yield name, list(vectors), partial(_vectors, group.name, list(vectors))
    for key, member in members.items():
        if key in datasets and (titles := _array_titles(member)):
            yield member.name.strip("/"), titles, partial(_array, member.name)
        elif hasattr(member, "keys"):
            yield from _tables(store, member, seen)


def _array_titles(dataset: Any) -> list[str]:
    if dataset.dtype.names and dataset.ndim == 1:
        return [name for name in dataset.dtype.names if is_plain(dataset.dtype[name])]
    if may_be_table(dataset.shape or (), dataset.dtype):
        return [place_title(place) for place in range(dataset.shape[1])]
    return []


def _array(name: str, store: Store) -> Columns:
    titles, rows = _array_titles(store.file[name]), rows_of(store, store.file[name])
    return {key: rows[key] if rows.dtype.names else rows[:, n] for n, key in enumerate(titles)}


def _vectors(name: str, titles: list[str], store: Store) -> Columns:
    return {title: rows_of(store, store.file[name][title]) for title in titles}


def _btrack(name: str, store: Store) -> Columns:
    """Each track is a range in a list of object numbers. Dummies have negative numbers."""
    members = store.children(store.file[name])
    if "f_expr" in store.file[name].attrs:
        raise BadFile("btrack has filtered these objects by an expression; export them as CSV")
    objects = store.child(store.child(store.file, "objects"), name.rpartition("/")[2])
    numbers, ranges, tracks = (rows_of(store, members[key]) for key in ("tracks", "map", "LBEPR"))
    points = rows_of(store, store.child(objects, "coords"))[:, :4]
    if "dummies" in members:
        points = np.concatenate([points, rows_of(store, members["dummies"])[::-1, :4]])
    sizes = ranges[:, 1].astype(np.int64) - ranges[:, 0]
    check_shape(int(sizes.sum()), len(_BTRACK_COLUMNS))
    numbers = np.concatenate([numbers[:0], *(numbers[start:stop] for start, stop in ranges)])
    ids, parents, roots = np.repeat(tracks[:, [0, 3, 4]], sizes, axis=0).T
    values = (ids, *points[numbers].T, parents, roots, numbers < 0)
    return dict(zip(_BTRACK_COLUMNS, values, strict=True))
