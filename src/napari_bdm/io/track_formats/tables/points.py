"""Turns a sheet of cells into tracks, by the conventions of the program that wrote it."""

import numpy as np
import pandas as pd

from napari_bdm.io.csv_table import unescape_formula
from napari_bdm.io.track_formats import cells, units
from napari_bdm.io.track_formats.column_names import ROLES, Name, parse_name
from napari_bdm.io.track_formats.conversion import interval_between
from napari_bdm.io.track_formats.options import column_option
from napari_bdm.io.track_formats.raw_tracks import PREVIEW_ROWS, Layout, RawTracks, refuse
from napari_bdm.io.track_formats.tables import programs
from napari_bdm.io.track_formats.tables.columns import Table, read_unit_rows, require_columns
from napari_bdm.io.track_formats.tables.conventions import read_conventions
from napari_bdm.io.track_formats.tables.ids import read_ids
from napari_bdm.io.track_formats.tables.sheets import Sheet

_OUR_TEXT = ("species", "regime", "parent_ids")
_OUR_COLUMNS = (*_OUR_TEXT, "visible", "time_s", "z_um", "photons", "snr")
_RESERVED = ("track_id", "frame", "z", "y", "x")
_MOTION_TYPES = {1: "brownian", 2: "superdiffusive", 3: "subdiffusive"}


def read_table(sheet: Sheet, layout: Layout) -> RawTracks:
    program, roles = programs.recognise(sheet.titles, layout.mapping)
    if sheet.language == "MATLAB" and program.name is None:
        program = programs.MATLAB
    table = Table(sheet, program, roles, [parse_name(title) for title in sheet.titles])
    headings = sheet.headings()
    layout.program = program.name
    layout.preview = sheet.cells[:PREVIEW_ROWS].set_axis(headings, axis=1)
    layout.provisional = RawTracks(
        pd.DataFrame(),
        {"x": (table.names[roles["x"]].unit if "x" in roles else None) or program.unit},
        origin=program.origin,
        first_frame=program.first_frame,
        assumed=set(program.assumed),
    )
    try:
        require_columns(table, layout)
        return _read_points(table, layout)
    finally:
        layout.columns = {role: headings[roles[role]] for role in ROLES if role in roles}


def _read_points(table: Table, layout: Layout) -> RawTracks:
    sheet, roles = table.sheet, table.roles
    read_unit_rows(table)
    raw = RawTracks(sheet.cells, scales=dict(sheet.scales), notes=list(sheet.notes))
    nowhere = sheet.cells[[roles["y"], roles["x"]]].isna().all(axis=1).to_numpy()
    raw.leave_out(nowhere, "they have no position")
    _leave_out_invented(raw, table)
    sheet.cells, raw.table = raw.table, pd.DataFrame(index=raw.table.index)
    kept = _read_time(raw, table, layout)
    for axis in "zyx":
        if axis in roles:
            raw.table[axis] = cells.numbers(table.column(axis))
    read_conventions(raw, table)
    _read_others(raw, table, set(roles.values()) - kept)
    read_ids(raw, table, layout)
    return raw


def _leave_out_invented(raw: RawTracks, table: Table) -> None:
    if (place := table.find(table.program.invented)) is not None:
        flags = cells.trimmed(raw.table[place]).fillna("0").rename(table.sheet.titles[place])
        what = f"they were put in by {table.program.name} to bridge gaps ({flags.name} is true)"
        raw.leave_out(cells.flags(flags), what)


