"""The unit, origin and first frame of a table: as it states them, or as its program has them."""

import numpy as np
import pandas as pd

from napari_bdm.io.track_formats import cells, units
from napari_bdm.io.track_formats.raw_tracks import RawTracks, refuse
from napari_bdm.io.track_formats.tables import programs
from napari_bdm.io.track_formats.tables.columns import Table


def read_conventions(raw: RawTracks, table: Table) -> None:
    """Set the units, origin and first frame: as the table states them, or as its program has."""
    program, sheet = table.program, table.sheet
    raw.origin, raw.assumed = program.origin, set(program.assumed)
    raw.guesses = dict(program.guesses)
    raw.ours = program in (programs.OURS, programs.OUR_LAYOUT)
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
    raw.stack = sheet.cells.empty and sheet.titles[:3] == ["track_id", "frame", "z"]


def _unit_of_column(table: Table) -> str | None:
    """Return the unit in a column of units, as Imaris has one."""
    if (place := table.find("unit")) is None:
        return None
    stated = cells.trimmed(table.sheet.column(place)).dropna()
    if stated.empty or not (table.program.unit is None or units.micrometres(stated.iloc[0])):
        return None
    differs = stated.str.lower() != stated.iloc[0].lower()
    refuse(stated, differs.to_numpy(bool), f"all rows must share one unit, {stated.iloc[0]}")
    table.roles["unit"] = place  # The column is dropped, since converting makes it untrue.
    return stated.iloc[0]


def _read_twins(raw: RawTracks, table: Table) -> str | None:
    """Take the pixel size from columns such as x_um beside x, and return the unit of x."""
    sizes = {axis: _twin_ratio(raw, table, axis) for axis in "zyx" if axis in table.roles}
    if not (sizes["x"] and np.isclose(sizes["x"], sizes["y"], rtol=1e-3)):
        return None
    is_pixel = raw.ours or units.is_pixel(table.names[table.roles["x"]].unit)
    if sizes["x"] in (1, 1e-3) and not is_pixel:
        return "um" if sizes["x"] == 1 else "nm"
    raw.scales["pixel_um"] = sizes["x"]
    if sizes.get("z"):
        raw.scales["slice_um"] = sizes["z"]
    return units.PIXEL


def _twin_ratio(raw: RawTracks, table: Table, axis: str) -> float:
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
