"""Tuning one tracker: a search on some seeds, then its scores on others."""

import math
import sys
from contextlib import redirect_stdout
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from napari_bdm.errors import InputError
from napari_bdm.evaluate.biology import Biology, Sample, biology_of
from napari_bdm.evaluate.options import ScoringOptions
from napari_bdm.evaluate.scoring import quiet_score
from napari_bdm.evaluate.stages import stage
from napari_bdm.evaluate.trackers.catalogue import on_this_worker
from napari_bdm.evaluate.trackers.failures import FAILURES, failure_text, shielded
from napari_bdm.evaluate.trackers.tracker import Tracker
from napari_bdm.evaluate.tuning.excerpts import Budget, Excerpt, simulate_excerpt
from napari_bdm.evaluate.tuning.optimize import Settings, maximize
from napari_bdm.evaluate.tuning.space import Range, Space, default_space
from napari_bdm.evaluate.tuning.trials import Trials
from napari_bdm.model.rng import stream
from napari_bdm.progress import Progress, silent
from napari_bdm.scenario import Scenario

SEARCH_BUDGET = Budget(points=9_000, voxels=3_000_000)
SCORING_BUDGET = Budget(points=25_000, voxels=5_000_000)
MOST_SEARCH_MOVIES = 3
_MOST_DETECTIONS = 2.5  # For each true point. A lower threshold only buries the linker in noise.
_MOST_NEIGHBOURS = 1.5  # Other spots within the search. Beyond it, linking takes very long.


@dataclass(frozen=True)
class Entry:
    """A tracker to tune, with the ranges that the user gave for it."""

    name: str
    source: str | Tracker
    portable: str | Tracker
    """The source as a worker gets it. Text, with a script's full path, is resolved there."""
    space: Space


@dataclass(frozen=True)
class Outcome:
    """The best settings and their scores on each fresh seed, or why there are none."""

    settings: Settings = field(default_factory=dict)
    scores: pd.DataFrame | None = None
    biology: Biology | None = None
    frames: int = 0
    failure: str | None = None


@dataclass(frozen=True, kw_only=True)
class Search:
    scenario: Scenario
    channel: str
    options: ScoringOptions
    trials: int
    seeds: int

    @property
    def fresh_seeds(self) -> range:
        """All trackers share them, so that their scores are paired."""
        first = (self.scenario.seed or 0) + MOST_SEARCH_MOVIES
        return range(first, first + self.seeds)

    def run(self, entry: Entry, progress: Progress) -> Outcome:
        with redirect_stdout(sys.stderr), shielded(progress) as report:
            [tracker] = on_this_worker({entry.name: entry.portable}).values()
            movies = self._search_movies(stage(report, 0, 2))
            try:
                settings = self._best_settings(tracker, entry.space, movies, stage(report, 0, 2))
                return self._outcome(replace(tracker, settings=settings), stage(report, 1, 2))
            except FAILURES as error:
                return Outcome(failure=failure_text(error))

    def _search_movies(self, progress: Progress) -> list[Excerpt]:
        """Simulate one movie, or a few if they are small."""
        first, movies = self.scenario.seed or 0, list[Excerpt]()
        simulate = partial(simulate_excerpt, self.scenario, self.channel)
        for seed in range(first, first + MOST_SEARCH_MOVIES):
            movies.append(movie := simulate(seed, SEARCH_BUDGET, progress))
            if len(movie.visible) and not SEARCH_BUDGET.holds(movie.used, len(movies) + 1):
                break
        if not (shown := [movie for movie in movies if len(movie.visible)]):
            raise InputError(
                f"no particle is visible in the channel {self.channel}, so there is nothing to "
                "tune on; make the particles brighter or more numerous"
            )
        return shown

    def _best_settings(
        self, tracker: Tracker, given: Space, movies: list[Excerpt], progress: Progress
    ) -> Settings:
        """Search the user's ranges, and those of every setting that we choose a default for."""
        defaults = _plain(tracker.settings_for(movies[0]), len(movies[0].shape))
        free = {key: value for key, value in defaults.items() if key not in tracker.settings}
        space = default_space(free, movies[0].frames)
        space = _bounded(space, defaults, tracker, movies[0]) | given
        if "threshold" in tracker.detector_keys and "threshold" in space:
            for movie in movies:
                movie.lowest_threshold = min(space["threshold"].extremes)
        lengths = None
        if tracker.built_in and "min_length" in space and "min_length" not in given:
            lengths = space.pop("min_length").values
        trials = Trials(replace(tracker, settings=defaults), movies, self.options, lengths)
        maximize(
            lambda settings: trials.run(settings, stage(progress, trials.count, self.trials)),
            space,
            tracker.own_defaults() | defaults,
            trials=self.trials,
            scattered=self.trials // 3 if given else 0,
            rng=stream(self.scenario.seed or 0, "tuning"),
        )
        return trials.best()

    def _outcome(self, tracker: Tracker, progress: Progress) -> Outcome:
        truths, results, rows, frames = [], [], [], []
        for index, seed in enumerate(self.fresh_seeds):
            report = stage(progress, index, self.seeds)
            movie = simulate_excerpt(self.scenario, self.channel, seed, SCORING_BUDGET, report)
            tracks = movie.track(tracker, report)
            score = quiet_score(movie.truth, tracks, self.options, True)
            rows.append({key: getattr(score, key) for key in ("hota", "recall", "precision")})
            truths.append(movie.visible)
            results.append(tracks)
            frames.append(movie.frames)
        common, scales = range(min(frames)), truths[0].attrs
        truth, result = (Sample(tables, common, scales) for tables in (truths, results))
        scores = pd.DataFrame(rows, self.fresh_seeds)
        if scores["hota"].isna().all():
            raise InputError("no particle is visible in the fresh movies; give more seeds")
        return Outcome(dict(tracker.settings), scores, biology_of(truth, result), len(common))


def _plain(settings: Settings, ndim: int) -> Settings:
    """Return the settings as a user would write them."""
    plain = dict(settings)
    if isinstance(sigma := plain.get("sigma_px"), tuple):
        plain["sigma_px"] = sigma[0] if len(set(sigma)) == 1 else list(sigma)
    if ndim == 2 and plain.get("slice_px") == 1:
        del plain["slice_px"]
    return plain


def _bounded(space: Space, defaults: Settings, tracker: Tracker, movie: Excerpt) -> Space:
    """Narrow the ranges to the settings that cannot make a trial slow. The defaults stay in."""
    bounded = dict(space)
    if isinstance(threshold := space.get("threshold"), Range):
        found = movie.detect(tracker.detector, defaults["sigma_px"], threshold.low, silent)
        strengths = np.sort(movie.scored_part(found)["strength"])[::-1]
        if len(excess := strengths[int(_MOST_DETECTIONS * movie.used.points) :]):
            lowest = min(round(float(excess[0]), 1), defaults["threshold"])
            bounded["threshold"] = replace(threshold, low=max(lowest, threshold.low))
    if isinstance(search := space.get("search_px"), Range):
        density = movie.used.points / movie.frames / math.prod(movie.shape[-2:])
        widest = round(math.sqrt(_MOST_NEIGHBOURS / (math.pi * density)), 1)
        widest = max(widest, defaults["search_px"])
        bounded["search_px"] = replace(search, high=min(widest, search.high))
    return bounded
