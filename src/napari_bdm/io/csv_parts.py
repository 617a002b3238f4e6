"""One CSV file from many small tables, so that little of its text is ever in memory."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from napari_bdm.io.csv_table import write_csv

ROWS_PER_PART = 10_000


def write_csv_parts(parts: Iterable[pd.DataFrame], path: Path) -> int:
    """Write tables of the same columns under one header, and return the number of rows.

    The file is written in place, so it belongs in a folder that nobody sees yet.
    """
    scratch, rows = path.with_name(f"part-{path.name}"), 0
    with path.open("wb") as file:
        for part in parts:
            write_csv(part, scratch)
            with scratch.open("rb") as text:
                if file.tell():
                    text.readline()
                file.write(text.read())
            scratch.unlink()
            rows += len(part)
    return rows


def parts_of(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """At least one, so that an empty table has its header."""
    for start in range(0, max(len(table), 1), ROWS_PER_PART):
        yield table.iloc[start : start + ROWS_PER_PART]
