"""`napari-bdm calibrate`: a scenario that moves and looks like the user's data."""

from json import dumps
from pathlib import Path
from typing import Annotated

import typer

from napari_bdm.cli import options
from napari_bdm.cli.console import check_plot, progress_bar, save_plot
from napari_bdm.cli.inputs import (
    TrackReader,
    distinct_names,
    parse_channel,
    parse_crop,
    parse_frame_range,
)
from napari_bdm.errors import InputError


def calibrate(
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="The scenario file to write.")
    ],
    tracks: Annotated[
        list[Path] | None,
        typer.Argument(help=f"{options.TRACKS_HELP} Several are the species of one movie."),
    ] = None,
    movie: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The real movie: TIFF, a folder of frames, OME-Zarr, MP4, ND2, CZI or LIF.",
        ),
    ] = None,
    channel: Annotated[
        str | None,
        typer.Option(metavar="C", help="The movie's channel: a number from 0, or a name."),
    ] = None,
    crop: options.Crop = None,
    frame_range: options.FrameRange = None,
    axes: options.Axes = None,
    exposure_s: Annotated[
        float | None, typer.Option(metavar="S", help="The exposure of a frame, if known.")
    ] = None,
    cell: Annotated[
        Path | None, typer.Option(metavar="MASK", help="An image that is 0 outside the cell.")
    ] = None,
    offset_counts: Annotated[
        float | None, typer.Option(metavar="COUNTS", help="The camera's dark level, if known.")
    ] = None,
    frames: options.MovieLength = None,
    min_length: Annotated[
        int | None,
        typer.Option(metavar="N", help="Leave out tracks of fewer frames. Default: inferred."),
    ] = None,
    birth_density: Annotated[
        bool, typer.Option("--birth-density", help="Fit where births happen, not a uniform rate.")
    ] = False,
    seeds: Annotated[
        int, typer.Option(metavar="N", help="Simulations in the check; 0 skips it.")
    ] = 6,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same fit.")] = 0,
    json: options.Json = False,
    plot: options.Plot = None,
    overwrite: options.Overwrite = False,
    pixel_um: options.PixelUm = None,
    slice_um: options.SliceUm = None,
    interval_s: options.IntervalS = None,
    unit: options.Unit = None,
    column: options.Column = None,
    first_frame: options.FirstFrame = None,
    origin: options.Origin = None,
    part: options.Part = None,
) -> None:
    """Fit a scenario to a real movie, its tracks or both, and report real beside simulated.

    Example: napari-bdm calibrate --movie cell.tif -o mine.yaml --plot report.png

    Example: napari-bdm calibrate spots.csv -o mine.yaml --interval-s 0.14 --pixel-um 0.16
    """
    from napari_bdm.calibration import calibrate as calibration
    from napari_bdm.io.atomic import refuse_existing
    from napari_bdm.io.scenario_file import save_scenario

    reader = TrackReader(pixel_um, slice_um, interval_s, unit, column, first_frame, origin, part)
    if not tracks and movie is None:
        raise InputError(
            "there is nothing to fit; give a movie (--movie FILE), track files or both"
        )
    box, span = parse_crop(crop), parse_frame_range(frame_range)
    refuse_existing(output, overwrite)
    check_plot(plot, overwrite)
    tracks = tracks or []
    tables = dict(zip(distinct_names(tracks), map(reader.read, tracks), strict=True))
    with progress_bar("Calibrating") as progress:
        result = calibration.calibrate(
            tables or None,
            interval_s=interval_s,
            pixel_um=pixel_um,
            slice_um=slice_um,
            cell=cell,
            movie=movie,
            channel=parse_channel(channel),
            crop=box,
            frame_range=span,
            axes=axes,
            exposure_s=exposure_s,
            offset_counts=offset_counts,
            frames=frames,
            min_length=min_length,
            birth_density=birth_density,
            seeds=seeds,
            seed=seed,
            progress=progress,
        )
    save_scenario(result.scenario, output, overwrite=overwrite)
    if plot:
        save_plot(result.figure(), plot, overwrite)
    print(dumps(result.to_dict(), indent=2, allow_nan=False) if json else result)
