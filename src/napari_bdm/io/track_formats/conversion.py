"""Converts a file's units, origin and first frame to those of the track table."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from napari_bdm.errors import InputError, unknown
from napari_bdm.io.track_formats import units
from napari_bdm.io.track_formats.branches import separate_repeats
from napari_bdm.io.track_formats.options import column_option, option
from napari_bdm.io.track_formats.parent_ids import with_parent_ids
from napari_bdm.io.track_formats.plausibility import doubts
from napari_bdm.io.track_formats.raw_tracks import BadFile, RawTracks, UnknownPixelSize, refuse
from napari_bdm.tracks.table import MAX_FRAME, SCALES, as_track_table, position_columns

_TIME_TOLERANCE = 0.25  # As a fraction of the frame interval.
_STRAY_Z = 0.05  # In slices. A tracker's filter leaves such values in the z of a 2D movie.


def checked_scales(given: Mapping[str, object]) -> dict[str, float]:
    """Validate and return those of `pixel_um`, `slice_um` and `interval_s` that are given."""
    scales = {}
    for name in SCALES:
        value = given.get(name)
        if value is None:
            continue
        if not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
            raise InputError(f"{option(name)} must be a number above 0, not {value!r}")
        scales[name] = float(value)
    return scales


@dataclass(frozen=True)
class ReadOptions:
    """What the caller states about a file, which overrides what its format implies."""

    scales: dict[str, float]
    unit: str | None = None
    first_frame: int | None = None
    origin: float | None = None

    def __post_init__(self) -> None:
        if not (self.unit is None or units.is_pixel(self.unit) or units.micrometres(self.unit)):
            raise InputError(unknown("unit", self.unit, ["pixel", "um", "nm", "mm"]))
        if not isinstance(self.first_frame, numbers.Integral | None):
            raise InputError(f"{option('first_frame')} must be a whole number")
        if abs(self.first_frame or 0) > MAX_FRAME:
            raise InputError(f"{option('first_frame')} cannot exceed {MAX_FRAME:,}")
        if not isinstance(self.origin, numbers.Real | None) or not math.isfinite(self.origin or 0):
            raise InputError(f"{option('origin')} must be a finite number")

    def settled(self) -> set[str]:
        """Return the names of the options that were given."""
        return {name for name, value in vars(self).items() if value is not None} | set(self.scales)


def to_track_table(raw: RawTracks, options: ReadOptions) -> pd.DataFrame:
    """Convert raw tracks to a track table. Warnings are added to `raw.notes`."""
    raw.assumed -= options.settled()
    _check_positions(raw)
    _drop_flat_z(raw, options)
    _to_pixels(raw, options)
    _to_frames(raw, options)
    separate_repeats(raw)
    table = with_parent_ids(as_track_table(raw.table), raw)
    table.attrs = raw.scales | options.scales
    raw.notes += [note for name, note in raw.guesses.items() if name in raw.assumed]
    raw.notes += doubts(table, raw)
    for name in ("pixel_um", "slice_um"):
        stated, given = raw.scales.get(name), options.scales.get(name)
        if stated and given and not math.isclose(stated, given, rel_tol=1e-3):
            raw.notes.append(
                f"it states a {name} of {stated:g}, not {given:g}; positions are in its own pixels"
            )
    return table


def stated_unit(raw: RawTracks, options: ReadOptions, axis: str = "x") -> str | None:
    """Return the unit of an axis in the file: as the caller says, or else as the file does."""
    return (None if raw.calibrated else options.unit) or raw.units.get(axis, units.PIXEL)


def _check_positions(raw: RawTracks) -> None:
    table = raw.table
    if "z" in table and len(table) and table["z"].isna().all():
        raw.table = table.drop(columns="z")
    missing = raw.table[position_columns(raw.table)].isna()
    if not missing.all().any():  # A column that is empty in every row is the wrong one.
        raw.leave_out(missing.any(axis=1).to_numpy(), "they have no position, or only part of one")
    for axis in position_columns(raw.table):
        column = raw.table[axis]
        refuse(column, ~np.isfinite(column.to_numpy()), "it must be a finite number")


def _drop_flat_z(raw: RawTracks, options: ReadOptions) -> None:
    """Most programs write a z for 2D movies too: 0, 1, or the depth of the one plane."""
    if "z" not in raw.table or raw.stack:
        return
    z = raw.table["z"].to_numpy()
    is_depth = units.micrometres(raw.units.get("z"))
    is_constant = len(z) > 1 and np.ptp(z) == 0 and "slice_um" not in options.scales
    if z.any() and not (is_constant and is_depth):
        if is_constant:
            fact, remedy = f"its z is {z[0]:g} in all rows", f"; if not, give {option('slice_um')}"
        elif not is_depth and np.median(z) == 0 and np.abs(z).max() < _STRAY_Z:
            fact, remedy = f"its z is 0 in most rows, and at most {np.abs(z).max():.2g}", ""
        else:
            return
        if raw.ours:
            raw.notes.append(f"{fact}; if the movie is 2D, remove that column")
            return
        raw.notes.append(f"{fact}, so it is read as 2D{remedy}")
    raw.table = raw.table.drop(columns="z")


def _to_pixels(raw: RawTracks, options: ReadOptions) -> None:
    axes = position_columns(raw.table) if len(raw.table) else []
    stated = {axis: stated_unit(raw, options, axis) for axis in axes}
    if units.BLANK in stated.values():
        raw.assumed.add("unit")
        raw.notes.append(
            f"it names no unit, so positions are taken as pixels; if not, give {option('unit')}"
        )
    physical = {
        axis: _micrometres(unit)
        for axis, unit in stated.items()
        if unit != units.BLANK and not units.is_pixel(unit)
    }
    scale_of = {axis: "slice_um" if axis == "z" else "pixel_um" for axis in physical}
    raw.scales |= {name: options.scales[name] for name in scale_of.values() & options.scales.keys()}
    if missing := sorted(set(scale_of.values()) - set(raw.scales)):
        raise BadFile(
            f"its positions are in {stated[next(iter(physical))]} and it does not state the size "
            f"of a pixel; give {' and '.join(map(option, missing))}. A size of 1 keeps micrometres",
            kind=UnknownPixelSize,
        )
    if options.origin is not None:
        raw.origin = options.origin
    for axis in stated:
        size = raw.scales[scale_of[axis]] / physical[axis] if axis in physical else 1.0
        raw.table = raw.table.assign(**{axis: raw.table[axis] / size - raw.origin})


def _micrometres(unit: str | None) -> float:
    if size := units.micrometres(unit):
        return size
    cause = "does not say what unit its positions are in"
    raise BadFile(
        f"it {cause if unit is None else f'has positions in the unknown unit {unit!r}'}; "
        f"give {option('unit')}: pixel, um or nm"
    )


def _to_frames(raw: RawTracks, options: ReadOptions) -> None:
    if "frame" not in raw.table:
        raw.table = raw.table.assign(frame=_frames_of_times(raw, options))
    column = raw.table["frame"]
    frames = column.to_numpy(float)
    whole = np.rint(frames)
    refuse(column, ~np.isfinite(frames), "each point needs a frame")
    refuse(
        column,
        np.abs(frames - whole) > 1e-6,
        f"frames are whole numbers. If it is in seconds, give {column_option(time_s='NAME')}",
    )
    first = raw.first_frame = _first_frame(raw, options, whole)
    refuse(column, whole < first, f"that is before frame {first}, so give {option('first_frame')}")
    refuse(column, whole - first > MAX_FRAME, f"that is past the limit of {MAX_FRAME:,} frames")
    raw.table = raw.table.assign(frame=(whole - first).astype(np.int64))


def _first_frame(raw: RawTracks, options: ReadOptions, frames: np.ndarray) -> int:
    if options.first_frame is not None:
        return options.first_frame
    if raw.first_frame == 1 and len(frames) and frames.min() == 0:
        if not raw.guesses.pop("first_frame", None):
            raw.notes.append("it has a frame 0, so its frames are not taken to count from 1")
        return 0
    return raw.first_frame


def _frames_of_times(raw: RawTracks, options: ReadOptions) -> np.ndarray:
    column = raw.table["time_s"]
    times = column.to_numpy(float)
    refuse(column, ~np.isfinite(times), "each point needs a time")
    interval = raw.scales.get("interval_s") or options.scales.get("interval_s")
    if interval is None and times.any():
        interval = raw.scales["interval_s"] = _likeliest_interval(times)
        raw.assumed.add("interval_s")
        raw.notes.append(
            f"it has times but no frames; frames are taken to be {interval:g} s apart. "
            f"If not, give {option('interval_s')}"
        )
    frames = times / (interval or 1.0)
    if len(frames) and np.all(np.abs(frames % 1 - 0.5) < _TIME_TOLERANCE):
        frames = frames - 0.5  # stamped at the middle of each exposure
    refuse(
        column,
        np.abs(frames - np.rint(frames)) > _TIME_TOLERANCE,
        f"that falls between frames {interval or 1:g} s apart; give the right "
        f"{option('interval_s')}, or {column_option(frame='NAME')}",
    )
    return np.rint(frames)


def _likeliest_interval(times: np.ndarray) -> float:
    distinct = np.unique(times)
    if len(distinct) < 2:
        raise BadFile(f"it has times but no frames; give {option('interval_s')}")
    steps = np.diff(distinct)
    frames = np.rint(steps / steps.min()).sum()
    return units.round_scale(np.ptp(distinct) / frames)


def interval_between(frames: np.ndarray, times_s: np.ndarray) -> dict[str, float]:
    """Return `interval_s` if the times grow evenly with the frames, and nothing otherwise."""
    known = np.isfinite(frames) & np.isfinite(times_s)
    frames, times_s = frames[known], times_s[known]
    if not len(frames) or np.ptp(frames) == 0:
        return {}
    interval = np.ptp(times_s) / np.ptp(frames)
    even = interval > 0 and np.ptp(times_s - frames * interval) < _TIME_TOLERANCE * interval
    return {"interval_s": units.round_scale(interval)} if even else {}
