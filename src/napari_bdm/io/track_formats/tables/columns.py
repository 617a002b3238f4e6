"""Finds a sheet's program and columns, or says which columns it lacks."""

import re
from dataclasses import dataclass

import pandas as pd

from napari_bdm.io.track_formats import cells, units
from napari_bdm.io.track_formats.column_names import Name, missing_roles
from napari_bdm.io.track_formats.options import column_option, option
from napari_bdm.io.track_formats.raw_tracks import BadFile, Layout, listed
from napari_bdm.io.track_formats.tables import programs
from napari_bdm.io.track_formats.tables.column_guess import guess_roles
from napari_bdm.io.track_formats.tables.sheets import Sheet, place_title

_MAX_SUBTITLES = 3  # TrackMate: name, short name, unit


@dataclass
class Table:
    """A sheet with its program, the name of each column and the place of each role."""

    sheet: Sheet
    program: programs.Program
    roles: dict[str, int]
    names: list[Name]

    def column(self, role: str) -> pd.Series:
        return self.sheet.column(self.roles[role])

    def find(self, key: str) -> int | None:
        """Return the place of the column with this name, in the form of `Name.key`."""
        keys = [name.key for name in self.names]
        return keys.index(key) if key and key in keys else None


def require_columns(table: Table, layout: Layout) -> None:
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


def read_unit_rows(table: Table) -> None:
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
