"""Turns the commands' arguments into scenarios, trackers, track tables and parts of movies."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_bdm.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from napari_bdm.io.track_formats.track_file import TrackFile
    from napari_bdm.scenario import Scenario

CROP_FORM = "TOP:BOTTOM,LEFT:RIGHT"
FRAME_RANGE_FORM = "FIRST:STOP"


@dataclass(frozen=True)
class TrackReader:
    """Reads track files as the flags describe them. A field is None if its flag was not given."""

    pixel_um: float | None = None
    slice_um: float | None = None
    interval_s: float | None = None
    unit: str | None = None
    column: list[str] | None = None
    first_frame: int | None = None
    origin: float | None = None
    part: str | None = None

    def file(self, path: Path | str, scales: Mapping[Any, Any] | None = None) -> "TrackFile":
        """Prepare a read. `scales`, such as a run's `tracks.attrs`, are the flags' defaults."""
        from napari_bdm.io.track_formats.track_file import TrackFile
        from napari_bdm.tracks.table import SCALES

        defaults = {name: (scales or {}).get(name) for name in SCALES}
        given = {name: value for name, value in vars(self).items() if value is not None}
        columns = dict(map(_column_pair, given.pop("column", [])))
        return TrackFile(path, columns=columns, **defaults | given)

    def read(self, path: Path | str, scales: Mapping[Any, Any] | None = None) -> "pd.DataFrame":
        return self.file(path, scales).tracks()

    def read_truth(self, path: Path) -> "pd.DataFrame":
        """Read a truth. Only the scales apply to it; the other flags describe the results."""
        return TrackReader(self.pixel_um, self.slice_um, self.interval_s).read(path)


def _column_pair(text: str) -> tuple[str, str]:
    ours, equals, theirs = (part.strip() for part in text.partition("="))
    if not (ours and equals):
        raise InputError(f"--column {text}: write OURS=THEIRS, such as track_id=Cell")
    return ours, theirs


def chosen_scenario(
    source: str, settings: list[str] | None, seed: int | None, frames: int | None
) -> "Scenario":
    """Load a scenario, and apply `--set`, `--seed` and `--frames` to it."""
    from napari_bdm.io.scenario_file import load_scenario, parse_settings

    options = {"seed": seed, "acquisition.frames": frames}
    values = parse_settings(settings or ())
    values |= {key: value for key, value in options.items() if value is not None}
    scenario = load_scenario(source)
    return scenario.with_values(values) if values else scenario


def chosen_trackers(first: list[str] | None, more: list[str] | None) -> list[str]:
    """Return the trackers that were named, or the default ones if none was."""
    from napari_bdm.evaluate.trackers.catalogue import DEFAULT_TRACKERS

    return [*(first or []), *(more or [])] or list(DEFAULT_TRACKERS)


def distinct_names(paths: list[Path]) -> list[str]:
    """Name the files by their stems, or by as much of their paths as tells them apart."""
    stems = [path.resolve().stem for path in paths]
    whole = [path.as_posix() for path in paths]
    numbered = [f"{stem} {index}" for index, stem in enumerate(stems, 1)]
    return next(names for names in (stems, whole, numbered) if len(set(names)) == len(paths))


def parse_channel(text: str | None) -> int | str | None:
    """Read `--channel`, which is a number or a name."""
    return int(text) if text and text.isdecimal() else text


def parse_crop(text: str | None) -> tuple[int, ...] | None:
    """Read `--crop` as (top, bottom, left, right)."""
    if text is None:
        return None
    if not (parts := re.fullmatch(r"(\d+):(\d+),(\d+):(\d+)", text.replace(" ", ""))):
        raise InputError(f"--crop {text}: write {CROP_FORM} in pixels, such as 0:256,100:400")
    return tuple(map(int, parts.groups()))


def parse_frame_range(text: str | None) -> tuple[int, int | None] | None:
    """Read `--frame-range` as (first, stop). Either may be left out, as in a Python slice."""
    if text is None:
        return None
    if not (parts := re.fullmatch(r"(\d*):(\d*)", text.replace(" ", ""))):
        raise InputError(f"--frame-range {text}: write {FRAME_RANGE_FORM}, such as 20:120 or 20:")
    return int(parts[1] or 0), int(parts[2]) if parts[2] else None
