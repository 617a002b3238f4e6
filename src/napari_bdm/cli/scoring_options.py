"""The options that `score`, `compare` and `sweep` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from napari_bdm.cli.track_options import TrackOptions

if TYPE_CHECKING:
    import pandas as pd

GateOption = Annotated[
    float, typer.Option("--gate", metavar="PX", help="Points match when they are closer than this.")
]
SpeciesOption = Annotated[
    str | None, typer.Option("--species", metavar="NAME", help="Demand only this species.")
]
ZScaleOption = Annotated[
    float,
    typer.Option("--z-scale", metavar="PX", help="Pixels that a slice counts as; 0 ignores z."),
]
TrackerOption = Annotated[
    list[str] | None,
    typer.Option(
        "--tracker",
        metavar="NAME...",
        help="trackpy, laptrack, an installed tracker or FILE.py:FUNCTION, with any settings "
        "after commas, such as trackpy,memory=2. By default trackpy and laptrack.",
    ),
]
# Lets `--tracker a b` mean `--tracker a --tracker b`.
MoreTrackers = Annotated[list[str] | None, typer.Argument(hidden=True, metavar="NAME")]
LinkingOnlyOption = Annotated[
    bool, typer.Option("--linking-only", help="Give the trackers the true detections to link.")
]
MissRateOption = Annotated[
    float,
    typer.Option("--miss-rate", metavar="SHARE", help="Linking only: share of points left out."),
]
ClutterOption = Annotated[
    float,
    typer.Option("--clutter", metavar="RATIO", help="Linking only: false points per true point."),
]
JitterOption = Annotated[
    float, typer.Option("--jitter-px", metavar="PX", help="Linking only: error on each axis.")
]


def chosen_trackers(first: list[str] | None, more: list[str] | None) -> list[str]:
    from napari_bdm.evaluate.trackers.catalogue import BUILT_IN

    return [*(first or []), *(more or [])] or list(BUILT_IN)


def read_truth(path: Path, reading: TrackOptions) -> "pd.DataFrame":
    """Only the movie's scales hold for the truth; the other options describe the results."""
    return TrackOptions(reading.pixel_um, reading.slice_um, reading.interval_s).read(path)
