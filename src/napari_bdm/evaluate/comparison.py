"""Running several trackers on one run, and scoring each."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from napari_bdm.errors import InputError, Notice
from napari_bdm.evaluate.biology import Biology, Sample, biology_of
from napari_bdm.evaluate.options import ScoringOptions, names_in
from napari_bdm.evaluate.scoring import COUNTS, NUMBERS, Score, quiet_score
from napari_bdm.evaluate.stages import stage
from napari_bdm.evaluate.trackers.catalogue import TrackSource, resolve_trackers
from napari_bdm.evaluate.trackers.failures import FAILURES, failure_text, shielded
from napari_bdm.evaluate.trackers.inputs import ChannelInputs, channel_inputs
from napari_bdm.evaluate.trackers.tracker import Tracker, joined_channels
from napari_bdm.evaluate.trackers.true_detections import DetectionErrors
from napari_bdm.evaluate.visibility import demanded
from napari_bdm.io.track_files import read_tracks
from napari_bdm.progress import Progress, silent
from napari_bdm.run.run import Run
from napari_bdm.tracks.points import MAX_FRAMES
from napari_bdm.tracks.table import SCALES, as_track_table


@dataclass(frozen=True, eq=False)
class Trial:
    """How one tracker did. It has a `score` and `tracks`, or a `failure`."""

    score: Score | None = None
    tracks: pd.DataFrame | None = field(default=None, repr=False)
    seconds: float | None = None
    settings: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By channel, the defaults and settings that it was given."""
    failure: str | None = None
    _samples: tuple[Sample, Sample] | None = field(default=None, repr=False)

    @cached_property
    def biology(self) -> Biology | None:
        """Its measurements beside the true ones. None after a failure, or for a partial truth."""
        return self._samples and biology_of(*self._samples)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of `compare`.

    Attributes
    ----------
    trials : dict
        By tracker, in the order given: its `score`, `tracks`, `seconds`, `settings`, `biology` and
        `failure`.
    table : pandas.DataFrame
        A row for each tracker.

    Examples
    --------
    >>> import napari_bdm as bdm, pandas as pd
    >>> truth = pd.DataFrame({"track_id": 1, "frame": range(4), "y": 0, "x": range(4)})
    >>> bdm.compare(truth, {"half": truth[:2]}).trials["half"].score.recall
    0.5
    """

    trials: dict[str, Trial]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each tracker: its measures and counts, `seconds` and `failure`."""
        rows = [
            {**(vars(trial.score) if trial.score else {}), **vars(trial), "tracker": name}
            for name, trial in self.trials.items()
        ]
        table = pd.DataFrame(rows, columns=["tracker", *NUMBERS, "seconds", "failure"])
        return table.astype({"seconds": float, **dict.fromkeys(COUNTS, "Int64")})

    def to_dict(self) -> dict[str, Any]:
        """Convert the comparison for JSON.

        Returns
        -------
        dict
            By tracker, its score's keys with `seconds`, `settings`, `failure` and `biology`.
        """
        return {
            name: {
                **(trial.score.to_dict() if trial.score else dict.fromkeys(NUMBERS)),
                **{key: getattr(trial, key) for key in ("seconds", "settings", "failure")},
                "biology": trial.biology and trial.biology.to_dict(),
            }
            for name, trial in self.trials.items()
        }

    def __repr__(self) -> str:
        return self.table[["tracker", "hota", "idf1", "alpha", "beta", "failure"]].to_string()


def compare(
    run: Run | pd.DataFrame,
    trackers: Any,
    *,
    gate: float = 5.0,
    species: str | None = None,
    z_scale: float = 1.0,
    height_scale: float = 0.0,
    event_window: int = 5,
    partial_truth: bool = False,
    linking_only: bool = False,
    miss_rate: float = 0.0,
    clutter: float = 0.0,
    jitter_px: float = 0.0,
    progress: Progress = silent,
) -> Comparison:
    """Run each tracker on each channel of a run, and score it against the truth.

    A tracker that fails gives a `Notice`, and the others go on.

    Parameters
    ----------
    run : Run or pandas.DataFrame
        A run, or a table of true tracks if no tracker needs the movie.
    trackers : list or dict
        Each is a name with optional settings, such as `"trackpy,memory=2"`, a callable, or a
        finished result: a track table or a track file. A dict's keys name them.
    gate, species, z_scale, height_scale, event_window, partial_truth
        As for `score`.
    linking_only : bool
        Give the trackers the visible truth as detections, in place of the movie.
    miss_rate, clutter, jitter_px : float
        When linking only: the share of detections left out, the false points added for each
        true one, and the standard deviation of the error on each axis.
    progress : callable, optional
        Called with `(done, total)`.

    Returns
    -------
    Comparison

    Raises
    ------
    InputError
        If a tracker or one of its settings is unknown, or an option is out of range.

    Examples
    --------
    >>> import napari_bdm as bdm, pandas as pd
    >>> truth = pd.DataFrame({"track_id": 1, "frame": range(4), "y": 0, "x": range(4)})
    >>> def link_all(detections):
    ...     return detections.assign(track_id=1)
    >>> bdm.compare(truth, [link_all], linking_only=True).table.hota.tolist()
    [1.0]
    """
    detection_errors = detection_errors_of(linking_only, miss_rate, clutter, jitter_px)
    options = ComparisonOptions(
        gate,
        species,
        z_scale,
        detection_errors,
        height_scale=height_scale,
        event_window=event_window,
        partial_truth=partial_truth,
    )
    comparison = options.run(run, resolve_trackers(trackers), progress)
    for notice in notices_of(comparison):
        warnings.warn(notice, Notice, stacklevel=2)
    return comparison


