"""Columns of text turned into numbers and ids. A fault names its line."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from napari_bdm.io.csv_table import to_series
from napari_bdm.io.track_formats.found import refuse
from napari_bdm.tracks.table import whole_ids

_MISSING = pa.array(["", "nan", "na", "n/a", "#n/a", "<na>", "none", "null", "-"])
_NUMBER = r"^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)$"
_GROUPED = r"^[1-9]\d{0,2}([.,]\d{3})+$"
_TRUE = pa.array(["true", "1", "1.0", "yes", "y", "t", "wahr", "vrai"])
_FALSE = pa.array(["false", "0", "0.0", "no", "n", "f", "falsch", "faux"])


def as_cells(columns: pa.Table, lines: np.ndarray) -> pd.DataFrame:
    """A table of text whose index is the line that each row stands on."""
    cells = columns.to_pandas(types_mapper=pd.ArrowDtype)
    return cells.set_axis(pd.Index(lines, name="line"))


def numbers(cells: pd.Series) -> np.ndarray:
    """Floats, with NaN where a cell is empty. Decimal commas are understood."""
    text = _text(cells)
    with suppress(pa.ArrowInvalid):
        return _floats(text)
    text = _cleaned(text)
    commas, points = _mask(pc.match_substring(text, ",")), _mask(pc.match_substring(text, "."))
    text = pc.replace_substring(text, ",", ".")
    refuse(cells, _mask(pc.invert(pc.match_substring_regex(text, _NUMBER))), "it must be a number")
    if commas.any() and points.any():
        refuse(
            cells,
            commas if commas.sum() <= points.sum() else points,
            "the column has both commas and points, so save it with one decimal mark and no "
            "thousands separators",
        )
    return _floats(text)


def counts(cells: pd.Series) -> np.ndarray:
    """Like `numbers`, for a column that counts, where 1,000 must not pass for 1."""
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
    """Whole ids; which cells have none; and whether the ids replace names."""
    text = _text(cells)
    try:
        ids = text.cast(pa.int64())
    except pa.ArrowInvalid:
        # TrackMate marks a spot in no track with ø, which every code page garbles differently.
        text = pc.utf8_trim_whitespace(text)
        marks = pc.match_substring_regex(text, "^([^0-9A-Za-z]{1,2}|.*ø)$")
        ids = pc.if_else(pc.or_(marks, pc.is_null(_cleaned(text))), None, text)
        _refuse_grouped(cells, ids)
        with suppress(pa.ArrowInvalid):
            ids = pc.replace_substring_regex(_cleaned(ids), r"[.,]0*$", "").cast(pa.int64())
        if pa.types.is_string(ids.type):
            with suppress(pa.ArrowInvalid):
                ids = _cleaned(ids).cast(pa.float64()).cast(pa.int64())
    absent = _mask(pc.is_null(ids))
    if pa.types.is_integer(ids.type):
        return np.asarray(ids.fill_null(0)), absent, False
    numbered = np.zeros(len(ids), np.int64)
    numbered[~absent] = whole_ids(ids.drop_null().to_pandas())
    return numbered, absent, True


def flags(cells: pd.Series) -> np.ndarray:
    text = pc.utf8_lower(pc.utf8_trim_whitespace(_text(cells)))
    true, false = _mask(pc.is_in(text, _TRUE)), _mask(pc.is_in(text, _FALSE))
    refuse(cells, ~(true | false), "write True or False")
    return true


def as_text(cells: pd.Series) -> pd.Series:
    return to_series(_text(cells)).set_axis(cells.index)


def inferred(cells: pd.Series) -> pd.Series:
    """A column that we only carry along: numbers or flags if all its cells are, else text."""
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
    return pa.array(cells, pa.string(), from_pandas=True)


def _floats(text: pa.Array) -> np.ndarray:
    return np.asarray(text.cast(pa.float64(), safe=False))


def _mask(condition: pa.Array) -> np.ndarray:
    return np.asarray(condition.fill_null(False))


def _cleaned(text: pa.Array) -> pa.Array:
    """Lower case, a plain minus, no padding, and null for each way of writing 'missing'."""
    text = pc.utf8_ltrim(pc.utf8_lower(pc.utf8_trim_whitespace(text)), "'+")
    text = pc.replace_substring(text, "−", "-")
    return pc.if_else(pc.is_in(text, _MISSING), None, text)


def _with_decimal_points(text: pa.Array) -> pa.Array:
    if pc.any(pc.match_substring(text, ".")).as_py():
        return text
    return pc.replace_substring(_cleaned(text), ",", ".")


def _refuse_grouped(cells: pd.Series, text: pa.Array) -> None:
    """1.000 is one where all cells have decimals, and may be a thousand where some have none."""
    if pc.any(pc.ascii_is_decimal(text)).as_py():
        grouped = _mask(pc.match_substring_regex(text, _GROUPED))
        refuse(cells, grouped, "save whole numbers with no decimals or thousands separators")
