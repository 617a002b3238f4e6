"""`napari-bdm describe`: the descriptors of one or more sets of tracks."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from napari_bdm.cli import options
from napari_bdm.cli.console import check_plot, save_plot
from napari_bdm.cli.inputs import TrackReader, distinct_names

if TYPE_CHECKING:
    import pandas as pd


def describe(
    tracks: Annotated[
        list[Path], typer.Argument(help=f"{options.TRACKS_HELP} Several go side by side.")
    ],
    json: options.Json = False,
    plot: options.Plot = None,
    estimates: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save each trajectory's fitted parameters as CSV."),
    ] = None,
    frames: options.MovieLength = None,
    center: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="Y X", help="The cell's centre in pixels. Default: the mean start."),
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
    """Describe tracks by regime: births, deaths, lifetimes, MSD, steps, turns and neighbours.

    With --json, one file gives an object, and several give a list of them.

    Example: napari-bdm describe spots.csv my-run --plot descriptors.png
    """
    from napari_bdm.io.atomic import refuse_existing
    from napari_bdm.io.csv_table import write_csv
    from napari_bdm.tracks import description
    from napari_bdm.tracks.description_text import side_by_side

    reader = TrackReader(pixel_um, slice_um, interval_s, unit, column, first_frame, origin, part)
    check_plot(plot, overwrite)
    if estimates:
        refuse_existing(estimates, overwrite)
    found = [
        description.describe(table, name=name, frames=frames, center=center)
        for table, name in zip(_read_all(reader, tracks), distinct_names(tracks), strict=True)
    ]
    if plot:
        save_plot(found[0].figure(*found[1:]), plot, overwrite)
    if estimates:
        write_csv(description.estimates_table(found), estimates, overwrite=overwrite)
    print(description.to_json(found) if json else side_by_side(found))


def _read_all(reader: TrackReader, paths: list[Path]) -> list["pd.DataFrame"]:
    """Read the files. Those with no pixel size take that of the others, or keep micrometres."""
    from napari_bdm.io.track_formats.raw_tracks import UnknownPixelSize, notify

    tables, errors = {}, {}
    for path in paths:
        try:
            tables[path] = reader.read(path)
        except UnknownPixelSize as error:
            errors[path] = error
    sizes = [table.attrs.get("pixel_um") for table in tables.values()]
    for path, refusal in errors.items():
        if None in sizes:  # Micrometres cannot stand beside pixels of an unknown size.
            raise refusal
        size = reader.pixel_um or [*sizes, 1.0][0]
        # An origin is a part of the file's own pixel, whose size is unknown.
        own = reader if reader.pixel_um or reader.origin else replace(reader, origin=0.0)
        tables[path] = own.read(path, {"pixel_um": size, "slice_um": size})
        if not reader.pixel_um:
            scale = "µm" if size == 1 else f"pixels of {size:g} µm, like the other tracks"
            notify(path, f"it states no pixel size, so its lengths are given in {scale}")
    return [tables[path] for path in paths]
