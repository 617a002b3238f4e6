"""HOTA alone, for many results against one truth. It takes a third of a whole score's time."""

import numpy as np
import pandas as pd

from napari_bdm.evaluate.measures.candidates import find_candidates
from napari_bdm.evaluate.measures.hota_idf1 import identity_measures
from napari_bdm.evaluate.measures.track_arrays import TrackArrays
from napari_bdm.evaluate.options import ScoringOptions
from napari_bdm.evaluate.scoring import quiet_score
from napari_bdm.evaluate.visibility import demanded, excusing_radii
from napari_bdm.tracks.lineage import PARENTS
from napari_bdm.tracks.table import position_columns


class Objective:
    """Scores track tables against the complete truth of one channel."""

    def __init__(self, truth: pd.DataFrame, options: ScoringOptions) -> None:
        self._truth, self._options, self._axes = truth, options, position_columns(truth)
        self._true = self._arrays(truth, demanded(truth, options.species))
        self._radii = excusing_radii(truth, self._true, options.gate)

    def hota(self, tracks: pd.DataFrame) -> float:
        if PARENTS in self._truth or PARENTS in tracks or position_columns(tracks) != self._axes:
            return quiet_score(self._truth, tracks, self._options, True).hota
        found = self._arrays(tracks, np.ones(len(tracks), bool))
        candidates = find_candidates(self._true, found, self._options.gate, self._radii, False)[0]
        return identity_measures(candidates.counted())["hota"]

    def _arrays(self, table: pd.DataFrame, counted: np.ndarray) -> TrackArrays:
        places = (
            table[self._axes].to_numpy(float) * [self._options.z_scale, 1, 1][-len(self._axes) :]
        )
        return TrackArrays.of(table, places, np.zeros(len(table), np.int64), counted)
