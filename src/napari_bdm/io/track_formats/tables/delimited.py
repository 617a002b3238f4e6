"""Splits delimited text into cells, after finding its separator and its header row."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from napari_bdm.io.csv_table import quoted_cells
from napari_bdm.io.track_formats.cells import as_cells
from napari_bdm.io.track_formats.column_names import missing_roles, parse_name
from napari_bdm.io.track_formats.raw_tracks import BadFile, check_count
from napari_bdm.io.track_formats.tables.programs import recognise
from napari_bdm.io.track_formats.tables.sheets import MAX_COLUMNS, Sheet, place_title

MAX_TITLE_LINES = 200
_MAX_LINE_BYTES = 100_000
_SEPARATORS = ",\t;| "
_ROWS_AT_ONCE = 50_000
_SAMPLE_BYTES = 2**18
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_SCALE_TITLES = {("pixelsize", "um"): "pixel_um", ("frameduration", "s"): "interval_s"}


@dataclass
class Header:
    titles: list[str]
    roles: dict[str, int]
    separator: str
    line: int  # The rows begin on the next line.
    end: int  # In bytes.
    has_numbers: bool  # Whether a row of numbers, about as wide, follows within a few lines.


def read_sheet(data: bytes, mapping: Mapping[str, str]) -> Sheet:
    """Split a table. If columns are missing, only its first rows are read, for a preview."""
    header = find_header(data, mapping)
    body = data[header.end :]
    if missing_roles(header.roles, mapping):
        cells = _read_irregular(b"", header)
        with suppress(BadFile):
            cells = _read_cells(body[: body.rfind(b"\n", 0, _SAMPLE_BYTES) + 1], header)
    else:
        cells = _read_cells(body, header)
    cells.columns = pd.RangeIndex(len(header.titles))
    first_rows = body[:_MAX_LINE_BYTES].decode(errors="ignore")
    return Sheet(
        header.titles,
        cells[cells.notna().any(axis=1)],
        quoted_cells(first_rows, len(header.titles)) if header.separator == "," else [],
        f"line {max(header.line, 1)}",
        scales=_scales_above(data[: header.end], header.separator),
    )


def find_header(data: bytes, mapping: Mapping[str, str]) -> Header:
    """Return the first line that has the columns of tracks, or else the likeliest header."""
    by_place = sum(bool(re.fullmatch(r"(column )?\d+", one)) for one in mapping.values()) >= 4
    best = None
    for header in _candidates(data, mapping):
        # Any line of a title has a first and a second word, so places need numbers below them.
        is_title = by_place and not header.has_numbers and header.titles[0] != place_title(0)
        if not missing_roles(header.roles, mapping) and not is_title:
            return header
        if best is None or _header_score(header) > _header_score(best):
            best = header
    if best is None:
        raise BadFile("it is empty; export the tracks again")
    return best


def _header_score(header: Header) -> tuple[int, bool, int]:
    """Rate how much a line looks like the header. Spaces count less, since prose has them too."""
    if header.separator == " " and not header.has_numbers:
        return len(header.roles) - 2, False, 0
    return len(header.roles), header.has_numbers, len(header.titles)


def _candidates(data: bytes, mapping: Mapping[str, str]) -> Iterator[Header]:
    """Yield each of the first lines as a header, once for each separator that it holds."""
    stream = io.BytesIO(data)
    for line in range(1, MAX_TITLE_LINES + 1):
        start = stream.tell()
        text = stream.readline(_MAX_LINE_BYTES).decode(errors="replace").strip("\n")
        if stream.tell() - start == _MAX_LINE_BYTES:
            raise BadFile(
                f"it is past the limit of {_MAX_LINE_BYTES:,} bytes a line", f"line {line}"
            )
        if not text.strip():
            continue
        for separator in [mark for mark in _SEPARATORS if mark in text] or [","]:
            titles = _titles(text.removeprefix("#"), separator)
            if len(titles) > MAX_COLUMNS:
                raise BadFile(f"it is past the limit of {MAX_COLUMNS:,} columns", f"line {line}")
            is_data = _is_data(titles)
            if is_data:  # With no header, columns go by their place.
                titles = [place_title(place) for place in range(len(titles))]
            end = start if is_data else stream.tell()
            numbers = _has_numbers(data, end, separator, titles)
            roles = recognise(titles, mapping)[1]
            yield Header(titles, roles, separator, line - is_data, end, numbers)
            if is_data:
                break


def _has_numbers(data: bytes, start: int, separator: str, titles: list[str]) -> bool:
    """Whether rows of numbers follow, after any rows of units, all as wide as these titles."""
    lines = data[start : start + _MAX_LINE_BYTES].decode(errors="ignore").split("\n", 12)[:12]
    named = max((place + 1 for place, title in enumerate(titles) if title), default=0)
    rows = [row for line in lines if any(row := _titles(line, separator))][:5]
    fitting = all(len(row) >= named and not any(row[len(titles) :]) for row in rows[:2])
    return fitting and any(sum(map(_is_number, row)) >= 3 for row in rows)


def _titles(text: str, separator: str) -> list[str]:
    text = text.strip() if separator == " " else text
    return [
        title.strip()
        for title in next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    ]


def _is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _is_data(row: list[str]) -> bool:
    """Whether a row is mostly numbers, other than pandas' default titles 0, 1, 2, ..."""
    filled = [cell for cell in row if cell]
    is_numeric = sum(map(_is_number, row)) > max(2, len(filled) / 2)
    return is_numeric and filled != list(map(str, range(len(filled))))


