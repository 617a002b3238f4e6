"""Notices about tracks that do not look like what was assumed of their file."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from napari_bdm.io.track_formats.options import column_option, option
from napari_bdm.tracks.table import track_ends

_SAMPLE_POINTS = 100_000
_FEWEST_STEPS, _FEWEST_TRACKS = 20, 3
# A camera's field is at most some 100 µm wide at the magnification of single particles, and a
# tracker's error alone makes steps of a tenth of a pixel or more.
_SMALL_FIELD, _SMALL_STEP = 100.0, 0.25
_LARGE_FIELD, _LARGE_STEP = 3000.0, 15.0
_RANDOM_STEP = 0.4  # Unrelated points are about 1.3 times their root-mean-square radius apart.


def doubts(table: pd.DataFrame, assumed: Collection[str]) -> Iterator[str]:
    """Yield a notice for each of the assumptions that the tracks speak against."""
    first = track_ends(table)[0]
    frames = table["frame"].to_numpy()
    if "first_frame" in assumed and frames.all() and (frames[first] == 1).sum() >= _FEWEST_TRACKS:
        yield (
            f"{(frames[first] == 1).sum():,} tracks begin in frame 1 and none in frame 0; if it "
            f"counts frames from 1, give {option('first_frame', 1)}"
        )
    positions = table[["y", "x"]].to_numpy()
    steps = np.hypot(*np.diff(positions[:_SAMPLE_POINTS], axis=0).T)[~first[1:_SAMPLE_POINTS]]
    if len(steps) < _FEWEST_STEPS or first.sum() < _FEWEST_TRACKS:
        return
    step, field = np.median(steps), np.abs(positions).max()
    if "unit" in assumed and (unit := _likelier_unit(step, field)):
        yield (
            f"it names no unit, so positions are taken as pixels, but steps of {step:.2g} in a "
            f"field of {field:,.0f} look like {unit}; if so, give {option('unit', unit)}"
        )
    if "columns" in assumed and step > _RANDOM_STEP * np.sqrt(positions.var(axis=0).sum()):
        yield (
            f"its tracks jump across the field, by {step:.3g} px in a typical step, so the ids may "
            f"not be those of tracks; check them, or give {column_option(track_id='NAME')}"
        )


def _likelier_unit(step: float, field: float) -> str | None:
    if 0 < step < _SMALL_STEP and field < _SMALL_FIELD:
        return "um"
    return "nm" if step > _LARGE_STEP and field > _LARGE_FIELD else None
