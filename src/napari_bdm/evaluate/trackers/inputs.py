"""What each channel of a run gives to the trackers."""

from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from napari_bdm.errors import InputError
from napari_bdm.evaluate.trackers.defaults import linking_defaults, preview_threshold, spot_sigmas
from napari_bdm.evaluate.trackers.detectors import Detector
from napari_bdm.evaluate.trackers.estimates import estimate_threshold, sample_clips
from napari_bdm.evaluate.trackers.true_detections import DetectionErrors, true_detections
from napari_bdm.evaluate.visibility import demanded, is_partial
from napari_bdm.model.rng import stream
from napari_bdm.progress import Progress, silent
from napari_bdm.run.run import Run

MAX_MOVIE_BYTES = 2**31
LINKING_SETTINGS = ("search_px", "step_px", "turn_px", "memory", "min_length", "slice_px")
_BYTES_AT_ONCE = 2**23


class Inputs(Protocol):
    """What a tracker may ask of one channel."""

    linking_only: bool

    def has(self, name: str) -> bool:
        """Tell whether a parameter of this name is given a value."""

    def get(self, name: str) -> Any: ...

    def threshold(self, detector: Detector, sigma_px: Any) -> float:
        """Choose the default threshold."""

    def warm_up(self, detector: Detector, sigma_px: Any) -> None:
        """Import and compile the detector, if the tracker is timed."""

    def detect(
        self, detector: Detector, sigma_px: Any, threshold: float, progress: Progress
    ) -> pd.DataFrame: ...


class ChannelInputs:
    """One channel's movie or true detections, and default settings. Each tracker gets a copy."""

    def __init__(
        self,
        channel: str | None,
        truth: pd.DataFrame,
        run: Run | None,
        detection_errors: DetectionErrors | None,
    ) -> None:
        self.channel, self.linking_only = channel, detection_errors is not None
        self._truth, self._run, self._detection_errors = truth, run, detection_errors
        self._movie: NDArray | None = None

    def has(self, name: str) -> bool:
        if name == "detections":
            return self.linking_only
        return name in ("movie", "scenario", "sigma_px", *LINKING_SETTINGS)

    def get(self, name: str) -> Any:
        if name == "detections":
            return self._detections.copy()
        if name in LINKING_SETTINGS:
            return self._linking[name]
        if name == "movie":
            return self.load_movie().copy()
        scenario = self._need_run().scenario
        return scenario if name == "scenario" else spot_sigmas(scenario, str(self.channel))

    def threshold(self, detector: Detector, sigma_px: Any) -> float:
        def detect(frames: NDArray, threshold: float) -> pd.DataFrame:
            return detector(frames, sigma_px, threshold, silent)

        movie = self.load_movie()
        if is_partial(self._truth):  # The preview would take the other spots for false ones.
            clips = sample_clips(movie.__getitem__, len(movie))
            return estimate_threshold(clips, detector, sigma_px)
        return preview_threshold(detect, movie, self._truth)

    def warm_up(self, detector: Detector, sigma_px: Any) -> None:
        detector(self.load_movie()[:1], sigma_px, 5.0, silent)

    def detect(
        self, detector: Detector, sigma_px: Any, threshold: float, progress: Progress
    ) -> pd.DataFrame:
        return detector(self.load_movie(), sigma_px, threshold, progress)

    def load_movie(self, progress: Progress = silent) -> NDArray:
        if self._movie is None:
            run = self._need_run()
            lazy = run.movie[:, run.channel_names.index(str(self.channel))]
            if lazy.nbytes > MAX_MOVIE_BYTES:
                raise InputError(
                    f"a channel of this movie takes {lazy.nbytes / 2**30:.1f} GiB, and trackers "
                    f"get at most {MAX_MOVIE_BYTES // 2**30}; use fewer frames, or link only"
                )
            movie = np.empty(lazy.shape, lazy.dtype)
            step = max(_BYTES_AT_ONCE // movie[0].nbytes, 1)
            for start in range(0, len(movie), step):
                progress(start, len(movie))
                movie[start : start + step] = lazy[start : start + step]
            self._movie = movie
        return self._movie

    def _need_run(self) -> Run:
        if self._run is None:
            raise InputError(
                "this truth has no movie for a tracker to run on; use a simulated run as the "
                "truth, or give trackers the true spots with --linking-only"
            )
        return self._run

    @cached_property
    def _linking(self) -> dict[str, Any]:
        scales = self._truth.attrs
        slice_px = round(scales.get("slice_um", 0) / scales.get("pixel_um", np.inf), 6) or 1.0
        return linking_defaults(self._truth, slice_px, self._detection_errors)

    @cached_property
    def _detections(self) -> pd.DataFrame:
        seed = (self._run and self._run.scenario.seed) or 0
        rng = stream(seed, f"detections of {self.channel}")
        return true_detections(
            self._truth[demanded(self._truth)], self._detection_errors or DetectionErrors(), rng
        )


def channel_inputs(
    truth: pd.DataFrame,
    run: Run | None,
    species: str | None,
    detection_errors: DetectionErrors | None,
) -> list[ChannelInputs]:
    """Return the inputs of each channel that shows the species, or any species."""
    if "channel" not in truth:
        return [ChannelInputs(None, truth, run, detection_errors)]
    shown_in = truth["channel"].astype(str)
    if run is not None:
        names = list(run.scenario.species) if species is None else [species]
        channels = list(map(run.scenario.imaging.channel_of, names))
    else:
        of_species = shown_in if species is None else shown_in[truth["species"] == species]
        channels = list(of_species.unique()) or [""]
    return [
        ChannelInputs(channel, truth[shown_in == channel], run, detection_errors)
        for channel in dict.fromkeys(channels)
    ]
