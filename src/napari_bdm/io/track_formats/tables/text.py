"""Tracks in delimited text, from a file or from a sheet of a workbook."""

import re
from collections.abc import Mapping

import pandas as pd

from napari_bdm.io.track_formats.icy import with_track_column
from napari_bdm.io.track_formats.raw_tracks import BadFile, Layout, RawTracks
from napari_bdm.io.track_formats.tables.delimited import find_header, read_sheet
from napari_bdm.io.track_formats.tables.parts import Fit, fit_of
from napari_bdm.io.track_formats.tables.points import read_table


def read_text_table(data: bytes, layout: Layout, guessed_code_page: bool = False) -> RawTracks:
    raw = read_table(read_sheet(with_track_column(data), layout.mapping), layout)
    if guessed_code_page and _has_accents(raw.table):
        raw.notes.append(
            "its text is not UTF-8 and was read as Western European; if names look wrong, "
            "save it as UTF-8"
        )
    return raw


def text_fit(head: bytes, mapping: Mapping[str, str]) -> Fit:
    """Judge a table by its first lines."""
    try:
        header = find_header(with_track_column(head), mapping)
    except BadFile:
        return Fit.OTHER
    fit = fit_of(header.titles, mapping)
    is_from_napari = header.titles[0] == "index" and "axis-0" in header.titles
    if fit == Fit.POSSIBLE and (is_from_napari or not header.has_numbers):
        return Fit.OTHER
    return fit


def _has_accents(table: pd.DataFrame) -> bool:
    texts = [map(str, table.columns)]
    texts += [column.dropna().unique() for _, column in table.items() if column.dtype.kind == "O"]
    return any(re.search("[^\0-\x7fµø°²]", text) for group in texts for text in group)
