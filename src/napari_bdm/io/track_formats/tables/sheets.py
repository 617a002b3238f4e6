"""A table of cells under its headings, whichever kind of file it came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from napari_bdm.io.track_formats.cells import as_cells
from napari_bdm.io.track_formats.raw_tracks import BadFile, check_count, check_size

MAX_COLUMNS = 2000


@dataclass
class Sheet:
    """The cells are text, or numbers where the file stores them as such."""

    titles: list[str]
    cells: pd.DataFrame  # The columns are numbered, and the index is the line or row.
    quoted: list[bool] = field(default_factory=list)  # Which cells of the first row had quotes.
    header: str | None = None  # The place of the headings, for messages.
    language: str = ""  # "MATLAB" or "NumPy", whose customs are assumed if nothing else is known.
    scales: dict[str, float] = field(default_factory=dict)  # Stated outside the table.
    notes: list[str] = field(default_factory=list)

    def column(self, place: int) -> pd.Series:
        return self.cells[place].rename(self.titles[place])

    def headings(self) -> list[str]:
        """Return the titles, with its place for each that is empty or repeated."""
        return [
            title if title and self.titles.index(title) == place else place_title(place)
            for place, title in enumerate(self.titles)
        ]


def place_title(place: int) -> str:
    return f"column {place + 1}"


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table by the shape that it declares, before any of it is unpacked."""
    check_count(rows)
    if columns > MAX_COLUMNS:
        raise BadFile(f"it is past the limit of {MAX_COLUMNS:,} columns")
    check_size(8 * rows * columns)


def sheet_of_columns(columns: Mapping[str, Any], language: str = "") -> Sheet:
    """Make a sheet of NumPy or Arrow arrays of one length."""
    if not columns:
        raise BadFile("its table is empty; export the tracks again")
    table = pa.table({str(place): _arrow(values) for place, values in enumerate(columns.values())})
    cells = as_cells(table, 1 + np.arange(len(table))).rename_axis("row")
    cells.columns = pd.RangeIndex(len(columns))
    return Sheet([title.strip() for title in columns], cells, language=language)


def matrix_columns(matrix: np.ndarray) -> dict[str, np.ndarray]:
    return {place_title(place): values for place, values in enumerate(matrix.T)}


def _arrow(values: Any) -> pa.Array | pa.ChunkedArray:
    if not isinstance(values, np.ndarray):
        return values
    if values.dtype.kind == "S":
        values = np.char.decode(values, "utf-8", "replace")
    if values.dtype.kind == "f":
        values = values.astype(float)
    return pa.array(values.astype(values.dtype.newbyteorder("=")), from_pandas=True)
