"""Keeps apart the tracks of several movies that are pooled in one table."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from napari_bdm.io.track_formats.branches import repeated_frames
from napari_bdm.io.track_formats.column_names import parse_name
from napari_bdm.io.track_formats.options import option
from napari_bdm.io.track_formats.raw_tracks import BadFile, Layout, RawTracks, listed
from napari_bdm.tracks.table import other_columns

_MOVIE_NAME = re.compile(
    r"(source|original|input)?(file|movie|video|fov|experiment|well|dataset|series|replicate)"
    r"(name|path|id|idx|index|number|no)?|(original)?imagename|groupnumber|(filename|metadata)\w+"
)
_FEWEST_REPEATS = 0.1  # The share of repeated points that calls for an explanation.
_MOST_CANDIDATES = 12
_JUMP = 5  # A step from one movie to another is at least this many times a long step.


def separate_movies(raw: RawTracks, layout: Layout) -> np.ndarray:
    """Keep the movie that was asked for, or give each movie's tracks ids of their own.

    Returns what was added to each row's id.
    """
    keys = _movie_columns(raw.table)
    if not keys:
        return np.zeros(len(raw.table), np.int64)
    groups = raw.table.groupby(keys, sort=False, dropna=False)
    codes = groups.ngroup().to_numpy()
    names = [", ".join(map(_label, row)) for row in groups.head(1)[keys].itertuples(index=False)]
    prefix = f"{layout.part}: " if layout.parts else ""
    layout.parts += [prefix + name for name in names]
    if layout.asked is not None:
        if layout.asked not in names:
            raise BadFile(
                f"it has no {layout.asked!r}; give {option('part')}: {listed(layout.parts)}"
            )
        raw.table = raw.table[codes == names.index(layout.asked)]
        layout.part, layout.asked = prefix + layout.asked, None
        return np.zeros(len(raw.table), np.int64)
    ids = raw.table["track_id"].to_numpy()
    shifts, renumbered = np.zeros(len(ids), np.int64), ""
    if _spanning(ids, codes):
        shifts, renumbered = codes * (np.ptp(ids) + 1), ", and were given ids of their own"
        raw.table = raw.table.assign(track_id=ids + shifts, track_id_in_file=ids)
    raw.notes.append(
        f"going by {' and '.join(keys)}, it pools {len(names):,} movies ({listed(names)}). Their "
        f"tracks are kept apart{renumbered}, but counts and neighbours mix the movies; to read "
        f"one, give {option('part', prefix + names[0])}"
    )
    return shifts


def _label(value: object) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _movie_columns(table: pd.DataFrame) -> list[str]:
    """Return the columns that tell the movies apart, or none if the table holds one movie."""
    table = table.rename(columns={} if "frame" in table else {"time_s": "frame"})
    others = other_columns(table)
    named = [
        key
        for key in others
        if _MOVIE_NAME.fullmatch(parse_name(key).key) and _is_movie(table, table[key])
    ]
    if (repeats := repeated_frames(table).sum()) > _FEWEST_REPEATS * len(table):
        for keys in _candidates(table, named, others):
            if table.duplicated([*keys, "track_id", "frame"]).sum() < _FEWEST_REPEATS * repeats:
                return keys
    return [max(named, key=lambda key: table[key].nunique())] if named else []


def _candidates(table: pd.DataFrame, named: list[str], others: list[str]) -> Iterator[list[str]]:
    """Yield the columns whose values could be movies, alone and then together."""
    keys = list(dict.fromkeys([*named, *(key for key in others if _is_grouping(table[key]))]))
    keys = keys[:_MOST_CANDIDATES]
    yield from ([key] for key in keys)
    yield from (keys[:count] for count in range(2, len(keys) + 1))


def _is_grouping(column: pd.Series) -> bool:
    """Whether a column has a few values, and is text or keeps each value for many rows."""
    codes, values = pd.factorize(column, use_na_sentinel=False)
    runs = 1 + np.count_nonzero(np.diff(codes))
    is_text = not pd.api.types.is_numeric_dtype(column) and column.name != "regime"
    is_blockwise = bool(runs == len(values) or runs * 20 <= len(column))
    return 1 < len(values) <= len(column) / 2 and (is_text or is_blockwise)


def _spanning(ids: np.ndarray, codes: np.ndarray) -> bool:
    pairs = pd.DataFrame({"id": ids, "movie": codes}).drop_duplicates()
    return bool(pairs["id"].duplicated().any())


def _is_movie(table: pd.DataFrame, column: pd.Series) -> bool:
    """Whether the values are movies. One movie may also be stored as several files in a row."""
    codes, values = pd.factorize(column, use_na_sentinel=False)
    if not 1 < len(values) < len(table):
        return False
    order = np.lexsort((table["frame"], table["track_id"]))
    ids, frames, y, x = (table[key].to_numpy()[order] for key in ("track_id", "frame", "y", "x"))
    linked, changes = np.diff(ids) == 0, np.diff(codes[order]) != 0
    across, within = linked & changes, linked & ~changes
    if not across.any() or (np.diff(frames)[across] == 0).any():
        return True
    steps = np.hypot(np.diff(y), np.diff(x))
    long_step = np.quantile(steps[within], 0.9) if within.any() else np.inf
    return bool(np.median(steps[across]) > _JUMP * long_step)
