"""The arguments and flags that several commands share, as annotations that typer reads."""

from pathlib import Path
from typing import Annotated, Any

import typer

from napari_bdm.cli.inputs import CROP_FORM, FRAME_RANGE_FORM

TRACKS_HELP = "A track file (a table, XML, MATLAB, GEFF, CTC and more) or a saved run."


def flag(name: str, metavar: str, text: str) -> Any:
    """Declare a flag that takes a value."""
    return typer.Option(name, metavar=metavar, help=text)


# The part of a movie.
Crop = Annotated[
    str | None, flag("--crop", CROP_FORM, "Use these rows and columns, without BOTTOM and RIGHT.")
]
FrameRange = Annotated[
    str | None, flag("--frame-range", FRAME_RANGE_FORM, "Use these frames, from 0, without STOP.")
]
Axes = Annotated[str | None, flag("--axes", "ORDER", "The movie's axes, such as tzyx.")]

# Output.
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
Plot = Annotated[Path | None, flag("--plot", "FILE", "Save a figure, as PNG, SVG or PDF.")]

# Choosing a scenario, and saving its runs.
Scenario = Annotated[str, typer.Argument(help="A preset's name, or a scenario file.")]
Set = Annotated[
    list[str] | None, flag("--set", "KEY=VALUE", "Change a value, such as rules.0.rate_per_s=2.")
]
Seed = Annotated[int | None, flag("--seed", "N", "Replace the scenario's seed.")]
Frames = Annotated[int | None, flag("--frames", "N", "Replace the scenario's number of frames.")]
TracksOnly = Annotated[
    bool, typer.Option("--tracks-only", help="Save the tables, and render no image.")
]
Formats = Annotated[
    list[str] | None,
    flag(
        "--format",
        "FORMAT",
        "Add to ome-tiff and csv; may be repeated. Movies: imagej, ome-zarr, ctc. Tracks: "
        "isbi, trackmate, geff. Previews: mp4, gif. Targets: clean, heatmap, regime-labels, "
        "spotiflow.",
    ),
]

# Running in parallel.
Workers = Annotated[int | None, flag("--workers", "N", "Local processes. Default: one per core.")]
Scheduler = Annotated[
    str | None, flag("--scheduler", "ADDRESS", "Use this Dask cluster, not local processes.")
]

# Reading track files.
PixelUm = Annotated[float | None, flag("--pixel-um", "UM", "Side of a pixel, in micrometres.")]
SliceUm = Annotated[float | None, flag("--slice-um", "UM", "Distance between a stack's slices.")]
IntervalS = Annotated[float | None, flag("--interval-s", "S", "Time between frames, in seconds.")]
Unit = Annotated[str | None, flag("--unit", "UNIT", "Unit of the positions: pixel, um or nm.")]
Column = Annotated[
    list[str] | None,
    flag(
        "--column",
        "OURS=THEIRS",
        "Which column holds track_id, frame, time_s, z, y or x, such as track_id=Cell.",
    ),
]
FirstFrame = Annotated[
    int | None, flag("--first-frame", "N", "The file's number for the movie's first frame.")
]
Origin = Annotated[
    float | None, flag("--origin", "PX", "The file's coordinate for the first pixel's centre.")
]
Part = Annotated[
    str | None,
    flag("--part", "NAME", "The sheet, variable, table or pooled movie to read, of several."),
]
MovieLength = Annotated[
    int | None, flag("--frames", "N", "Frames in the movie. Default: first point to last point.")
]

# Scoring and comparing trackers.
Gate = Annotated[float, flag("--gate", "PX", "Points match when they are closer than this.")]
Species = Annotated[str | None, flag("--species", "NAME", "Score only this species.")]
ZScale = Annotated[float, flag("--z-scale", "PX", "Pixels that a slice counts as; 0 ignores z.")]
HeightScale = Annotated[
    float, flag("--height-scale", "PX", "Pixels that 1 µm of z_um counts as; 0 ignores heights.")
]
EventWindow = Annotated[
    int, flag("--event-window", "FRAMES", "How early or late a merge or split may be found.")
]
PartialTruth = Annotated[
    bool,
    typer.Option("--partial-truth", help="Only some particles are annotated; excuse the others."),
]
Trackers = Annotated[
    list[str] | None,
    flag(
        "--tracker",
        "NAME...",
        "trackpy, laptrack, kalman, an installed tracker or FILE.py:FUNCTION, with any settings "
        "after commas, such as trackpy,memory=2. Default: trackpy and laptrack.",
    ),
]
# This hidden argument lets `--tracker a b` mean `--tracker a --tracker b`.
MoreTrackers = Annotated[list[str] | None, typer.Argument(hidden=True, metavar="NAME")]
LinkingOnly = Annotated[
    bool, typer.Option("--linking-only", help="Give the trackers the true detections to link.")
]
MissRate = Annotated[float, flag("--miss-rate", "SHARE", "Linking only: share of points left out.")]
Clutter = Annotated[float, flag("--clutter", "RATIO", "Linking only: false points per true point.")]
JitterPx = Annotated[float, flag("--jitter-px", "PX", "Linking only: error on each axis.")]
