"""Parses columns of text into numbers and ids. An error names the line."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from napari_bdm.io.csv_table import to_series
from napari_bdm.io.track_formats.raw_tracks import refuse
from napari_bdm.tracks.table import whole_ids

MISSING_WORDS = ("", "nan", "na", "n/a", "#n/a", "<na>", "none", "null", "-")

_MISSING = pa.array(MISSING_WORDS)
_NUMBER = r"^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)$"
_GROUPED = r"^[1-9]\d{0,2}([.,]\d{3})+$"
# TrackMate marks a spot in no track with ø; the rest is what code pages make of that.
_UNTRACKED = "^(ø|Ø|¿|\\?|\ufffd|Ã¸|√∏)$"
_TRUE = pa.array(["true", "1", "1.0", "yes", "y", "t", "wahr", "vrai"])
_FALSE = pa.array(["false", "0", "0.0", "no", "n", "f", "falsch", "faux"])


def as_cells(columns: pa.Table, lines: np.ndarray) -> pd.DataFrame:
    """Return a table of text whose index is each row's line number."""
    cells = columns.to_pandas(types_mapper=pd.ArrowDtype)
    return cells.set_axis(pd.Index(lines, name="line"))


def is_typed(cells: pd.Series) -> bool:
    """Whether the file stores these cells as numbers or booleans, so that they need no parsing."""
    return cells.dtype.kind in "biuf"


def numbers(cells: pd.Series) -> np.ndarray:
    """Parse floats, with NaN where a cell is empty. Decimal commas are understood."""
    if is_typed(cells):
        return _floats(pa.array(cells))
    text = _text(cells)
    with suppress(pa.ArrowInvalid):
        return _floats(text)
    text = _ungrouped(_cleaned(text))
    commas, points = _matches(text, ","), _matches(text, r"\.")
    if 0 < commas.sum() < len(text) / 2 and np.array_equal(commas, _matches(text, _GROUPED)):
        _refuse_grouped(cells, text)
    text = pc.replace_substring(text, ",", ".")
    refuse(cells, _mask(text.is_valid()) & ~_matches(text, _NUMBER), "it must be a number")
    if commas.any() and points.any():
        rarer = commas if commas.sum() <= points.sum() else points
        refuse(cells, rarer, "the column mixes commas and points, so save it with one decimal mark")
    return _floats(text)


def counts(cells: pd.Series) -> np.ndarray:
    """Like `numbers`, but for whole numbers, where "1,000" must not be read as 1."""
    if is_typed(cells):
        return numbers(cells)
    text = _text(cells)
    with suppress(pa.ArrowInvalid):
        return _floats(text.cast(pa.int64()))
    _refuse_grouped(cells, _cleaned(text))
    return numbers(cells)


def required(cells: pd.Series) -> np.ndarray:
    values = numbers(cells)
    refuse(cells, ~np.isfinite(values), "it must be a finite number")
    return values


def identifiers(cells: pd.Series) -> tuple[np.ndarray, np.ndarray, bool]:
    """Return integer ids, a mask of the cells without one, and whether the cells were names."""
    ids = _integers(_text(cells))
    if ids is None:
        text = pc.utf8_trim_whitespace(_text(cells))
        absent = _matches(text, _UNTRACKED) | _mask(_cleaned(text).is_null())
        text = pc.if_else(absent, None, text)
        _refuse_grouped(cells, text)
        ids = _integers(text)
        if ids is None:
            ids = _integers(_with_decimal_points(text), pa.float64())
        if ids is None:
            return _numbered(cells, text, absent), absent, True
    return np.asarray(ids.fill_null(0)), _mask(ids.is_null()), False


def _integers(text: pa.Array, by_way_of: pa.DataType | None = None) -> pa.Array | None:
    with suppress(pa.ArrowInvalid):
        return (text.cast(by_way_of) if by_way_of else text).cast(pa.int64())
    return None


