"""Parts of simulated movies that are small enough to be tracked many times."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from napari_bdm.evaluate.trackers.detectors import Detector
from napari_bdm.evaluate.trackers.inputs import ChannelInputs
from napari_bdm.evaluate.trackers.tracker import Tracker
from napari_bdm.evaluate.visibility import demanded, detectable
from napari_bdm.model.rng import stream
from napari_bdm.progress import Progress
from napari_bdm.run.run import Run
from napari_bdm.run.simulation import simulate
from napari_bdm.scenario import Scenario

# A track's length sets its score, so the field shrinks before the frames fall below the usual.
_MOST_FRAMES, _USUAL_FRAMES, _LEAST_FRAMES = 300, 100, 16
_LEAST_SIDE_PX = 64
_MARGIN_PX = 6  # Tracked but not scored, so that a spot that leaves and returns keeps its track.


@dataclass(frozen=True)
class Budget:
    """The most true points, and the most voxels over all frames."""

    points: int
    voxels: int

    def holds(self, used: "Budget", times: int = 1) -> bool:
        return times * used.points <= self.points and times * used.voxels <= self.voxels


class Excerpt(ChannelInputs):
    """The first frames of one channel, in a window. Positions count from the window's corner."""

    def __init__(self, run: Run, channel: str, budget: Budget, progress: Progress) -> None:
        truth = run.tracks
        truth = truth[truth["channel"].astype(str) == channel]
        shape = run.scenario.acquisition.shape
        self.frames, low, high = _extent(truth[detectable(truth)], run.scenario, budget)
        first, stop = np.maximum(low - _MARGIN_PX, 0), np.minimum(high + _MARGIN_PX, shape[-2:])
        # A spot just outside the field may excuse a detection, so the field's own edges cut none.
        self._low = np.where(low > 0, low - first - 0.5, -np.inf)
        self._high = np.where(high < shape[-2:], high - first - 0.5, np.inf)
        self.shape = (*shape[:-2], *(high - low).tolist())
        truth = truth[truth["frame"] < self.frames]
        truth = truth.assign(y=truth["y"] - first[0], x=truth["x"] - first[1])
        self.truth = self.scored_part(truth)
        super().__init__(channel, self.scored_part(truth, _MARGIN_PX), run, None)
        lazy = run.movie[: self.frames, run.channel_names.index(channel)]
        self._movie = _computed(lazy[..., first[0] : stop[0], first[1] : stop[1]], progress)
        self.used = Budget(int(detectable(self.truth).sum()), self.frames * math.prod(self.shape))
        self.lowest_threshold = math.inf
        """Spots are found down to this threshold, so that trials can share them."""
        self._found: dict[tuple[Detector, str], tuple[float, pd.DataFrame]] = {}

    @property
    def visible(self) -> pd.DataFrame:
        return self.truth[demanded(self.truth)]

    def scored_part(self, tracks: pd.DataFrame, margin: float = 0.0) -> pd.DataFrame:
        places = tracks[["y", "x"]].to_numpy()
        return tracks[((places >= self._low - margin) & (places < self._high + margin)).all(axis=1)]

    def track(self, tracker: Tracker, progress: Progress) -> pd.DataFrame:
        """Return the tracks in the scored part. `progress` is only given the chance to cancel."""
        progress(0, 1)
        return self.scored_part(tracker.run(self, lambda *_: progress(0, 1)).tracks)

    def warm_up(self, detector: Detector, sigma_px: Any) -> None:
        """Do nothing, since nothing is timed."""

    def detect(
        self, detector: Detector, sigma_px: Any, threshold: float, progress: Progress
    ) -> pd.DataFrame:
        key = detector, repr(sigma_px)
        if key not in self._found or threshold < self._found[key][0]:
            lowest = min(threshold, self.lowest_threshold)
            self._found[key] = lowest, super().detect(detector, sigma_px, lowest, progress)
        found = self._found[key][1]
        return found[found["strength"] > threshold].reset_index(drop=True)


def simulate_excerpt(
    scenario: Scenario, channel: str, seed: int, budget: Budget, progress: Progress
) -> Excerpt:
    """Simulate and render an excerpt. `progress` is only given the chance to cancel."""
    acquisition = scenario.acquisition
    affordable = max(budget.voxels // math.prod(acquisition.shape), _USUAL_FRAMES)
    frames = min(acquisition.frames, affordable, _MOST_FRAMES)
    waiting: Progress = lambda *_: progress(0, 1)  # noqa: E731
    short = scenario.with_values({"acquisition.frames": frames})
    return Excerpt(simulate(short, seed=seed, progress=waiting), channel, budget, waiting)


def _extent(
    spots: pd.DataFrame, scenario: Scenario, budget: Budget
) -> tuple[int, NDArray, NDArray]:
    """Return the frames and the corners of a window that fit the budget.

    The window lies around a spot drawn at random, so that it is as crowded as a typical spot's
    surroundings are.
    """
    frames, shape = scenario.acquisition.frames, scenario.acquisition.shape
    field, places = np.array(shape[-2:]), spots[["y", "x"]].to_numpy()
    rng = stream(scenario.seed or 0, "excerpt")
    center = rng.choice(places) if len(places) else field / 2
    side = int(field.max())
    while True:
        size = np.minimum(side, field)
        low = np.clip(center - size / 2, 0, field - size).astype(int)
        inside = ((places >= low) & (places < low + size)).all(axis=1)
        points = np.count_nonzero(inside & (spots["frame"].to_numpy() < frames))
        if budget.holds(Budget(int(points), frames * math.prod((*shape[:-2], *size)))):
            break
        if frames > _USUAL_FRAMES:
            frames = max(int(0.95 * frames), _USUAL_FRAMES)
        elif side > _LEAST_SIDE_PX:
            side = max(int(0.95 * side), _LEAST_SIDE_PX)
        elif frames > _LEAST_FRAMES:
            frames = max(int(0.95 * frames), _LEAST_FRAMES)
        else:
            break
    return frames, low, low + size


def _computed(lazy: Any, progress: Progress) -> NDArray:
    parts = []
    for start in range(0, len(lazy), 8):
        progress(start, len(lazy))
        parts.append(lazy[start : start + 8].compute(scheduler="synchronous"))
    return np.concatenate(parts)
