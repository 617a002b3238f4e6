"""From real tracks, with a mask and a movie if there are any, to a scenario like them."""

import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from napari_bdm.calibration import inputs, rules
from napari_bdm.calibration.assembly import assemble
from napari_bdm.calibration.check import compare, describe_like, simulations, with_tested_regimes
from napari_bdm.calibration.field import Cell, cell_from_mask, cell_from_points, field_of
from napari_bdm.calibration.findings import Findings
from napari_bdm.calibration.look import calibrate_look
from napari_bdm.calibration.matching import match_msd
from napari_bdm.calibration.movies import Movie, open_movie
from napari_bdm.calibration.result import Calibration
from napari_bdm.calibration.sightings import Shots
from napari_bdm.calibration.species import fit_species
from napari_bdm.errors import InputError, Notice
from napari_bdm.model.image_data import ImageData
from napari_bdm.progress import Progress, silent
from napari_bdm.scenario import Scenario
from napari_bdm.tracks.description import Description, describe_points
from napari_bdm.tracks.points import Points, to_points
from napari_bdm.tracks.table import position_columns


def calibrate(
    tracks: pd.DataFrame | Mapping[str, pd.DataFrame],
    *,
    interval_s: float | None = None,
    pixel_um: float | None = None,
    slice_um: float | None = None,
    cell: Any = None,
    movie: Any = None,
    offset_counts: float | None = None,
    frames: int | None = None,
    min_length: int | None = None,
    birth_density: bool = False,
    seeds: int = 6,
    progress: Progress = silent,
) -> Calibration:
    """Fit a scenario to the tracks of one movie, and check it against them.

    Args:
        tracks: A track table, or one for each species by name.
        interval_s, pixel_um, slice_um: Needed unless the tables' `attrs` hold them.
        cell: A mask, 0 outside the cell, as an array or an image file. Else the points outline it.
        movie: A TIFF file or an array (t, [c], [z], y, x), from which the imaging is fitted.
        offset_counts: The camera's dark level, if known.
        frames: The movie's length, from frame 0. Else it runs from the first point to the last.
        min_length: The fewest frames that the tracker keeps. Else that of the shortest track.
        birth_density: Fit where births happen, in place of uniform births.
        seeds: Simulations in the check; 0 skips it.
    """
    for name, value, least in (
        ("frames", frames, 2),
        ("min_length", min_length, 1),
        ("seeds", seeds, 0),
    ):
        inputs.whole_number(name, value, least)
    if seeds == 1:
        raise InputError("seeds must be 2 or more to show a spread, or 0 to skip the check")
    if offset_counts is not None and not (movie is not None and 0 <= offset_counts < 65_000):
        raise InputError("offset_counts needs a movie, and must be from 0 to 65,000")
    table, tested = inputs.merged(tracks)
    scales = inputs.scales(table, interval_s=interval_s, pixel_um=pixel_um, slice_um=slice_um)
    findings, ndim = Findings(), len(position_columns(table))
    stages = _Stages(progress, 1 + 3 * table["species"].nunique() + seeds)
    with open_movie(movie, ndim) as opened:
        points, place = _stage(table, scales, frames, inputs.mask_of(cell, ndim), opened, findings)
        imaging: dict[str, Any] = {}
        if opened is not None:
            shots = _shots(table, points)
            imaging = calibrate_look(shots, opened, place, offset_counts, findings, stages.tick)
    points = with_tested_regimes(points, tested, stages.tick)
    stages.advance(1)
    fitted = []
    for code, name in enumerate(points.species_names):
        own = points.of_species(code)
        shortest = _min_length(name, own, min_length)
        species = fit_species(
            name,
            own,
            place,
            labelled=name not in tested,
            min_length=shortest,
            findings=findings,
            tick=stages.tick,
        )
        fitted.append(match_msd(species, place, findings, stages.tick))
        stages.advance(3)
    scenario = assemble(fitted, place, imaging, birth_density, findings)
    trackers = {species.name: rules.tracker(species) for species in fitted}
    real = describe_points(
        points,
        name="real",
        center=place.center_px,
        pixel_um=scales["pixel_um"],
        interval_s=scales["interval_s"],
        labelled=not tested,
    )
    simulated: list[Description] = []
    for truth in simulations(scenario, seeds, len(points), stages.tick):
        simulated.append(describe_like(truth, real, trackers, tested, len(simulated), stages.tick))
        stages.advance(1)
    for message in findings.notices:
        warnings.warn(message, Notice, stacklevel=2)
    check, notices = compare(real, simulated), tuple(findings.notices)
    if check:
        alike = sum(row.reproduced for row in check)
        verdict = f"It reproduces {alike} of their {len(check)} descriptors."
        scenario = scenario.model_copy(update={"description": f"{scenario.description} {verdict}"})
    return Calibration(scenario, findings.estimates, check, notices, trackers, real, (*simulated,))


class _Stages:
    """Reports progress in whole stages. `tick` only gives the callback a chance to cancel."""

    def __init__(self, progress: Progress, total: int) -> None:
        self._progress, self._done, self._total = progress, 0, total

    def tick(self) -> None:
        self._progress(self._done, self._total)

    def advance(self, count: int) -> None:
        self._done += count
        self.tick()


def _stage(
    table: pd.DataFrame,
    scales: dict[str, float],
    frames: int | None,
    mask: ImageData | None,
    movie: Movie | None,
    findings: Findings,
) -> tuple[Points, Cell]:
    """The points, and the cell with its field of view."""
    known = movie.shape if movie else () if mask is None else mask.pixels.shape
    if mask is not None and mask.pixels.shape != known[-mask.pixels.ndim :]:
        raise InputError(
            f"the mask has the shape {list(mask.pixels.shape)} and the movie's frames "
            f"{list(known)}; they must match"
        )
    axes = position_columns(table)
    shape, shift = field_of(table[axes].to_numpy(), known, findings)
    depth = scales.get("slice_um", scales["pixel_um"]) / scales["pixel_um"]
    shifted = table.assign(**{axis: table[axis] + by for axis, by in zip(axes, shift, strict=True)})
    points = to_points(shifted, z_scale=depth, frames=frames)
    if points.frames < 2:
        raise InputError("all points are in one frame; calibration needs tracks")
    field = {"frames": points.frames, "shape": shape, **scales}
    probe = {"acquisition": field, "species": {"any": {"any": {"kind": "brownian"}}}}
    acquisition = Scenario.from_data(probe).acquisition
    if mask is None:
        return points, cell_from_points(points, acquisition, findings)
    return points, cell_from_mask(mask, acquisition, points, findings)


def _shots(table: pd.DataFrame, points: Points) -> dict[str, Shots]:
    frame, index = table["frame"].to_numpy(), table[position_columns(table)].to_numpy()
    return {
        name: Shots(points.of_species(code), *(of[points.species == code] for of in (frame, index)))
        for code, name in enumerate(points.species_names)
    }


def _min_length(name: str, points: Points, given: int | None) -> int:
    shortest = int(points.lengths(points.tracks).min())
    if given is not None and given > shortest:
        raise InputError(
            f"min_length is {given}, but {name} has a track of {shortest} frames; "
            "lower it, or drop the shorter tracks"
        )
    if given is not None:
        return given
    # A tracker's limit shows as a crowd of tracks just above it; a lone shortest one is chance.
    near = (points.lengths(points.tracks) < 2 * shortest).sum()
    return shortest if near >= 3 and shortest <= points.frames / 2 else 1