def _numbered(cells: pd.Series, names: pa.Array, absent: np.ndarray) -> np.ndarray:
    words = ~absent & ~_matches(names, _NUMBER)
    if words.sum() < (~absent).sum() / 4:  # such as a row of totals
        refuse(cells, words, "the other ids are numbers, so fix or remove this row")
    ids = np.zeros(len(names), np.int64)
    ids[~absent] = whole_ids(names.drop_null().to_pandas())
    return ids


def flags(cells: pd.Series) -> np.ndarray:
    text = pc.utf8_lower(pc.utf8_trim_whitespace(_text(cells)))
    true, false = _mask(pc.is_in(text, _TRUE)), _mask(pc.is_in(text, _FALSE))
    refuse(cells, ~(true | false), "write True or False")
    return true


def as_text(cells: pd.Series) -> pd.Series:
    return to_series(_text(cells)).set_axis(cells.index)


def trimmed(cells: pd.Series) -> pd.Series:
    text = to_series(pc.utf8_trim_whitespace(_text(cells)))
    return text.set_axis(cells.index).rename(cells.name)


def inferred(cells: pd.Series) -> pd.Series:
    """Parse an extra column as numbers or booleans if all cells allow it, otherwise as text."""
    if is_typed(cells):
        return to_series(pa.array(cells)).set_axis(cells.index)
    text = _text(cells)
    for prepare in (lambda text: text, _cleaned, _with_decimal_points):
        for kind in (pa.int64(), pa.float64(), pa.bool_()):
            with suppress(pa.ArrowInvalid):
                prepare(text[:100]).cast(kind)  # a failing cast is slow, so try a few first
                values = prepare(text).cast(kind)
                values = values.cast(pa.float64()) if values.null_count == len(values) else values
                return to_series(values).set_axis(cells.index)
    return to_series(pc.utf8_trim_whitespace(text)).set_axis(cells.index)


def _text(cells: pd.Series) -> pa.Array:
    if is_typed(cells):
        return pa.array(cells).cast(pa.string())
    return pa.array(cells, pa.string(), from_pandas=True)


def _floats(text: pa.Array) -> np.ndarray:
    return np.asarray(text.cast(pa.float64(), safe=False))


def _mask(condition: pa.Array) -> np.ndarray:
    return np.asarray(condition.fill_null(False))


def _matches(text: pa.Array, pattern: str) -> np.ndarray:
    return _mask(pc.match_substring_regex(text, pattern))


def _cleaned(text: pa.Array) -> pa.Array:
    """Normalise case, minus signs and padding, and turn each spelling of 'missing' into null."""
    text = pc.utf8_ltrim(pc.utf8_lower(pc.utf8_trim_whitespace(text)), "'+")
    text = pc.replace_substring(text, "−", "-")
    return pc.if_else(pc.is_in(text, _MISSING), None, text)


def _ungrouped(text: pa.Array) -> pa.Array:
    """Remove thousands separators, if spaces or a cell such as 1,234.5 identify them."""
    if _matches(text, r"\d[\s\pZ']\d").any():
        text = pc.replace_substring_regex(text, r"[\s\pZ'](\d{3})", r"\1")
    for group, decimal in ((",", r"\."), (r"\.", ",")):
        if _matches(text, rf"^-?\d{{1,3}}({group}\d{{3}})+{decimal}\d+$").any():
            return pc.replace_substring_regex(text, rf"{group}(\d{{3}})\b", r"\1")
    return text


def _with_decimal_points(text: pa.Array) -> pa.Array:
    text = _ungrouped(_cleaned(text))
    return text if _matches(text, r"\.").any() else pc.replace_substring(text, ",", ".")


def _refuse_grouped(cells: pd.Series, text: pa.Array) -> None:
    """Refuse a cell like 1.000 among cells without decimals, where it may mean a thousand."""
    if pc.any(pc.ascii_is_decimal(text)).as_py():
        grouped = _matches(text, _GROUPED)
        refuse(cells, grouped, "that may be a decimal or a thousand, so save it with no separator")