def _scales_above(text: bytes, separator: str) -> dict[str, float]:
    """Read the scales that stand under their names above the header, as PALMTracer has them."""
    rows = [_titles(line, separator) for line in text.decode().split("\n")[:-2]]
    stated = {
        _SCALE_TITLES[name]: float(value.replace(",", "."))
        for titles, values in pairwise(filter(any, rows))
        for title, value in zip(titles, values, strict=False)
        if (name := parse_name(title.lower())) in _SCALE_TITLES and _is_number(value)
    }
    return {name: value for name, value in stated.items() if 0 < value < np.inf}


def _read_cells(body: bytes, header: Header) -> pd.DataFrame:
    lines = body.count(b"\n") + (not body.endswith(b"\n"))
    check_count(lines)
    if header.separator == " ":
        body = re.sub(rb"(?m)^ +| +$|(?<= ) +", b"", body)
    cells = _read_regular(body, header, lines)
    return _read_irregular(body, header) if cells is None else cells


def _read_regular(body: bytes, header: Header, lines: int) -> pd.DataFrame | None:
    """Read with Arrow, or return None unless each line is one row with a cell for each title."""
    if re.search(rb'^#|\n#|%b "' % re.escape(header.separator.encode()), body[:_MAX_LINE_BYTES]):
        return None
    names = [str(place) for place in range(len(header.titles))]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=header.separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != lines or (b'"' in body and body.count(b'"') % 2):
        return None
    return as_cells(table, header.line + 1 + np.arange(len(table)))


def _read_irregular(body: bytes, header: Header) -> pd.DataFrame:
    schema = pa.schema([(str(place), pa.string()) for place in range(len(header.titles))])
    parts, lines = [schema.empty_table()], []
    rows = _rows(body, header)
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        lines += [line for line, _ in batch]
        columns = zip(*(row for _, row in batch), strict=True)
        parts.append(pa.table([[cell or None for cell in cells] for cells in columns], schema))
    return as_cells(pa.concat_tables(parts), np.array(lines, np.int64))


def _is_comment(row: list[str], width: int) -> bool:
    """A full row that begins with a spreadsheet's #DIV/0! is not a comment."""
    return row[0].startswith("# " if len(row) >= width else "#")


def _rows(body: bytes, header: Header) -> Iterator[tuple[int, list[str]]]:
    """Rows with their lines, all of the header's width, without comments and empty rows."""
    width = len(header.titles)
    text = io.TextIOWrapper(io.BytesIO(body), encoding="utf-8", newline="")
    reader = csv.reader(text, delimiter=header.separator, strict=True, skipinitialspace=True)
    shortest, last, line = width, None, header.line + 1
    try:
        for row in reader:
            if "".join(row).strip() and not _is_comment(row, width):
                if "".join(row[width:]).strip():
                    raise BadFile(
                        f"{len(row)} cells, but the header names {width}; give each column a "
                        "name, and quote cells that hold the separator",
                        f"line {line}",
                    )
                shortest = min(shortest, last[1]) if last else shortest
                last = line, len(row)
                yield line, row[:width] + [""] * (width - len(row))
            line = header.line + reader.line_num + 1
    except csv.Error as error:
        raise BadFile(
            f"a quoted cell is not closed, or is too long ({error})", f"line {line}"
        ) from error
    # Some programs leave off empty cells at the end of rows, but not on the last row alone.
    named = max(place for place, title in enumerate(header.titles) if title) + 1
    if last and last[1] < min(shortest, named):
        raise BadFile(
            f"only {last[1]} of {named} cells; the file is cut short or has a footer, so export "
            "it again or remove that line",
            f"line {last[0]}",
        )
