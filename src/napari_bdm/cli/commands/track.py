"""`napari-bdm track`: a tracker on a real movie."""

import shlex
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from napari_bdm.cli import options
from napari_bdm.cli.console import counted, progress_bar
from napari_bdm.cli.inputs import (
    parse_channel,
    parse_crop,
    parse_frame_range,
)


def track(
    movie: Annotated[
        Path,
        typer.Argument(help="TIFF, a folder of frames, OME-Zarr, MP4, ND2, CZI, LIF or a run."),
    ],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="TRACKS", help="The file: .csv, .xml or .geff."),
    ],
    tracker: Annotated[
        str,
        options.flag(
            "--tracker",
            "NAME,SETTING=VALUE,...",
            "trackpy, laptrack, kalman, an installed tracker or FILE.py:FUNCTION, as tune prints "
            "it. Settings that are left out are estimated from the movie.",
        ),
    ] = "laptrack",
    format: Annotated[
        str | None,
        options.flag("--format", "FORMAT", "csv, isbi, trackmate or geff. Default: by the ending."),
    ] = None,
    channel: Annotated[
        str | None,
        options.flag("--channel", "C", "A number from 0, or a name. Default: each channel."),
    ] = None,
    crop: options.Crop = None,
    frame_range: options.FrameRange = None,
    axes: options.Axes = None,
    pixel_um: options.PixelUm = None,
    slice_um: options.SliceUm = None,
    interval_s: options.IntervalS = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Track the spots of a movie, and write the tracks in the pixels of the whole movie.

    Example: napari-bdm track cell.tif -o tracks.csv --tracker laptrack,threshold=4.2,memory=3
    """
    from napari_bdm.evaluate import tracking
    from napari_bdm.evaluate.trackers.catalogue import split_text, tracker_text
    from napari_bdm.evaluate.trackers.failures import blamed
    from napari_bdm.io.movie_readers.movie import open_movie
    from napari_bdm.io.track_files import output_format, write_tracks

    format = output_format(output, format, overwrite)
    with redirect_stdout(sys.stderr), blamed(tracker), progress_bar("Tracking") as progress:
        tracks = tracking.track(
            movie,
            tracker,
            channel=parse_channel(channel),
            crop=parse_crop(crop),
            frame_range=parse_frame_range(frame_range),
            axes=axes,
            pixel_um=pixel_um,
            slice_um=slice_um,
            interval_s=interval_s,
            progress=progress,
        )
    image, shape = None, None
    if format == "trackmate" and movie.is_file():
        with open_movie(movie, axes=axes) as whole:
            image, shape = movie.resolve(), (whole.frames, *whole.shape)
    write_tracks(tracks, output, format=format, image=image, image_shape=shape, overwrite=overwrite)
    summary = f"{counted(tracks['track_id'].nunique(), 'track')}, {counted(len(tracks), 'point')}"
    print(f"{output} ({format}): {summary}")
    used = tracks.attrs["settings"]
    for name, settings in used.items():
        text = shlex.quote(tracker_text(split_text(tracker)[0], settings))
        print(f"--channel {shlex.quote(name)} " * (len(used) > 1) + f"--tracker {text}")
