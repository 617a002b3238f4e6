"""Fits a look-alike to the channels of a movie, and checks the scenario against the movie."""

from dataclasses import replace
from typing import Any

from napari_bdm.calibration.fit_log import Job, Stages
from napari_bdm.calibration.inputs.channels import ChannelMatch
from napari_bdm.calibration.movie_fit import fit as closed_loop
from napari_bdm.calibration.movie_fit.estimates import estimates_of, limits_of
from napari_bdm.calibration.movie_fit.excerpt import read_excerpt
from napari_bdm.calibration.movie_fit.look_alike import SPECIES
from napari_bdm.calibration.movie_fit.survey import survey
from napari_bdm.calibration.movie_fit.with_tracks import combine
from napari_bdm.calibration.validation.movie_check import check_movie
from napari_bdm.calibration.validation.movie_figure import LookAlike
from napari_bdm.io.movie_readers.movie import Movie
from napari_bdm.model.acquisition import Acquisition
from napari_bdm.scenario import Scenario


def stage_count(channels: int, seeds: int) -> int:
    return channels * (sum(closed_loop.ROUNDS) + seeds + 1)


def fit_to_movie(
    movie: Movie,
    acquisition: Acquisition,
    tracked: tuple[Scenario, dict[str, ChannelMatch]] | None,
    job: Job,
    stages: Stages,
) -> tuple[Scenario, list[LookAlike]]:
    """`tracked` is the scenario that was fitted to tracks, and the channel of each species."""
    fit_log = job.fit_log
    if movie.is_compressed:
        fit_log.notice(
            f"{movie.name} has lossy compression, so its noise is not a camera's; the look-alike "
            "only mimics it; use the microscope's own file if you have it"
        )
    names = {0: SPECIES}
    omitted = {"blur"} if "exposure_s" in job.scales else set()
    if tracked:
        names = {match.channel: name for name, match in reversed(tracked[1].items())}
        names = {c: names[c] for c in dict.fromkeys(m.channel for m in tracked[1].values())}
        # The tracks have settled the motion, the exposure and the number of dimensions.
        omitted = {"blur", "defocus", "focal_depth", "slowing"}
    elif len(movie.channels) > 1:
        fit_log.notice(
            f"{movie.name} has {len(movie.channels)} channels, and the first was fitted; "
            f"choose another with channel, from {', '.join(movie.channels)}"
        )
    options: dict[str, Any] = {"mask": job.mask and job.mask.pixels, "offset": job.offset_counts}
    fits = {}
    for channel in names:
        excerpt = read_excerpt(movie, channel, fit_log, stages.check_cancelled)
        surveyed = survey(excerpt, acquisition.voxel_um[0] / acquisition.pixel_um, movie.name)
        span = acquisition.model_copy(update={"frames": excerpt.span})
        fits[channel] = closed_loop.fit_movie(
            excerpt,
            surveyed,
            span,
            omitted=omitted,
            seed=job.seed,
            advance=stages.advance,
            **options,
        )
    if tracked:
        scenario = combine(*tracked, fits)
    else:
        description = f"A look-alike of {fits[0].model.excerpt.span} frames of a movie."
        scenario = Scenario.from_data(fits[0].scenario_data() | {"description": description})
    look_alikes = []
    for index, (channel, fit) in enumerate(fits.items()):
        estimates = estimates_of(fit, names[channel], has_motion=not tracked)
        fit_log.estimates |= estimates | fit_log.estimates
        checked = check_movie(fit, scenario, index, job.seeds, stages.advance)
        if len(fits) > 1:
            rows = (replace(row, group=f"{names[channel]}, {row.group}") for row in checked.rows)
            checked = replace(checked, rows=tuple(rows))
        excerpt, limits = fit.model.excerpt, tuple(limits_of(fit, has_motion=not tracked))
        look_alikes.append(
            LookAlike(excerpt, checked, channel, job.first_frame + excerpt.first, limits)
        )
    return scenario, look_alikes
