"""`napari-bdm inspect`: what a track file is taken for."""

from json import dumps
from pathlib import Path
from typing import Annotated

import typer

from napari_bdm.cli import options
from napari_bdm.cli.inputs import TrackReader

_SHOWN_ROWS, _SHOWN_COLUMNS = 5, 10


def inspect(
    tracks: Annotated[Path, typer.Argument(help=options.TRACKS_HELP)],
    json: options.Json = False,
    pixel_um: options.PixelUm = None,
    slice_um: options.SliceUm = None,
    interval_s: options.IntervalS = None,
    unit: options.Unit = None,
    column: options.Column = None,
    first_frame: options.FirstFrame = None,
    origin: options.Origin = None,
    part: options.Part = None,
) -> None:
    """Tell how a track file is read: its program, columns, unit, origin and first frame.

    If the file cannot be read with these flags, this prints what is known, and then the error.

    Example: napari-bdm inspect spots.csv
    """
    reader = TrackReader(pixel_um, slice_um, interval_s, unit, column, first_frame, origin, part)
    file = reader.file(tracks)
    reading = file.inspect()
    print(dumps(reading.to_dict(), indent=2) if json else reading)
    if not json and not reading.preview.empty:
        rows = reading.preview.head(_SHOWN_ROWS)
        print(f"\n{rows.to_string(index=False, max_cols=_SHOWN_COLUMNS, max_colwidth=20)}")
    file.report()
