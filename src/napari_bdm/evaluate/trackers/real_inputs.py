"""What a channel of a real movie gives to a tracker. Frames are read as they are needed."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from napari_bdm.errors import InputError
from napari_bdm.evaluate.trackers.detectors import Detector
from napari_bdm.evaluate.trackers.estimates import (
    Clips,
    estimate_linking,
    estimate_sigmas,
    estimate_threshold,
    sample_clips,
)
from napari_bdm.evaluate.trackers.inputs import LINKING_SETTINGS, MAX_MOVIE_BYTES
from napari_bdm.io.movie_readers.movie import Movie
from napari_bdm.progress import Progress
from napari_bdm.scenario import Scenario


@dataclass(frozen=True)
class _Frames:
    """As much of an array, (t, [z], y, x), as a detector uses."""

    movie: Movie
    channel: int
    gain: float

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.movie.frames, *self.movie.shape)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __len__(self) -> int:
        return self.movie.frames

    def __iter__(self) -> Iterator[NDArray]:
        return (self.gain * self.movie.frame(index, self.channel) for index in range(len(self)))


class RealInputs:
    """One channel of a movie that has no truth, and the settings that are estimated from it.

    The estimates build on those of `settings` that are given. `waiting` is called between frames
    that are read outside the detector, so that the work can be cancelled.
    """

    linking_only = False

    def __init__(
        self,
        movie: Movie,
        channel: int,
        settings: Mapping[str, Any],
        slice_px: float,
        scenario: Scenario | None,
        waiting: Progress,
    ) -> None:
        self._movie, self._channel, self._settings = movie, channel, settings
        self._slice_px, self._scenario, self._waiting = slice_px, scenario, waiting

    def has(self, name: str) -> bool:
        return name in ("movie", "scenario", "sigma_px", *LINKING_SETTINGS)

    def get(self, name: str) -> Any:
        if name == "movie":
            return self._whole_movie()
        if name == "scenario":
            if self._scenario is None:
                raise InputError(f"the tracker needs a scenario, and {self._movie.name} has none")
            return self._scenario
        if name == "slice_px":
            return self._slice_px
        return self._sigma_px if name == "sigma_px" else self._linking[name]

    def threshold(self, detector: Detector, sigma_px: Any) -> float:
        return estimate_threshold(self._clips, detector, sigma_px)

    def warm_up(self, detector: Detector, sigma_px: Any) -> None:
        """Do nothing, since nothing is timed."""

    def detect(
        self, detector: Detector, sigma_px: Any, threshold: float, progress: Progress
    ) -> pd.DataFrame:
        frames = _Frames(self._movie, self._channel, self._gain)
        return detector(frames, sigma_px, threshold, progress)

    def _frame(self, index: int) -> NDArray:
        self._waiting(0, 1)
        return self._movie.frame(index, self._channel)

    def _whole_movie(self) -> NDArray:
        movie = self._movie
        size = movie.frames * math.prod(movie.shape) * movie.dtype.itemsize
        if size > MAX_MOVIE_BYTES:
            raise InputError(
                f"a channel of {movie.name} takes {size / 2**30:.1f} GiB, and a tracker that takes "
                f"the whole movie gets at most {MAX_MOVIE_BYTES // 2**30}; use a crop or a range "
                "of frames, or let it take detections"
            )
        pixels = np.empty((movie.frames, *movie.shape), movie.dtype.newbyteorder("="))
        for index in range(movie.frames):
            pixels[index] = self._frame(index)
        return pixels

    @cached_property
    def _samples(self) -> Clips:
        return sample_clips(self._frame, self._movie.frames)

    @cached_property
    def _gain(self) -> float:
        """The factor that makes one grey level at least 1, as the detectors' noise floor assumes.

        Without it, a movie that was scaled to the range 0 to 1 would have no spots.
        """
        if self._movie.dtype.kind != "f":
            return 1.0
        levels = np.unique(self._samples[-1][0]).astype(float)
        if len(levels) < 2:
            return 1.0
        return 1 / float(min(max(np.diff(levels).min(), np.ptp(levels) / 2**16), 1))

    @cached_property
    def _clips(self) -> Clips:
        return [self._gain * clip for clip in self._samples]

    @cached_property
    def _sigma_px(self) -> Any:
        return estimate_sigmas(self._clips)

    @cached_property
    def _linking(self) -> dict[str, Any]:
        sigma_px = self._settings.get("sigma_px") or self._sigma_px
        return estimate_linking(self._clips, sigma_px, self._slice_px)