def _read_time(raw: RawTracks, table: Table, layout: Layout) -> set[int]:
    """Fill in `frame`, or `time_s` if there is none. With both, the times give the interval.

    Returns the place of the times if they are to be kept as one of the other columns.
    """
    roles, seconds = table.roles, None
    if "time_s" in roles:
        name = table.names[roles["time_s"]]
        seconds = units.seconds(name.unit or table.program.time_unit)
        seconds = seconds or (1.0 if "time_s" in layout.mapping else None)
    if "frame" in roles:
        raw.table["frame"] = cells.counts(table.column("frame"))
        times = cells.inferred(table.column("time_s")) if seconds else None
        if not seconds or times is None or not pd.api.types.is_numeric_dtype(times):
            if seconds:
                title = table.column("time_s").name
                raw.notes.append(f"{title} is not all numbers, so it gives no frame interval")
            roles.pop("time_s", None)
            return set()
        times_s = times.to_numpy(float, na_value=np.nan) * seconds
        raw.scales |= interval_between(raw.table["frame"].to_numpy(), times_s)
        return {roles["time_s"]}
    column = table.column("time_s")
    if seconds:
        raw.table["time_s"] = cells.numbers(column) * seconds
        return set()
    is_count = units.is_frame(name.unit)
    raw.table["frame"] = cells.counts(column) if is_count else _bare_times(raw, column, name)
    roles["frame"] = roles.pop("time_s")
    return set()


def _bare_times(raw: RawTracks, column: pd.Series, name: Name) -> np.ndarray:
    """A `t` or `time` with no unit counts frames, unless its values say otherwise."""
    fix = f"give {column_option(time_s=str(column.name))} if it is in seconds"
    values = cells.numbers(column)
    is_whole = np.isclose(values, np.rint(values), rtol=0, atol=1e-6, equal_nan=True)
    refuse(column, ~is_whole, f"that is not a frame, so {fix}")
    values = cells.counts(column)
    distinct = np.unique(values[np.abs(values) < 2**53]).astype(np.int64)
    step = np.gcd.reduce(np.diff(distinct)) if len(distinct) > 2 else 1
    if step > 1 or name.unit or name.key in ("positiont", "timestamp"):
        raw.notes.append(f"{column.name} is taken to count frames; {fix}")
    return values


def _read_others(raw: RawTracks, table: Table, taken: set[int]) -> None:
    sheet, names = table.sheet, table.names
    used = {names[place]: place for place in taken}
    quoted = {place for place, is_quoted in enumerate(sheet.quoted) if is_quoted}
    for place, title in enumerate(sheet.titles):
        column, name = sheet.column(place), names[place]
        if place in taken or _is_row_number(title, names):
            continue
        if name in used and title.lower() == sheet.titles[used[name]].lower():
            _refuse_differing(column, sheet.cells[used[name]])
            continue
        title = title.lower() if title.lower() in _OUR_COLUMNS else unescape_formula(title)
        if name.key == "parentids":
            title = "parent_ids"
        if title == "visible":
            values = pd.Series(cells.flags(column), column.index)
        elif title in _OUR_TEXT:
            values = cells.trimmed(column)
        elif place in quoted and table.roles["x"] not in quoted:
            values = cells.as_text(column)
        else:
            values = cells.inferred(column)
        if name.key == "motiontype" and "regime" not in (other.key for other in names):
            title, values = _as_regime(title, values)
        while title in raw.table or title in _RESERVED:
            title += "_in_file"
        raw.table[title] = values.array


def _is_row_number(title: str, names: list[Name]) -> bool:
    in_napari_points = title.lower() == "index" and Name("axis0", None) in names
    return not title or title == "Unnamed: 0" or in_napari_points


def _refuse_differing(column: pd.Series, duplicate: pd.Series) -> None:
    """trackpy writes `frame` twice, which is harmless as long as both agree."""
    if not column.array.equals(duplicate.array):
        first, second = cells.numbers(column), cells.numbers(duplicate.rename(column.name))
        differs = (first != second) & ~(np.isnan(first) & np.isnan(second))
        refuse(column, differs, "another column of the same name disagrees, so rename one")


def _as_regime(title: str, values: pd.Series) -> tuple[str, pd.Series]:
    if not values.dropna().isin(list(_MOTION_TYPES)).all():
        return title, values
    return "regime", values.map(_MOTION_TYPES)
