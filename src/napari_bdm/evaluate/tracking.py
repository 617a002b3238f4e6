"""Running a tracker on a real movie."""

import warnings
from collections.abc import Sequence
from typing import Any

import pandas as pd

from napari_bdm.errors import InputError, Notice
from napari_bdm.evaluate.stages import stage
from napari_bdm.evaluate.trackers.catalogue import runnable_trackers
from napari_bdm.evaluate.trackers.real_inputs import RealInputs
from napari_bdm.evaluate.trackers.tracker import joined_channels
from napari_bdm.evaluate.tuning.result import Tuning
from napari_bdm.io.movie_readers.movie import Movie, open_movie
from napari_bdm.io.track_formats.conversion import checked_scales
from napari_bdm.progress import Progress, silent
from napari_bdm.run.run import Run


def track(
    movie: Any,
    tracker: Any = "laptrack",
    *,
    channel: int | str | None = None,
    crop: Sequence[int] | None = None,
    frame_range: Sequence[int | None] | None = None,
    axes: str | None = None,
    pixel_um: float | None = None,
    slice_um: float | None = None,
    interval_s: float | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """Find and link the spots of a movie, reading one frame at a time.

    Parameters
    ----------
    movie : path, array-like or Run
        A movie file, a folder of frames, an array or a run.
    tracker : str, callable or Tuning
        A name with optional settings, such as `"trackpy,memory=2"`, the winner that `tune`
        found, or your own. Settings that are not given are estimated from the movie.
    channel : int or str, optional
        The channel's number, from 0, or its name. Default: each channel, on its own.
    crop : (top, bottom, left, right), optional
        The pixels to track. `bottom` and `right` are not included.
    frame_range : (first, stop), optional
        The frames to track. `stop` is not included, and may be None for the end.
    axes : str, optional
        The order of the stored axes, such as "tzyx". It overrules what the file says.
    pixel_um, slice_um, interval_s : float, optional
        The scales. Default: those that the file states. The first two weigh z against x.
    progress : callable, optional
        Called with `(done, total)`. An exception that it raises stops the work.

    Returns
    -------
    pandas.DataFrame
        The track table, in the pixels and frames of the whole movie. It has a column `channel` if
        several were tracked. Its `attrs` hold the known scales, and `settings` by channel.

    Raises
    ------
    InputError
        If the movie cannot be read, or the tracker or one of its settings is unknown.

    Examples
    --------
    >>> import napari_bdm as bdm, numpy as np
    >>> movie = np.random.default_rng(0).poisson(20, (6, 30, 40))
    >>> movie[:, 9:12, 19:22] += 60
    >>> tracks = bdm.track(movie, "kalman")
    >>> len(tracks), tracks[["y", "x"]].mean().round().tolist()
    (6, [10.0, 20.0])
    """
    tracker = tracker.tracker if isinstance(tracker, Tuning) else tracker
    if len(chosen := runnable_trackers(tracker)) > 1:
        raise InputError(f"give one tracker, not {len(chosen)}; compare and tune take several")
    [(name, tracker)] = chosen.items()
    given = checked_scales({"pixel_um": pixel_um, "slice_um": slice_um, "interval_s": interval_s})
    scenario, names = None, {}
    if isinstance(movie, Run):
        scenario, names = movie.scenario, dict(enumerate(movie.channel_names))
        channel = next((index for index in names if names[index] == channel), channel)
        given = checked_scales(dict(scenario.acquisition)) | given
        movie, axes = movie.movie, "tczyx" if scenario.acquisition.is_stack else "tcyx"
    with open_movie(movie, channel=channel, crop=crop, frame_range=frame_range, axes=axes) as part:
        tracker.check_axes(name, len(part.shape))
        scales = checked_scales(part.scales) | given
        slice_px = tracker.settings.get("slice_px") or _slice_px(part, scales)
        results = {}
        for index, label in enumerate(part.channels):
            report = stage(progress, index, len(part.channels))
            inputs = RealInputs(part, index, tracker.settings, slice_px, scenario, report)
            results[names[int(label)] if names else label] = tracker.run(inputs, report)
    tracks = joined_channels({label: result.tracks for label, result in results.items()})
    if len(results) == 1:
        tracks = tracks.drop(columns="channel")
    tracks["frame"] += (frame_range and frame_range[0]) or 0
    if crop is not None:
        tracks[["y", "x"]] += [crop[0], crop[2]]
    if tracks.empty:
        warnings.warn(f"{name} found no tracks in {part.name}", Notice, stacklevel=2)
    tracks.attrs = scales | {"settings": {label: r.settings for label, r in results.items()}}
    stage(progress, len(results) - 1, len(results))(1, 1)
    return tracks


def _slice_px(movie: Movie, scales: dict[str, float]) -> float:
    if len(movie.shape) == 2:
        return 1.0
    if "pixel_um" in scales and "slice_um" in scales:
        return round(scales["slice_um"] / scales["pixel_um"], 6)
    message = "a slice is taken to be as deep as a pixel is wide; give pixel_um and slice_um"
    warnings.warn(message, Notice, stacklevel=3)
    return 1.0
