"""`napari-bdm compare`: several trackers on one run."""

import sys
import warnings
from contextlib import redirect_stdout
from json import dumps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from napari_bdm.cli import options
from napari_bdm.cli.console import progress_bar
from napari_bdm.cli.inputs import TrackReader, chosen_scenario, chosen_trackers
from napari_bdm.errors import InputError, Notice

if TYPE_CHECKING:
    import pandas as pd

    from napari_bdm.run.run import Run


def compare(
    run: Annotated[
        str,
        typer.Argument(help="A saved run; a preset or scenario file to simulate; or true tracks."),
    ],
    more_trackers: options.MoreTrackers = None,
    tracker: options.Trackers = None,
    gate: options.Gate = 5.0,
    species: options.Species = None,
    z_scale: options.ZScale = 1.0,
    height_scale: options.HeightScale = 0.0,
    event_window: options.EventWindow = 5,
    partial_truth: options.PartialTruth = False,
    linking_only: options.LinkingOnly = False,
    miss_rate: options.MissRate = 0.0,
    clutter: options.Clutter = 0.0,
    jitter_px: options.JitterPx = 0.0,
    settings: options.Set = None,
    seed: options.Seed = None,
    frames: options.Frames = None,
    json: options.Json = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Save the table as CSV.")
    ] = None,
    overwrite: options.Overwrite = False,
    pixel_um: options.PixelUm = None,
    slice_um: options.SliceUm = None,
    interval_s: options.IntervalS = None,
    unit: options.Unit = None,
    column: options.Column = None,
    first_frame: options.FirstFrame = None,
    origin: options.Origin = None,
) -> None:
    """Run trackers on a movie, and score each against its truth.

    A track file may stand for a tracker; the options from --pixel-um on describe such files.

    Example: napari-bdm compare my-run --tracker trackpy laptrack,memory=2 trackmate.xml
    """
    from napari_bdm.evaluate.biology import biology_parts
    from napari_bdm.evaluate.comparison import ComparisonOptions, detection_errors_of, notices_of
    from napari_bdm.evaluate.score_text import aligned, comparison_text
    from napari_bdm.evaluate.trackers.catalogue import resolve_trackers
    from napari_bdm.io.atomic import refuse_existing
    from napari_bdm.io.csv_table import write_csv

    reader = TrackReader(pixel_um, slice_um, interval_s, unit, column, first_frame, origin)
    if output:
        refuse_existing(output, overwrite)
    detection_errors = detection_errors_of(linking_only, miss_rate, clutter, jitter_px)
    chosen = ComparisonOptions(
        gate,
        species,
        z_scale,
        detection_errors,
        reader.read,
        height_scale=height_scale,
        event_window=event_window,
        partial_truth=partial_truth,
    )
    # What a tracker prints must not end up in the JSON.
    with redirect_stdout(sys.stderr):
        trackers = resolve_trackers(chosen_trackers(tracker, more_trackers))
        source = _truth(run, (settings, seed, frames), reader)
        with progress_bar("Tracking") as progress:
            comparison = chosen.run(source, trackers, progress)
    for notice in notices_of(comparison):
        warnings.warn(notice, Notice, stacklevel=1)
    if json:
        print(dumps(comparison.to_dict(), indent=2, allow_nan=False, default=str))
    if not any(trial.score for trial in comparison.trials.values()):
        raise InputError("no tracker gave a result; the notices above say why")
    if not json:
        print(comparison_text(comparison))
        if found := {name: t.biology for name, t in comparison.trials.items() if t.biology}:
            rows, effects = biology_parts(found)
            print("", *aligned(rows), "", *effects, sep="\n")
    if output:
        write_csv(comparison.table, output, overwrite=overwrite)


def _truth(name: str, changes: tuple[Any, Any, Any], reader: TrackReader) -> "Run | pd.DataFrame":
    from napari_bdm.run.loading import load_run
    from napari_bdm.run.resolve import resolve
    from napari_bdm.run.simulation import simulate

    kind, folder = resolve(name, presets_first=False)
    if kind == "scenario":
        return simulate(chosen_scenario(name, *changes))
    if any(change is not None for change in changes):
        raise InputError(f"--set, --seed and --frames change a scenario, but {name} is not one")
    if kind == "run" and folder:
        return load_run(folder)
    return reader.read_truth(Path(name).expanduser())
