"""`napari-bdm score`: one tracker's result against the truth."""

from json import dumps
from pathlib import Path
from typing import Annotated

import typer

from napari_bdm.cli import options
from napari_bdm.cli.inputs import TrackReader


def score(
    truth: Annotated[Path, typer.Argument(help=options.TRACKS_HELP)],
    result: Annotated[Path, typer.Argument(help="The tracker's output, in any of those formats.")],
    gate: options.Gate = 5.0,
    species: options.Species = None,
    z_scale: options.ZScale = 1.0,
    height_scale: options.HeightScale = 0.0,
    event_window: options.EventWindow = 5,
    partial_truth: options.PartialTruth = False,
    json: options.Json = False,
    errors: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save each error, with its place and frame, as CSV."),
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
    """Score a tracker's result: the ISBI 2012 measures, HOTA, IDF1, MOTA, detection and events.

    --unit, --column, --first-frame, --origin and --part describe RESULT. If TRUTH needs them,
    convert it first.

    Example: napari-bdm score my-run trackmate.xml --gate 3
    """
    from napari_bdm.evaluate import scoring
    from napari_bdm.evaluate.score_text import score_text
    from napari_bdm.io.atomic import refuse_existing
    from napari_bdm.io.csv_table import write_csv

    reader = TrackReader(pixel_um, slice_um, interval_s, unit, column, first_frame, origin, part)
    if errors:
        refuse_existing(errors, overwrite)
    true = reader.read_truth(truth)
    found = reader.read(result, scales=true.attrs)
    outcome = scoring.score(
        true,
        found,
        gate=gate,
        species=species,
        z_scale=z_scale,
        height_scale=height_scale,
        event_window=event_window,
        partial_truth=partial_truth,
    )
    if errors:
        write_csv(outcome.errors, errors, overwrite=overwrite)
    print(dumps(outcome.to_dict(), indent=2, allow_nan=False) if json else score_text(outcome))
