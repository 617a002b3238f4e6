"""Chooses among the sheets, variables or tables of a file that holds several."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import partial

import numpy as np

from napari_bdm.io.track_formats.column_names import missing_roles
from napari_bdm.io.track_formats.options import option
from napari_bdm.io.track_formats.raw_tracks import BadFile, Layout, RawTracks, listed
from napari_bdm.io.track_formats.tables.points import read_table
from napari_bdm.io.track_formats.tables.programs import recognise
from napari_bdm.io.track_formats.tables.sheets import Sheet

_FEWEST_COLUMNS, _MOST_UNNAMED_COLUMNS = 4, 64


class Fit(IntEnum):
    """How much a table looks like tracks."""

    OTHER = 0
    POSSIBLE = 1  # Its columns need an answer.
    TRACKS = 2


@dataclass(frozen=True)
class Part:
    """A table in a file. Its values are read only if it is chosen."""

    name: str
    fit: Fit
    read: Callable[[Layout], RawTracks]


def table_part(
    name: str, titles: Sequence[str], load: Callable[[], Sheet], mapping: Mapping[str, str]
) -> Part:
    return Part(name, fit_of(titles, mapping), partial(_read_loaded, load))


def fit_of(titles: Sequence[str], mapping: Mapping[str, str]) -> Fit:
    if not missing_roles(recognise(titles, mapping)[1], mapping):
        return Fit.TRACKS
    return Fit.POSSIBLE if len(titles) >= _FEWEST_COLUMNS else Fit.OTHER


def may_be_table(shape: tuple[int, ...], dtype: np.dtype) -> bool:
    """Whether an array has the shape of a list of points, rather than that of an image."""
    is_matrix = len(shape) == 2 and dtype.kind in "iuf"
    return is_matrix and shape[0] > 0 and _FEWEST_COLUMNS <= shape[1] <= _MOST_UNNAMED_COLUMNS


def read_part(parts: Sequence[Part], layout: Layout) -> RawTracks:
    """Read the part that was asked for, or else the only one that looks like tracks."""
    if not parts:
        raise BadFile(f"this {layout.format} holds no table; give a file of tracks")
    best = max(part.fit for part in parts)
    likely = [part for part in parts if part.fit == best]
    if len(likely) > 1:
        layout.parts = [part.name for part in likely]
    for part in parts:
        # "Sheet1: cell 2" is one of the movies that the sheet pools.
        if layout.asked is not None and f"{layout.asked}: ".startswith(f"{part.name}: "):
            layout.part, layout.asked = part.name, layout.asked[len(part.name) + 2 :] or None
            return part.read(layout)
    if len(likely) == 1:
        return likely[0].read(layout)
    what = "tables of tracks" if best == Fit.TRACKS else "tables, none with the columns of tracks"
    held = f"holds {len(likely)} {what}" if layout.asked is None else f"has no {layout.asked!r}"
    raise BadFile(f"it {held}; give {option('part')}: {listed(layout.parts)}")


def _read_loaded(load: Callable[[], Sheet], layout: Layout) -> RawTracks:
    return read_table(load(), layout)
