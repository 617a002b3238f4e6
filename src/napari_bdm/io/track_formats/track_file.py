"""One read of a track file, from its path to the track table or to an account of the read."""

import os
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from napari_bdm.errors import InputError
from napari_bdm.io.track_formats import run_folder, units
from napari_bdm.io.track_formats.column_names import checked_mapping
from napari_bdm.io.track_formats.conversion import (
    ReadOptions,
    checked_scales,
    stated_unit,
    to_track_table,
)
from napari_bdm.io.track_formats.options import option, options_named, without_flags
from napari_bdm.io.track_formats.raw_tracks import PREVIEW_ROWS, BadFile, Layout, RawTracks, notify
from napari_bdm.io.track_formats.reading import TrackReading
from napari_bdm.io.track_formats.recognition import read_any

_ASSUMABLE = ("columns", "unit", "origin", "first_frame", "interval_s")


class TrackFile:
    """Keeps what a read has learnt, so that it can be told even if the read fails."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        unit: str | None = None,
        columns: Mapping[str, str] | None = None,
        first_frame: int | None = None,
        origin: float | None = None,
        part: str | None = None,
        **scales: float | None,
    ) -> None:
        self.path = Path(path).expanduser()
        self._options = ReadOptions(checked_scales(scales), unit, first_frame, origin)
        self._layout = Layout(checked_mapping(columns), None if part is None else str(part))
        self._raw: RawTracks | None = None
        self._first_rows = pd.DataFrame()
        self._problem: BadFile | None = None

    def inspect(self) -> TrackReading:
        """Read the file, and return an account of the read."""
        try:
            return self._account(self._read())
        except BadFile as error:
            self._problem = error
            return self._account(None, f"{error.place}: {error}" if error.place else str(error))

    def report(self) -> None:
        """Raise the problem that `inspect` met, or else warn of each notice."""
        if self._problem is not None:
            raise self._problem.naming(self.path) from None
        for note in self._raw.notes if self._raw else ():
            notify(self.path, note, stacklevel=5)

    def tracks(self) -> pd.DataFrame:
        """Read the file, and return its track table."""
        try:
            table = self._read()
        except BadFile as error:
            raise error.naming(self.path) from None
        self.report()
        return table

    def _account(self, tracks: pd.DataFrame | None, problem: str | None = None) -> TrackReading:
        layout, options = self._layout, self._options
        raw = self._raw or layout.provisional
        assumed = (raw.assumed - options.settled()) - {"columns"}
        assumed |= {"columns"} if layout.guessed_columns else set()
        unit = stated_unit(raw, options)
        preview = self._first_rows if layout.preview is None else layout.preview
        return TrackReading(
            path=self.path,
            tracks=tracks,
            problem=problem and without_flags(problem),
            questions=options_named(problem or ""),
            notices=tuple(map(without_flags, raw.notes)),
            doubts=options_named(*raw.notes),
            format=layout.format,
            program=layout.program,
            preview=preview.astype(object).where(preview.notna(), "").astype(str),
            columns=layout.columns,
            has_columns=layout.preview is not None,
            unit=units.standard_name(unit),
            origin=float(raw.origin if options.origin is None else options.origin),
            first_frame=int(
                raw.first_frame if options.first_frame is None else options.first_frame
            ),
            scales=raw.scales | options.scales,
            assumed=tuple(name for name in _ASSUMABLE if name in assumed),
            parts=tuple(layout.parts),
            part=layout.part,
        )

    def _read(self) -> pd.DataFrame:
        try:
            self._raw = self._read_raw()
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror or error}") from error
        if self._layout.asked is not None:
            raise BadFile(f"it has no part {self._layout.asked!r}; leave out {option('part')}")
        self._first_rows = self._raw.table[:PREVIEW_ROWS].copy()
        return to_track_table(self._raw, self._options)

    def _read_raw(self) -> RawTracks:
        if not (folder := run_folder.run_folder_of(self.path)):
            return read_any(self.path, self._layout)
        acquisition, self.path = run_folder.read_acquisition(folder), folder / run_folder.TRACKS
        self._options, layout = ReadOptions(self._options.scales), Layout()
        self._layout = Layout(format="saved run", program="napari-bdm")
        raw = read_any(self.path, layout)
        raw.scales, raw.stack = checked_scales(dict(acquisition)), acquisition.is_stack
        raw.assumed = set()
        return raw
