"""Fits a scenario to a real movie, to real tracks, or to both."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import Any

import pandas as pd

from napari_bdm.calibration.fit_log import FitLog, Job, Stages
from napari_bdm.calibration.from_movie import fit_to_movie, stage_count
from napari_bdm.calibration.from_tracks import fit_tracks
from napari_bdm.calibration.inputs import arguments
from napari_bdm.calibration.inputs.align import acquisition_of, check_mask, points_and_cell
from napari_bdm.calibration.inputs.channels import match_channels
from napari_bdm.calibration.result import Calibration, calibration_of
from napari_bdm.calibration.validation.movie_figure import LookAlike
from napari_bdm.errors import InputError, Notice
from napari_bdm.io.movie_readers.movie import Movie, open_movie
from napari_bdm.model.image_data import ImageData
from napari_bdm.progress import Progress, silent
from napari_bdm.tracks.points import has_flat_z, whole_number
from napari_bdm.tracks.table import position_columns


def calibrate(
    tracks: pd.DataFrame | Mapping[str, pd.DataFrame] | None = None,
    *,
    interval_s: float | None = None,
    pixel_um: float | None = None,
    slice_um: float | None = None,
    cell: Any = None,
    movie: Any = None,
    channel: int | str | None = None,
    crop: Sequence[int] | None = None,
    frame_range: Sequence[int | None] | None = None,
    axes: str | None = None,
    exposure_s: float | None = None,
    offset_counts: float | None = None,
    frames: int | None = None,
    min_length: int | None = None,
    birth_density: bool = False,
    seeds: int = 6,
    seed: int = 0,
    progress: Progress = silent,
) -> Calibration:
    """Fit a scenario to a movie, to its tracks or to both, and check it against them.

    A movie alone is enough. Simulated movies are measured in the same way as the real one, and the
    scenario is adjusted until the two agree. That takes a minute or more.

    Parameters
    ----------
    tracks : pandas.DataFrame or mapping of str to pandas.DataFrame, optional
        A track table, or one table for each species, by name. With a movie, the tracks give the
        species and their motions.
    interval_s, pixel_um, slice_um : float, optional
        The movie's scales. They are required unless the movie's file or the tables state them.
    cell : array or path, optional
        A mask that is 0 outside the cell. The default is the outline of the tracks, or the field.
    movie : array or path, optional
        A movie file, a folder of frames, or an array (t, [c], [z], y, x).
    channel : int or str, optional
        The movie's channel, by its number from 0 or its name. By default, the first channel is
        fitted, or those that the tracks lie on.
    crop : (top, bottom, left, right), optional
        The pixels to fit, without `bottom` and `right`. It cannot be combined with tracks.
    frame_range : (first, stop), optional
        The frames to fit, without `stop`, which may be None. It cannot be combined with tracks.
    axes : str, optional
        The order of the movie's axes, such as "tzyx", if its file does not say.
    exposure_s : float, optional
        The exposure time, which blurs moving spots. By default, it is read or fitted.
    offset_counts : float, optional
        The camera's dark level, if it is known.
    frames : int, optional
        The movie's length, from frame 0. By default, it runs from the first point to the last.
    min_length : int, optional
        The fewest frames of a track that the tracker kept. By default, the shortest track's.
        Shorter tracks are left out, and so are those of one point.
    birth_density : bool
        Whether to fit where births happen. By default, births are uniform in the cell.
    seeds : int
        The number of simulations in the check. 0 skips the check.
    seed : int
        The seed of the movie's fit. The same seed gives the same fit.
    progress : callable, optional
        Called with (done, total). An exception that it raises stops the work.

    Returns
    -------
    Calibration
        The scenario, the estimates with their intervals, and the check.

    Raises
    ------
    InputError
        If a scale is missing, the movie has no spots, the tracks are too few, or they do not match.

    Examples
    --------
    >>> import napari_bdm as bdm
    >>> tracks = bdm.simulate("brownian", seed=1).tracks
    >>> fit = bdm.calibrate(tracks, seeds=0)
    >>> list(fit.scenario.species)
    ['spot']
    """
    choice: dict[str, Any] = {"channel": channel, "crop": crop, "frame_range": frame_range}
    of_tracks = {"frames": frames, "min_length": min_length, "birth_density": birth_density or None}
    _check_arguments(
        tracks, movie, choice | {"axes": axes, "offset_counts": offset_counts}, of_tracks, seeds
    )
    whole_number("seed", seed, 0)
    fit_log = FitLog()
    table, tested = (None, []) if tracks is None else _table_of(tracks, fit_log)
    if table is not None:
        axes = axes or _axes_for(movie, position_columns(table))
    with nullcontext() if movie is None else open_movie(movie, axes=axes, **choice) as opened:
        given = {"interval_s": interval_s, "pixel_um": pixel_um, "slice_um": slice_um}
        scales = _with_exposure(arguments.scales(table, opened, **given), exposure_s, opened)
        mask = _cropped(arguments.mask_of(cell, 2 + ("slice_um" in scales)), crop, opened)
        first_frame = (frame_range[0] or 0) if frame_range else 0
        job = Job(scales, mask, offset_counts, first_frame, seed, seeds, fit_log, progress)
        if table is None:
            assert opened is not None
            result = _of_movie(opened, job)
        else:
            result = _of_tracks(table, tested, opened, frames, min_length, birth_density, job)
    for message in result.notices:
        warnings.warn(message, Notice, stacklevel=2)
    return result


def _of_movie(movie: Movie, job: Job) -> Calibration:
    check_mask(job.mask, movie.shape)
    stages = Stages(job.progress, stage_count(1, job.seeds))
    acquisition = acquisition_of(1, movie.shape, job.scales)
    scenario, look_alikes = fit_to_movie(movie, acquisition, None, job, stages)
    return calibration_of(scenario, None, look_alikes, job.fit_log, job.seeds)


def _of_tracks(
    table: pd.DataFrame,
    tested: list[str],
    movie: Movie | None,
    frames: int | None,
    min_length: int | None,
    birth_density: bool,
    job: Job,
) -> Calibration:
    points, cell = points_and_cell(table, job.scales, frames, job.mask, movie, job.fit_log)
    matches = match_channels(table, movie, job.fit_log) if movie else {}
    channels = len({match.channel for match in matches.values()})
    count = 1 + 3 * len(points.species_names) + job.seeds + stage_count(channels, job.seeds)
    stages = Stages(job.progress, count)
    fit = fit_tracks(points, cell, tested, min_length, birth_density, job, stages)
    scenario, look_alikes = fit.scenario, list[LookAlike]()
    if movie:
        tracked = scenario, matches
        scenario, look_alikes = fit_to_movie(movie, scenario.acquisition, tracked, job, stages)
    return calibration_of(scenario, fit, look_alikes, job.fit_log, job.seeds)


def _table_of(tracks: Any, fit_log: FitLog) -> tuple[pd.DataFrame, list[str]]:
    """Return one table of all species, and those of them that state no regimes."""
    table, tested = arguments.merged(tracks)
    if has_flat_z(table):
        fit_log.notice("all points have the same z, so the tracks are fitted in 2D")
        table = table.drop(columns="z")
    return table, tested


def _with_exposure(
    scales: dict[str, Any], exposure_s: float | None, movie: Movie | None
) -> dict[str, Any]:
    if exposure_s is None and movie and "exposure_s" in movie.scales:
        exposure_s = min(movie.scales["exposure_s"], scales["interval_s"])
    return scales if exposure_s is None else scales | {"exposure_s": exposure_s}


def _check_arguments(
    tracks: Any, movie: Any, of_movie: dict[str, Any], of_tracks: dict[str, Any], seeds: int
) -> None:
    if tracks is None and movie is None:
        raise InputError("there is nothing to calibrate on; give a movie, tracks or both")
    whole_number("seeds", seeds, 0)
    if seeds == 1:
        raise InputError("seeds must be 2 or more to show a spread, or 0 to skip the check")
    for name, least in (("frames", 2), ("min_length", 1)):
        if of_tracks[name] is not None:
            whole_number(name, of_tracks[name], least)
    for options, data, needed in ((of_movie, movie, "a movie"), (of_tracks, tracks, "tracks")):
        for name, value in options.items():
            if value is not None and data is None:
                raise InputError(f"{name} needs {needed}; leave it out")
    if not 0 <= (of_movie["offset_counts"] or 0) < 65_000:
        raise InputError("offset_counts must be from 0 to 65,000")
    for name in ("crop", "frame_range"):
        if of_movie[name] is not None and tracks is not None:
            raise InputError(f"{name} would shift the movie against the tracks; leave one out")


def _axes_for(movie: Any, space: list[str]) -> str | None:
    """An array does not name its axes, but the tracks tell whether it has slices."""
    extra = len(getattr(movie, "shape", ())) - len(space)
    is_colour = extra > 0 and movie.shape[-1] <= 4
    return "tc"[:extra] + "".join(space) if extra in (1, 2) and not is_colour else None


def _cropped(mask: ImageData | None, crop: Sequence[int] | None, movie: Any) -> ImageData | None:
    """A mask may be of the whole frame, or of the crop already."""
    if mask is None or crop is None or mask.pixels.shape[-2:] == movie.shape[-2:]:
        return mask
    return ImageData(mask.pixels[..., crop[0] : crop[1], crop[2] : crop[3]], mask.name)
