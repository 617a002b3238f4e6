"""What a track file was taken for, with the questions that it leaves open."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd

from napari_bdm.io.track_formats.raw_tracks import listed

FORMAT_VERSION = 1


@dataclass(frozen=True, repr=False, eq=False)
class TrackReading:
    """The result of `inspect_tracks`. Printing it gives a summary.

    Attributes
    ----------
    path : pathlib.Path
        The file.
    tracks : pandas.DataFrame or None
        The track table, or None if the file cannot be read with these options.
    problem : str or None
        Why it cannot.
    questions : tuple of str
        The keywords of `read_tracks` that would settle the problem. A damaged file has none.
    notices, doubts : tuple of str
        What `read_tracks` would warn of, and the keywords that those notices offer as a remedy.
    format : str
        The kind of file, such as "text table" or "MATLAB file".
    program : str or None
        The program that wrote it, if one was recognised.
    preview : pandas.DataFrame
        The first rows as text, under the file's own headings.
    columns : dict
        The heading that was found or guessed for `track_id`, `frame`, `time_s`, `z`, `y` and `x`.
    has_columns : bool
        Whether the file is a table, so that its columns can be chosen.
    unit : str or None
        The unit of the positions in the file, or None if it is unknown.
    origin : float
        The file's coordinate for the centre of the first pixel.
    first_frame : int
        The file's number for the first frame.
    scales : dict
        Those of `pixel_um`, `slice_um` and `interval_s` that were given or stated.
    assumed : tuple of str
        The keywords whose values neither the file, its program nor the caller settled.
    parts : tuple of str
        The sheets, variables, tables or pooled movies that `part` can choose.
    part : str or None
        The one that was chosen.

    Examples
    --------
    >>> import pathlib
    >>> import napari_bdm as bdm
    >>> _ = pathlib.Path("spots.csv").write_text("Track n°,Slice n°,X,Y\\n1,1,5,7\\n", "utf-8")
    >>> reading = bdm.inspect_tracks("spots.csv")
    >>> reading.program, reading.first_frame, reading.columns["frame"]
    ('Manual Tracking', 1, 'Slice n°')
    """

    path: Path
    tracks: pd.DataFrame | None
    problem: str | None
    questions: tuple[str, ...]
    notices: tuple[str, ...]
    doubts: tuple[str, ...]
    format: str
    program: str | None
    preview: pd.DataFrame
    columns: dict[str, str]
    has_columns: bool
    unit: str | None
    origin: float
    first_frame: int
    scales: dict[str, float]
    assumed: tuple[str, ...]
    parts: tuple[str, ...]
    part: str | None

    def to_dict(self) -> dict[str, Any]:
        """Convert the reading for JSON.

        Returns
        -------
        dict
            The attributes as plain data, with the format's `version`. `tracks` and `points` are
            counts, and `preview` is left out.
        """
        data = {field.name: getattr(self, field.name) for field in fields(self)}
        data = {key: list(one) if isinstance(one, tuple) else one for key, one in data.items()}
        del data["preview"]
        table = self.tracks
        return {"version": FORMAT_VERSION, **data} | {
            "path": str(self.path),
            "tracks": None if table is None else table["track_id"].nunique(),
            "points": None if table is None else len(table),
        }

    def __repr__(self) -> str:
        lines = (
            f"  {label:12} {text}{' (assumed)' * (label.replace(' ', '_') in self.assumed)}"
            for label, text in self._facts()
        )
        return "\n".join([f"{self.path}: {self.format}", *lines])

    def _facts(self) -> Iterator[tuple[str, str]]:
        yield "program", self.program or "not recognised"
        if self.parts:
            yield "parts", listed(self.parts)
        if self.part is not None:
            yield "part", self.part
        if self.columns:
            yield "columns", ", ".join(f"{role}={title}" for role, title in self.columns.items())
        yield "unit", self.unit or "unknown"
        yield "origin", f"{self.origin:g}"
        yield "first frame", str(self.first_frame)
        yield from ((name, f"{value:g}") for name, value in self.scales.items())
        if (table := self.tracks) is not None:
            yield "tracks", f"{table['track_id'].nunique():,}"
            yield "points", f"{len(table):,}, in {3 if 'z' in table else 2}D"