def notices_of(comparison: Comparison) -> list[str]:
    """List the trackers' failures, and the notices about each result."""
    notices = []
    for name, trial in comparison.trials.items():
        if trial.score is None:
            notices.append(f"{name} failed: {trial.failure}")
        else:
            notices += [f"{name}: {notice}" for notice in trial.score.notices]
    return notices


def detection_errors_of(
    linking_only: bool, miss_rate: float, clutter: float, jitter_px: float
) -> DetectionErrors | None:
    detection_errors = DetectionErrors(miss_rate, clutter, jitter_px)
    if detection_errors != DetectionErrors() and not linking_only:
        raise InputError("misses, clutter and jitter need linking_only (--linking-only)")
    return detection_errors if linking_only else None


def _read_file(path: Path, scales: Any) -> pd.DataFrame:
    return read_tracks(path, **{name: scales.get(name) for name in SCALES})


@dataclass(frozen=True)
class ComparisonOptions(ScoringOptions):
    """The options with which trackers are run and scored."""

    detection_errors: DetectionErrors | None = None
    """The errors added to the true detections when linking only, or None to track the movie."""
    read: Callable[[Path, Any], pd.DataFrame] = _read_file

    def run(
        self,
        run_or_truth: Run | pd.DataFrame,
        trackers: Mapping[str, TrackSource],
        progress: Progress = silent,
    ) -> Comparison:
        run = run_or_truth if isinstance(run_or_truth, Run) else None
        truth = as_track_table(run_or_truth if run is None else run.tracks, "the truth")
        if self.detection_errors:  # The trackers then get no spot that the truth lacks.
            truth = truth.drop(columns="partial_truth", errors="ignore")
        self.check(truth)
        channels = channel_inputs(truth, run, self.species, self.detection_errors)
        stages = len(channels) * (len(trackers) + 1)
        tracks_movie = not self.detection_errors and any(
            isinstance(one, Tracker) for one in trackers.values()
        )
        with shielded(progress) as report:
            reporters = (stage(report, index, stages) for index in range(stages))
            for inputs, loading in zip(channels, reporters, strict=False):
                if tracks_movie and run is not None and run.has_movie:
                    inputs.load_movie(loading)
            trials = {
                name: self._trial(
                    source, truth, list(zip(channels, reporters, strict=False)), run is not None
                )
                for name, source in trackers.items()
            }
        stage(progress, stages - 1, stages)(1, 1)
        first, last = truth["frame"].agg(["min", "max"]) if len(truth) else (0, 0)
        frames = range(run.scenario.acquisition.frames) if run else range(first, last + 1)
        return Comparison(_with_samples(trials, truth, [each.channel for each in channels], frames))

    def _trial(
        self,
        source: TrackSource,
        truth: pd.DataFrame,
        jobs: list[tuple[ChannelInputs, Progress]],
        is_complete: bool,
    ) -> Trial:
        seconds: float | None = None
        settings: dict[str, dict[str, Any]] = {}
        jobs[0][1](0, 1)
        try:
            if isinstance(source, Tracker):
                done = {inputs.channel or "": source.run(inputs, report) for inputs, report in jobs}
                tracks = joined_channels({name: each.tracks for name, each in done.items()})
                seconds = sum(each.seconds for each in done.values())
                settings = {name: each.settings for name, each in done.items()}
            else:
                tracks = self.read(source, truth.attrs) if isinstance(source, Path) else source
            score = quiet_score(truth, tracks, self, is_complete)
        except FAILURES as error:
            return Trial(failure=failure_text(error))
        return Trial(score, as_track_table(tracks), seconds, settings)


def _with_samples(
    trials: dict[str, Trial], truth: pd.DataFrame, channels: list[str | None], frames: range
) -> dict[str, Trial]:
    """Give the trials what their biology is measured on: the channels that were tracked."""
    if len(frames) > MAX_FRAMES:  # The test of regimes takes time for every frame of a gap.
        return trials

    def sample(table: pd.DataFrame) -> Sample:
        if set(names_in(table, "channel")) & set(channels):
            table = table[table["channel"].astype(str).isin(channels)]
        return Sample([table], frames, truth.attrs)

    true = sample(truth[demanded(truth)])
    return {
        name: replace(trial, _samples=(true, sample(trial.tracks)))
        if trial.score and trial.tracks is not None and not trial.score.partial_truth
        else trial
        for name, trial in trials.items()
    }
