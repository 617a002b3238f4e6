"""Which true points a tracker must find, and how far the others can excuse a detection."""

import numpy as np
import pandas as pd

from napari_bdm._typing import Bools, Floats
from napari_bdm.errors import InputError
from napari_bdm.evaluate.measures.pairs import neighbour_distances
from napari_bdm.evaluate.measures.track_arrays import TrackArrays

# A spot below this SNR barely raises the chance of a detection. The first column that a truth has
# decides. The peak pixel's SNR is about a quarter of the matched filter's for a defocused spot.
_LEAST_SNR = {"matched_snr": 1.0, "snr": 0.25}
# A disc out to the k-th nearest of randomly placed spots holds k of them on average. So discs of
# 1/8 of the distance to the third nearest cover 3/64 of the field, under 5%, at any density.
_NEIGHBOUR_RANK = 3
_SHARE_OF_SPACING = 1 / 8
_EXACT_PX = 1e-6


def demanded(truth: pd.DataFrame, species: str | None = None) -> Bools:
    """Mark the rows that a tracker must find."""
    wanted = np.ones(len(truth), dtype=bool)
    if "visible" in truth:
        wanted &= _flags(truth["visible"])
    if species is not None:
        wanted &= (truth["species"].astype(str) == species).to_numpy()
    return wanted


def is_partial(truth: pd.DataFrame) -> bool:
    """Whether the table says that its movie also holds spots which it does not list."""
    return "partial_truth" in truth and bool(_flags(truth["partial_truth"].dropna()).any())


def detectable(truth: pd.DataFrame) -> Bools:
    """Mark the rows that are visible, or that give enough light to cause a detection."""
    dark = numbers_in(truth, "photons") <= 0
    if name := next((name for name in _LEAST_SNR if name in truth), None):
        dark |= numbers_in(truth, name) < _LEAST_SNR[name]
    return demanded(truth) | ~dark


def excusing_radii(truth: pd.DataFrame, points: TrackArrays, gate: float) -> Floats:
    """Return the distance within which each of the truth's points can account for a detection.

    It is the gate for a visible point and 0 for a dark one. Between them are the dim points, whose
    radius shrinks where they crowd, so that a detection placed at random is rarely excused.
    """
    visible, lit = demanded(truth)[points.row], detectable(truth)[points.row]
    dim = lit & ~visible
    radii = np.where(lit, float(gate), 0.0)
    spacing = neighbour_distances(points[dim], gate / _SHARE_OF_SPACING, _NEIGHBOUR_RANK)
    radii[dim] = np.clip(spacing * _SHARE_OF_SPACING, _EXACT_PX, gate)
    return radii


def numbers_in(table: pd.DataFrame, column: str) -> Floats:
    """Return an optional column as floats, with NaN wherever it holds no number."""
    if column not in table:
        return np.full(len(table), np.nan)
    return pd.to_numeric(table[column], errors="coerce").to_numpy(float, na_value=np.nan)


def _flags(column: pd.Series) -> Bools:
    codes, values = pd.factorize(column, use_na_sentinel=False)
    words = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}
    for value in values:
        if str(value).lower() not in words:
            raise InputError(f"the truth's column {column.name} holds {value}; use True and False")
    return np.array([words[str(value).lower()] for value in values], dtype=bool)[codes]
