"""Notices about tracks that do not look like what was assumed of their file."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from napari_bdm.io.track_formats import units
from napari_bdm.io.track_formats.options import column_option, option
from napari_bdm.io.track_formats.raw_tracks import RawTracks
from napari_bdm.tracks.table import track_ends

_SAMPLE_POINTS = 100_000
_FEWEST_STEPS, _FEWEST_TRACKS = 20, 3
# A camera's field is at most some 100 µm wide at the magnification of single particles, and a
# tracker's error alone makes steps of a tenth of a pixel or more.
_SMALL_FIELD, _SMALL_STEP = 100.0, 0.25
_LARGE_FIELD, _LARGE_STEP = 3000.0, 15.0
_JUMP = 50  # In long steps, or in pixels if those are shorter.
_PLURALS = {"pixel": "pixels", "um": "micrometres", "nm": "nanometres"}
_RANDOM_STEP = 0.4  # Unrelated points are about 1.3 times their root-mean-square radius apart.


def doubts(table: pd.DataFrame, raw: RawTracks) -> Iterator[str]:
    """Yield a notice for each of the assumptions that the track table speaks against."""
    first = track_ends(table)[0]
    frames = table["frame"].to_numpy()
    late = np.count_nonzero(frames[first] == 1) if frames.all() and not raw.first_frame else 0
    if "first_frame" in raw.assumed and late >= _FEWEST_TRACKS:
        yield (
            f"{late:,} tracks begin in frame 1 and none in frame 0; if it counts frames from 1, "
            f"give {option('first_frame', 1)}"
        )
    positions = table[["y", "x"]][:_SAMPLE_POINTS].to_numpy()
    steps = np.hypot(*np.diff(positions, axis=0).T)[~first[1:_SAMPLE_POINTS]]
    if raw.assumed and len(steps) > 3:
        yield from _jump_doubts(steps, table["track_id"].to_numpy()[~first])
    if len(steps) < _FEWEST_STEPS or first.sum() < _FEWEST_TRACKS:
        return
    step, field = np.median(steps), np.abs(positions).max()
    if "unit" in raw.assumed:
        yield from _unit_doubts(step, field, raw)
    if "columns" in raw.assumed and step > _RANDOM_STEP * np.sqrt(positions.var(axis=0).sum()):
        yield (
            f"its tracks jump across the field, by {step:.3g} px in a typical step, so the ids may "
            f"not be those of tracks; check them, or give {column_option(track_id='NAME')}"
        )


def _jump_doubts(steps: np.ndarray, ids: np.ndarray) -> Iterator[str]:
    """Trackers link within a radius, so a far longer step joins the points of different tracks."""
    if steps.max() > _JUMP * max(np.quantile(steps, 0.75, method="lower"), 1.0):
        yield (
            f"track {ids[steps.argmax()]} jumps by {steps.max():,.0f} px, far more than the other "
            "steps; if the table pools several movies, add a column `file` that tells them apart"
        )


def _unit_doubts(step: float, field: float, raw: RawTracks) -> Iterator[str]:
    taken = units.standard_name(raw.units.get("x", units.PIXEL)) or units.PIXEL
    if taken == "um":
        step, field = step * raw.scales["pixel_um"], field * raw.scales["pixel_um"]
    if step > _LARGE_STEP and field > _LARGE_FIELD:
        likely = "nm"
    elif 0 < step < _SMALL_STEP and field < _SMALL_FIELD:
        likely = "um"
    else:
        likely = units.PIXEL if step > 2 * _SMALL_STEP and field > _SMALL_FIELD else taken
    if likely != taken and taken in _PLURALS:
        yield (
            f"positions are taken to be in {_PLURALS[taken]}, but steps of {step:.2g} in a field "
            f"of {field:,.0f} look like {_PLURALS[likely]}; if so, give {option('unit', likely)}"
        )
