"""Turns a sheet of cells into tracks, by the conventions of the program that wrote it."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from napari_bdm.io.csv_table import unescape_formula
from napari_bdm.io.track_formats import cells, programs, units
from napari_bdm.io.track_formats.branches import repeated_frames
from napari_bdm.io.track_formats.column_guess import guess_roles
from napari_bdm.io.track_formats.column_names import (
    AMBIGUOUS_IDS,
    ROLES,
    Name,
    missing_roles,
    parse_name,
)
from napari_bdm.io.track_formats.conversion import interval_between
from napari_bdm.io.track_formats.options import column_option, option
from napari_bdm.io.track_formats.pooled import separate_movies
from napari_bdm.io.track_formats.raw_tracks import (
    PREVIEW_ROWS,
    BadFile,
    Layout,
    RawTracks,
    listed,
    place_of,
    refuse,
)
from napari_bdm.io.track_formats.sheets import Sheet, place_title

_OUR_TEXT = ("species", "regime", "parent_ids")
_OUR_COLUMNS = (*_OUR_TEXT, "visible", "time_s", "z_um", "photons", "snr")
_RESERVED = ("track_id", "frame", "z", "y", "x")
_MOTION_TYPES = {1: "brownian", 2: "superdiffusive", 3: "subdiffusive"}
_MAX_SUBTITLES = 3  # TrackMate: name, short name, unit


@dataclass
class _Table:
    """A sheet with its program, the name of each column and the place of each role."""

    sheet: Sheet
    program: programs.Program
    roles: dict[str, int]
    names: list[Name]

    def column(self, role: str) -> pd.Series:
        return self.sheet.column(self.roles[role])

    def place_of(self, key: str) -> int | None:
        return next(
            (place for place, name in enumerate(self.names) if key and name.key == key), None
        )


def read_table(sheet: Sheet, layout: Layout) -> RawTracks:
    program, roles = programs.recognise(sheet.titles, layout.mapping)
    if sheet.language == "MATLAB" and program.name is None:
        program = programs.MATLAB
    table = _Table(sheet, program, roles, [parse_name(title) for title in sheet.titles])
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
        _require_columns(table, layout)
        return _read_points(table, layout)
    finally:
        layout.columns = {role: headings[roles[role]] for role in ROLES if role in roles}


def _require_columns(table: _Table, layout: Layout) -> None:
    """Refuse a table that lacks a column, and suggest columns by their values."""
    sheet, mapping = table.sheet, layout.mapping
    if not (missing := missing_roles(table.roles, mapping)):
        return
    if table.program.refusal and not mapping:
        raise BadFile(table.program.refusal)
    named = [f"{mapping[role]!r} for {role}" if mapping.get(role) else role for role in missing]
    problem = f"found no column {', '.join(named)} among: {listed(sheet.titles, 20)}"
    advice = f"give {column_option(**{missing[0]: 'NAME'})}, by name or by number from 1"
    guess = guess_roles(sheet, table.roles)
    if not missing_roles(guess, mapping) and not any(mapping.get(role) for role in missing):
        new = {role: sheet.headings()[guess[role]] for role in guess if role not in table.roles}
        flags = column_option(**{role: one.removeprefix("column ") for role, one in new.items()})
        advice = f"give its columns by name or by number from 1. The values suggest {flags}"
        advice += "; check which is x and which is y, and add z for a stack" * ("x" in new)
        table.roles |= guess
        layout.guessed_columns = True
    if sheet.titles[0] == place_title(0) and not sheet.language:
        advice += f". If positions count from 1, as u-track's do, also give {option('origin', 1)}"
    message = f"{problem}. If it is a table of tracks, {advice}"
    raise BadFile(". It ".join([*sheet.notes, message]), sheet.header)


def _read_points(table: _Table, layout: Layout) -> RawTracks:
    sheet, roles = table.sheet, table.roles
    _read_unit_rows(table)
    raw = RawTracks(sheet.cells, scales=dict(sheet.scales), notes=list(sheet.notes))
    nowhere = sheet.cells[[roles["y"], roles["x"]]].isna().all(axis=1).to_numpy()
    raw.leave_out(nowhere, "they have no position")
    _leave_out_invented(raw, table)
    sheet.cells, raw.table = raw.table, pd.DataFrame(index=raw.table.index)
    kept = _read_time(raw, table, layout)
    for axis in "zyx":
        if axis in roles:
            raw.table[axis] = cells.numbers(table.column(axis))
    _read_conventions(raw, table)
    _read_others(raw, table, set(roles.values()) - kept)
    _read_ids(raw, table, layout)
    return raw


def _read_unit_rows(table: _Table) -> None:
    """Remove the extra header rows of names and units, and add their units to the names."""
    sheet, measured = table.sheet, table.roles.values()
    for _ in range(0 if cells.is_typed(table.column("x")) else _MAX_SUBTITLES):
        row = {place: _first_cell(sheet.cells[place]) for place in measured}
        if sheet.cells.empty or any(re.search(r"\d", text) for text in row.values()):
            break
        for place, text in row.items():
            unit = text.strip("()[] ")
            if text.startswith(("(", "[")) or units.is_unit(unit):
                table.names[place] = table.names[place]._replace(unit=unit)
        sheet.cells = sheet.cells.iloc[1:]


def _first_cell(column: pd.Series) -> str:
    return "" if column.empty or pd.isna(column.iloc[0]) else str(column.iloc[0]).strip()


def _leave_out_invented(raw: RawTracks, table: _Table) -> None:
    if (place := table.place_of(table.program.invented)) is not None:
        flags = cells.trimmed(raw.table[place]).fillna("0").rename(table.sheet.titles[place])
        what = f"they were put in by {table.program.name} to bridge gaps ({flags.name} is true)"
        raw.leave_out(cells.flags(flags), what)


def _read_time(raw: RawTracks, table: _Table, layout: Layout) -> set[int]:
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


def _read_conventions(raw: RawTracks, table: _Table) -> None:
    """Set the units, origin and first frame: as the table states them, or as its program has."""
    program, sheet = table.program, table.sheet
    raw.origin, raw.assumed = program.origin, set(program.assumed)
    raw.guesses = dict(program.guesses)
    if "frame" in raw.table:
        raw.first_frame = program.first_frame
    else:
        raw.assumed.discard("first_frame")
    stated = table.names[table.roles["x"]].unit
    in_column, by_twin = _unit_of_column(table), _read_twins(raw, table)
    unit = next((one for one in (stated, in_column, by_twin) if one is not None), None)
    if unit is not None:
        raw.assumed.discard("unit")
    if program is programs.MATLAB and units.micrometres(unit):
        raw.origin = 0.0
        raw.guesses.pop("origin", None)
    for axis in "zyx":
        if axis in table.roles:
            own = table.names[table.roles[axis]].unit
            raw.units[axis] = next((one for one in (own, unit) if one is not None), program.unit)
    raw.ours = program in (programs.OURS, programs.OUR_LAYOUT)
    raw.stack = sheet.cells.empty and sheet.titles[:3] == ["track_id", "frame", "z"]


def _unit_of_column(table: _Table) -> str | None:
    """Return the unit in a column of units, as Imaris has one."""
    if (place := table.place_of("unit")) is None:
        return None
    stated = cells.trimmed(table.sheet.column(place)).dropna()
    if stated.empty or not (table.program.unit is None or units.micrometres(stated.iloc[0])):
        return None
    differs = stated.str.lower() != stated.iloc[0].lower()
    refuse(stated, differs.to_numpy(bool), f"all rows must share one unit, {stated.iloc[0]}")
    table.roles["unit"] = place  # The column is dropped, since converting makes it untrue.
    return stated.iloc[0]


def _read_twins(raw: RawTracks, table: _Table) -> str | None:
    """Take the pixel size from columns such as x_um beside x, and return the unit of x."""
    sizes = {axis: _twin_ratio(raw, table, axis) for axis in "zyx" if axis in table.roles}
    if not (sizes["x"] and np.isclose(sizes["x"], sizes["y"], rtol=1e-3)):
        return None
    if sizes["x"] in (1, 1e-3) and not units.is_pixel(table.names[table.roles["x"]].unit):
        return "um" if sizes["x"] == 1 else "nm"
    raw.scales["pixel_um"] = sizes["x"]
    if sizes.get("z"):
        raw.scales["slice_um"] = sizes["z"]
    return units.PIXEL


def _twin_ratio(raw: RawTracks, table: _Table, axis: str) -> float:
    """Return the micrometres in one unit of an axis, or 0 if no twin is proportional to it."""
    own = table.names[table.roles[axis]]
    for place, name in enumerate(table.names):
        if name.key != own.key or units.micrometres(own.unit):
            continue
        if not (size := units.micrometres(name.unit)):
            continue
        twin = pd.to_numeric(cells.inferred(table.sheet.cells[place]), errors="coerce")
        pairs = np.c_[raw.table[axis], size * twin.to_numpy(float, na_value=np.nan)]
        plain, physical = pairs[np.isfinite(pairs).all(axis=1)].T
        if plain.any() and (ratio := plain @ physical / (plain @ plain)) > 0:
            is_even = np.abs(physical - ratio * plain).max() < 2e-3 * np.abs(physical).max()
            return float(f"{ratio:.5g}") if is_even else 0.0
    return 0.0


def _read_others(raw: RawTracks, table: _Table, taken: set[int]) -> None:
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


def _read_ids(raw: RawTracks, table: _Table, layout: Layout) -> None:
    column = table.column("track_id")
    ids, absent, were_names = cells.identifiers(column)
    raw.table["track_id"] = ids
    if were_names:
        raw.lineage = {}  # Any parent_ids would name the file's ids, which are replaced.
    if were_names:
        _note_mixed_ids(raw, column[~absent])
    if were_names and "track_name" not in raw.table:
        raw.table["track_name"] = cells.as_text(column).array
    if ids.min(initial=0) == -1:
        absent = absent | (ids == -1)
    raw.leave_out(absent, f"they are in no track ({column.name} is empty or -1)")
    shifts = separate_movies(raw, layout)
    if shifts.any():
        raw.lineage = {}
    if not were_names:
        _read_parents(raw, table, shifts)
    if "track_id" not in layout.mapping and table.program.name is None and not raw.ours:
        raw.assumed.add("columns")
    if "track_id" not in layout.mapping and parse_name(str(column.name)).key in AMBIGUOUS_IDS:
        _refuse_vague_ids(raw.table, str(column.name))


def _note_mixed_ids(raw: RawTracks, column: pd.Series) -> None:
    """A name among numbers may be a slip or a row of totals, which would pass for a track."""
    is_whole = cells.trimmed(column).str.fullmatch(r"-?[0-9]+([.,]0*)?").to_numpy(bool)
    if is_whole.any() and not is_whole.all():
        row = int(is_whole.argmin())
        raw.notes.append(
            f"{column.name} mixes whole numbers with names, such as {str(column.iloc[row])[:60]!r} "
            f"in {place_of(column, row)}, and each name is taken for a track; if it is not one, "
            "fix or remove that row"
        )


def _read_parents(raw: RawTracks, table: _Table, shifts: np.ndarray) -> None:
    """Set the lineage from a column with one parent for each track, such as ultrack's."""
    place = table.place_of(table.program.parent)
    if place is None or "parent_ids" in raw.table:
        return
    parents, absent, were_names = cells.identifiers(table.sheet.column(place).loc[raw.table.index])
    ids = raw.table["track_id"].to_numpy()
    # Programs mark a track without a parent by -1, by 0 or by its own id.
    linked = ~absent & (
        (parents > 0) | ((parents == 0) & (ids == shifts).any() & (parents < 0).any())
    )
    if not were_names:
        pairs = pd.DataFrame({"parent": parents + shifts, "child": ids})[linked].drop_duplicates()
        raw.set_lineage(pairs["parent"], pairs["child"])


def _refuse_vague_ids(points: pd.DataFrame, title: str) -> None:
    """A column named `id` or `label` may also number the points, or hold their class."""
    points = points.rename(columns={} if "frame" in points else {"time_s": "frame"})
    if len(points) > 2 and points["track_id"].is_unique:
        cause = "differs in every row"
    elif 2 * points["frame"][repeated_frames(points)].nunique() > points["frame"].nunique():
        cause = "repeats within most frames, as a class does"
    else:
        return
    raise BadFile(
        f"it has no column of track ids ({title} {cause}); export linked tracks, or give "
        f"{column_option(track_id='NAME')}"
    )
