"""Finds tracks among a MATLAB file's variables: in matrices, cell arrays, structs or vectors."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_bdm.io.track_formats.column_names import find_roles
from napari_bdm.io.track_formats.containers import utrack
from napari_bdm.io.track_formats.containers.matlab_values import Struct, load_variables
from napari_bdm.io.track_formats.raw_tracks import BadFile, listed
from napari_bdm.io.track_formats.tables.parts import Fit, Part, fit_of, may_be_table, table_part
from napari_bdm.io.track_formats.tables.sheets import (
    Sheet,
    check_shape,
    matrix_columns,
    sheet_of_columns,
)

Columns = dict[str, np.ndarray]


def matlab_parts(path: Path, mapping: Mapping[str, str]) -> list[Part]:
    # u-track saves large variables beside its tracks, which are not loaded.
    variables = load_variables(path, "tracksFinal")
    scales = _spot_on_scales(variables.get("settings"))
    tables = [("variables", _columns_of(variables))]
    parts = []
    for name, value in _walk("", Struct([variables])):
        if (read := utrack.reader_of(name, value)) is not None:
            parts.append(Part(name, Fit.TRACKS, read))
        else:
            tables.append((name, _table_of(value)))
    parts += [
        table_part(name, list(columns), partial(_sheet, columns, scales), mapping)
        for name, columns in tables
        if fit_of(list(columns), mapping) == Fit.TRACKS or _has_points(columns)
    ]
    if not any(part.fit for part in parts):
        raise BadFile(
            f"it holds no tracksFinal from u-track, and no other tracks, among: "
            f"{listed(list(variables)) or 'no variables'}. Give the tracking result, or save a "
            "matrix with a row for each point. Save a MATLAB table with writetable"
        )
    return parts


def _walk(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield what single structs and cells hold, at any depth, under its name in MATLAB."""
    inner = {}
    if isinstance(value, Struct) and len(value.elements) == 1:
        if not utrack.is_compound(value):
            inner = {f"{name}.{key}".lstrip("."): one for key, one in value.elements[0].items()}
    elif isinstance(value, list) and not all(isinstance(one, np.ndarray) for one in value):
        inner = {f"{name}{{{number}}}": one for number, one in enumerate(value, 1)}
    for pair in inner.items():
        yield pair
        yield from _walk(*pair)


def _has_points(columns: Columns) -> bool:
    """Whether enough columns vary to be a time and a position, unlike those of settings."""
    return sum((values != values[0]).any() for values in columns.values()) >= 2


def _table_of(value: Any) -> Columns:
    if isinstance(value, np.ndarray):
        shown = [one for one in (value, value.T) if may_be_table(one.shape, one.dtype)]
        return matrix_columns(np.asarray(shown[0])) if shown else {}
    if isinstance(value, Struct):
        return _joined([_columns_of(element) for element in value.elements])
    if isinstance(value, list) and all(isinstance(one, np.ndarray) for one in value):
        widths = {one.shape[1:] for one in value if one.size}
        if len(widths) == 1 and may_be_table((1, widths.pop()[0] + 1), np.dtype(float)):
            return _joined(
                [matrix_columns(one) if one.size and one.ndim == 2 else {} for one in value]
            )
    return {}


def _columns_of(fields: Mapping[str, Any]) -> Columns:
    """Return the fields that have a value for each point. A single value is repeated."""
    arrays = {
        key: np.asarray(one)
        for key, one in fields.items()
        if isinstance(one, np.ndarray) and one.ndim == 2 and one.size
    }
    if not arrays:
        return {}
    time = _time_field(tuple(arrays))
    count = arrays[time].size if time else max(max(one.shape) for one in arrays.values())
    columns = {}
    for key, array in arrays.items():
        if array.size == 1:
            columns[key] = np.broadcast_to(array[0], count)
        elif count in array.shape and array.size <= 3 * count:
            matrix = array if len(array) == count else array.T
            titles = [f"{key} {place + 1}" for place in range(matrix.shape[1])]
            columns |= zip(titles if len(titles) > 1 else [key], matrix.T, strict=True)
    return columns


@lru_cache(maxsize=16)
def _time_field(keys: tuple[str, ...]) -> str | None:
    roles = find_roles(keys, {})
    return next((keys[roles[role]] for role in ("frame", "time_s") if role in roles), None)


def _joined(tracks: list[Columns]) -> Columns:
    """Join the columns that all tracks have, and number the tracks if they have no ids."""
    numbers = [number for number, track in enumerate(tracks, 1) if track]
    tracks = [track for track in tracks if track]
    titles = [title for title in (tracks or [{}])[0] if all(title in track for track in tracks)]
    if not titles:
        return {}
    sizes = [len(track[titles[0]]) for track in tracks]
    check_shape(sum(sizes), len(titles))
    columns = {title: np.concatenate([track[title] for track in tracks]) for title in titles}
    if (len(tracks) > 1 and max(sizes) > 1) or "track_id" not in find_roles(titles, {}):
        columns.setdefault("track", np.repeat(numbers, sizes))
    return columns


def _sheet(columns: Columns, scales: dict[str, float]) -> Sheet:
    check_shape(len(next(iter(columns.values()))), len(columns))
    return replace(sheet_of_columns(columns, "MATLAB"), scales=scales)


def _spot_on_scales(settings: Any) -> dict[str, float]:
    fields = settings.elements[0] if isinstance(settings, Struct) and settings.elements else {}
    size = fields.get("px2micron")
    is_size = isinstance(size, np.ndarray) and size.size == 1 and 0 < size.item() < np.inf
    return {"pixel_um": float(fields["px2micron"].item())} if is_size else {}
