"""Reading a track file with the answers that the user gave about it, in whichever tab."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from napari_bdm.errors import InputError, Notice
from napari_bdm.io.track_files import inspect_tracks
from napari_bdm.io.track_formats.reading import TrackReading
from napari_bdm.plugin.messages import READ_AS

Answers = Mapping[str, Any]
"""Keywords of `read_tracks`."""

_LENGTHS = {"pixel_um", "slice_um"}
_IN_MICROMETRES = "the size of its pixels or slices is not known, so the data are micrometres"
_answers: dict[tuple[Path, int], Answers] = {}


def remember_answers(path: Path, answers: Answers) -> None:
    """Keep the answers until napari is closed, or the file changes."""
    _answers[_version_of(path)] = dict(answers)


def answers_for(path: Path) -> Answers | None:
    """Return what the user answered about this file, or None if they have not."""
    return _answers.get(_version_of(path))


def _version_of(path: Path) -> tuple[Path, int]:
    return path.resolve(), path.stat().st_mtime_ns if path.exists() else 0


@dataclass(frozen=True)
class TrackReader:
    """Reads files for one purpose, on any thread.

    The scales in `fixed` overrule the answers. Those in `fallback` serve only a file that cannot be
    read without them. If `keeps_micrometres`, a file that still lacks a pixel size is read as if
    its pixels were 1 µm wide.
    """

    fixed: Mapping[str, float] = field(default_factory=dict)
    fallback: Mapping[str, float] = field(default_factory=dict)
    keeps_micrometres: bool = False

    def inspect(self, path: Path, answers: Answers | None = None) -> TrackReading:
        """Read with `answers`. The default is those that were remembered."""
        options = {**((answers_for(path) or {}) if answers is None else answers), **self.fixed}
        spare = dict.fromkeys(_LENGTHS if self.keeps_micrometres else (), 1.0) | dict(self.fallback)
        reading, made_up = inspect_tracks(path, **options), set[str]()
        while needed := (spare.keys() & set(reading.questions)) - options.keys():
            options |= {name: spare[name] for name in needed}
            made_up |= needed - self.fallback.keys()
            reading = inspect_tracks(path, **options)
        if not made_up:
            return reading
        known = {name: value for name, value in reading.scales.items() if name not in made_up}
        return replace(reading, scales=known, notices=(*reading.notices, _IN_MICROMETRES))

    def read(self, path: Path) -> pd.DataFrame:
        """Return the tracks, and warn of the notices. Raises `InputError` if there are none."""
        return tracks_of(self.inspect(path), f"Select it, and press “{READ_AS}”.")


def tracks_of(reading: TrackReading, advice: str) -> pd.DataFrame:
    """Return the tracks, and warn of the notices. `advice` says how to answer a question."""
    name = reading.path.name
    if reading.tracks is None:
        advice = f" {advice}" if reading.questions else ""
        raise InputError(f"{name}: {str(reading.problem).rstrip('.')}.{advice}")
    for notice in reading.notices:
        warnings.warn(f"{name}: {notice}", Notice, stacklevel=2)
    return reading.tracks


def is_in_micrometres(reading: TrackReading) -> bool:
    return _IN_MICROMETRES in reading.notices


def needs_answer(reading: TrackReading) -> bool:
    """Return whether the file has a question, or a doubt that the user has not seen yet."""
    return bool(reading.questions or (reading.doubts and answers_for(reading.path) is None))


def taken_for(reading: TrackReading) -> str:
    """Begin a sentence that names the file, its kind and its program."""
    program = f"output of {reading.program}" if reading.program else "plain tracks"
    return f"{reading.path.name} ({reading.format}) is taken for {program}"
