"""The DataFrames that pandas stores in HDF5, in its fixed format and in its table format.

The file is read with h5py alone. pandas and PyTables would unpickle its attributes and its columns
of objects, which can run code. Here such columns are left out, and the names in a pickled attribute
are picked from its opcodes, none of which is carried out.
"""

import pickletools
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from napari_bdm.io.track_formats.containers.hdf5_store import (
    Columns,
    Store,
    is_plain,
    rows_of,
    text_attribute,
)
from napari_bdm.io.track_formats.raw_tracks import BadFile
from napari_bdm.io.track_formats.tables.sheets import check_shape


def pandas_titles(store: Store, group: Any) -> list[str]:
    def no_rows(dataset: Any) -> np.ndarray:
        return np.empty((0, *dataset.shape[1:]), dataset.dtype)

    try:
        return list(_pandas_frame(store, group, no_rows))
    except BadFile:  # It is raised again if this table is the one to read.
        return []


def pandas_frames(names: list[str], store: Store) -> Columns:
    frames, count = [], 0
    for name in names:
        frames.append(_pandas_frame(store, store.file[name], partial(rows_of, store)))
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
        values = members[f"block{block}_values"]
        titles = _labels(store, members, f"block{block}_items")
        matrix = rows(values) if is_plain(values.dtype) else None
        for place, title in enumerate(titles):
            columns[title] = None if matrix is None else matrix.reshape(-1, len(titles))[:, place]
    columns = {title: columns[title] for title in _labels(store, members, "axis0")}
    for key, index in members.items():
        title = text_attribute(index, "name")
        if re.fullmatch(r"axis1(_level\d+)?", key) and title not in ("", "N.", *columns):
            codes = members.get(key.replace("level", "label")) if key != "axis1" else None
            if is_plain(index.dtype):
                columns[title] = rows(index) if codes is None else store.values(index)[rows(codes)]
    return columns


def _labels(store: Store, members: Mapping[str, Any], key: str) -> list[str]:
    if key not in members or not is_plain(members[key].dtype):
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
    if "index_name" in info[:-1]:
        columns.setdefault(info[info.index("index_name") + 1], records["index"])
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
