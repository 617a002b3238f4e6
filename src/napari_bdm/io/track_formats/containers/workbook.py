"""Excel and OpenDocument workbooks, read with calamine.

Each sheet becomes comma-separated text with a line for each row, so that titles, rows of units and
numbers stored as text are treated as in any other table.
"""

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

from napari_bdm.errors import import_extra
from napari_bdm.io.track_formats.containers.compression import ZIP
from napari_bdm.io.track_formats.raw_tracks import BadFile, Layout, RawTracks, check_size, damaged
from napari_bdm.io.track_formats.tables.delimited import MAX_TITLE_LINES
from napari_bdm.io.track_formats.tables.parts import Part
from napari_bdm.io.track_formats.tables.text import read_text_table, text_fit

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_CELL_BYTES = 32  # calamine keeps every cell up to the last that is used, also the empty ones.
_ADDRESS = re.compile(rb"""\sr=["']([A-Z]+)(\d+)["']""")


def is_workbook(path: Path, head: bytes) -> bool:
    if not head.startswith(ZIP) or not zipfile.is_zipfile(path):
        return head.startswith(_OLD_EXCEL)
    with damaged("archive"), zipfile.ZipFile(path) as archive:
        return bool({"xl/workbook.xml", "content.xml"} & set(archive.namelist()))


def workbook_parts(path: Path, mapping: Mapping[str, str]) -> list[Part]:
    calamine = import_extra("python_calamine", f"{path}: reading a workbook")
    with damaged("workbook"), path.open("rb") as file:
        if file.read(len(ZIP)) == ZIP:
            _check_unpacked_size(path)
        file.seek(0)
        book = calamine.CalamineWorkbook.from_filelike(file)
        parts = []
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            if sheet.height:
                head = _as_text(islice(_rows(sheet), 2 * MAX_TITLE_LINES))
                parts.append(Part(name, text_fit(head, mapping), partial(_read_sheet, book, name)))
    return parts


def _read_sheet(book: Any, name: str, layout: Layout) -> RawTracks:
    with damaged("workbook"):
        text = _as_text(_rows(book.get_sheet_by_name(name)))
    return read_text_table(text, layout)


def _rows(sheet: Any) -> Iterator[list[Any]]:
    """Yield the rows from cell A1 on, so that lines and columns have the sheet's own numbers."""
    width = sheet.end[1] + 1
    return ([""] * (width - len(row)) + row for row in sheet.iter_rows())


def _as_text(rows: Iterable[list[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        cells = [_plain(cell) for cell in row]
        if cells and isinstance(cells[0], str) and not any(cell != "" for cell in cells[1:]):
            text.write(cells[0] + "\n")  # A CSV that Excel has not split into columns.
        else:
            writer.writerow(cells)
        check_size(text.tell())
    return text.getvalue().encode(errors="replace")


def _plain(cell: Any) -> Any:
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() else cell
    return re.sub(r"[\r\n]+", " ", cell) if isinstance(cell, str) else cell


def _check_unpacked_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        check_size(sum(member.file_size for member in archive.infolist()))
        for name in archive.namelist():
            if name.endswith(".xml"):
                with archive.open(name) as file:
                    _check_extent(file)


def _check_extent(file: IO[bytes]) -> None:
    """Refuse a sheet with a stray cell far from the rest, which would take all the memory."""
    rows = columns = 0
    for piece in _pieces(file):
        if addresses := _ADDRESS.findall(piece):
            letters, numbers = zip(*addresses, strict=True)
            rows = max(rows, *map(int, set(numbers)))
            columns = max(columns, *map(_column_number, set(letters)))
    try:
        check_size(rows * columns * _CELL_BYTES)
    except BadFile as error:
        raise BadFile(f"a sheet spans {rows:,} rows and {columns:,} columns, so {error}") from None


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    """Yield the file in pieces that overlap by more than the length of an address."""
    piece = b""
    while more := file.read(2**22):
        yield (piece := piece[-32:] + more)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(letters[::-1]))
