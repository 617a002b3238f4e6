"""`napari-bdm convert`: tracks from one format to another."""

from pathlib import Path
from typing import Annotated

import typer

from napari_bdm.cli import options
from napari_bdm.cli.console import counted
from napari_bdm.cli.inputs import TrackReader
from napari_bdm.errors import InputError


def convert(
    source: Annotated[Path, typer.Argument(metavar="IN", help=options.TRACKS_HELP)],
    destination: Annotated[
        Path, typer.Argument(metavar="OUT", help="The file to write: .csv, .xml or .geff.")
    ],
    format: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="FORMAT",
            help="csv, isbi, trackmate or geff. By default OUT's ending decides, and .xml is "
            "ISBI's unless the name holds 'trackmate'.",
        ),
    ] = None,
    image: Annotated[
        Path | None,
        typer.Option("--image", metavar="FILE", help="The movie that TrackMate should open."),
    ] = None,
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
    """Convert any tracker's output to CSV, ISBI XML, TrackMate XML or GEFF.

    Example: napari-bdm convert spots.csv tracks.geff --pixel-um 0.16
    """
    from napari_bdm.io.track_files import output_format, write_tracks
    from napari_bdm.io.track_formats import run_folder

    reader = TrackReader(pixel_um, slice_um, interval_s, unit, column, first_frame, origin, part)
    format = output_format(destination, format, overwrite)
    if image and format != "trackmate":
        raise InputError("only TrackMate's XML names an image; add --format trackmate")
    if image and not image.is_file():
        raise InputError(f"--image {image}: there is no such file")
    tracks = reader.read(source)
    shape = None
    if folder := run_folder.run_folder_of(source):
        acquisition = run_folder.read_acquisition(folder)
        shape = (acquisition.frames, *acquisition.shape)
        movies = (folder / name for name in run_folder.MOVIES)
        image = image or next(filter(Path.is_file, movies), None)
    write_tracks(
        tracks,
        destination,
        format=format,
        image=image and image.resolve(),
        image_shape=shape,
        overwrite=overwrite,
    )
    summary = f"{counted(tracks['track_id'].nunique(), 'track')}, {counted(len(tracks), 'point')}"
    print(f"{destination} ({format}): {summary}")
