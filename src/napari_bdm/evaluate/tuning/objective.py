"""HOTA alone, for many results against one truth. It takes a third of a whole score's time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from napari_bdm._typing import Floats
from napari_bdm.evaluate.measures.assignment import best_matching
from napari_bdm.evaluate.measures.candidates import Candidates, find_candidates
from napari_bdm.evaluate.measures.hota_idf1 import identity_measures
from napari_bdm.evaluate.measures.pairs import TrackPairs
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
        return identity_measures(self._candidates(tracks))["hota"]

    def rough_hota(self, tracks: pd.DataFrame, min_lengths: Sequence[int]) -> Floats:
        """Estimate HOTA for each least length of track, from one matching at half the gate."""
        candidates = self._candidates(tracks)
        true, found, pairs = candidates.truth, candidates.result, candidates.pairs
        pairs = pairs[pairs.distance < candidates.gate / 2]
        pairs = pairs[best_matching(pairs.truth, pairs.result, pairs.similarity(candidates.gate))]
        both, lengths = TrackPairs.of(true, found, pairs), found.lengths()
        matches, own = both.total(), lengths[both.result]
        association = matches**2 / (true.lengths()[both.truth] + own - matches)
        least = np.array(min_lengths)[:, None]
        union = len(true) + (lengths >= least) @ lengths - (own >= least) @ matches
        return np.sqrt((own >= least) @ association / np.maximum(union, 1))

    def _candidates(self, tracks: pd.DataFrame) -> Candidates:
        found = self._arrays(tracks, np.ones(len(tracks), bool))
        whole = find_candidates(self._true, found, self._options.gate, self._radii, False)[0]
        return whole.counted()

    def _arrays(self, table: pd.DataFrame, counted: np.ndarray) -> TrackArrays:
        places = (
            table[self._axes].to_numpy(float) * [self._options.z_scale, 1, 1][-len(self._axes) :]
        )
        return TrackArrays.of(table, places, np.zeros(len(table), np.int64), counted)
