"""Trying settings of one tracker on the same excerpts, and keeping the best."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from napari_bdm.evaluate.options import ScoringOptions
from napari_bdm.evaluate.trackers.failures import FAILURES
from napari_bdm.evaluate.trackers.tracker import Tracker
from napari_bdm.evaluate.tuning.excerpts import Excerpt
from napari_bdm.evaluate.tuning.objective import Objective
from napari_bdm.evaluate.tuning.optimize import Settings
from napari_bdm.progress import Progress

_FAILED = -0.1  # The score of settings with which the tracker fails, since others may work.
_WORTHWHILE = 0.002  # For a smaller gain in HOTA, short tracks are not thrown away.


class Trials:
    """With `min_lengths`, each trial links once and takes the best of those for its `min_length`.

    That setting only filters the result. Left to the optimiser, it would form a narrow ridge with
    the threshold.
    """

    def __init__(
        self,
        tracker: Tracker,
        movies: list[Excerpt],
        options: ScoringOptions,
        min_lengths: Sequence[int] | None,
    ) -> None:
        self._tracker, self._movies, self._min_lengths = tracker, movies, min_lengths
        self._objectives = [Objective(movie.truth, options) for movie in movies]
        self._scored: list[tuple[float, Settings]] = []
        self._failures: list[BaseException] = []

    @property
    def count(self) -> int:
        return len(self._scored) + len(self._failures)

    def run(self, changes: Settings, progress: Progress) -> float:
        """Return the mean HOTA with these changes to the tracker's settings."""
        settings = {**self._tracker.settings, **changes}
        unfiltered = {"min_length": 1} if self._min_lengths else {}
        tracker = replace(self._tracker, settings=settings | unfiltered)
        try:
            results = [movie.track(tracker, progress) for movie in self._movies]
            if self._min_lengths:
                least = settings["min_length"] = self._best_length(results, self._min_lengths)
                results = [_without_short(tracks, least) for tracks in results]
            hota = float(np.mean([*map(Objective.hota, self._objectives, results)]))
        except FAILURES as error:
            self._failures.append(error)
            return _FAILED
        self._scored.append((hota, settings))
        return hota

    def best(self) -> Settings:
        """Return the best settings, the earliest of equals, or raise if every trial failed."""
        if not self._scored:
            raise self._failures[0]
        return max(self._scored, key=lambda trial: trial[0])[1]

    def _best_length(self, results: list[pd.DataFrame], lengths: Sequence[int]) -> int:
        pairs = zip(self._objectives, results, strict=True)
        hota = np.mean([objective.rough_hota(tracks, lengths) for objective, tracks in pairs], 0)
        return lengths[int(np.argmax(hota >= hota.max() - _WORTHWHILE))]


def _without_short(tracks: pd.DataFrame, least: int) -> pd.DataFrame:
    ids = tracks["track_id"].to_numpy()
    return tracks[np.bincount(ids)[ids] >= least]
