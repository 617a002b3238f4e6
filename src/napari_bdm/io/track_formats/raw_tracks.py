"""A reader's result, still in the file's own units, and the errors that readers raise."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from napari_bdm.errors import InputError, Notice
from napari_bdm.tracks.lineage import Lineage

MAX_BYTES = 2**31
MAX_POINTS = 20_000_000
PREVIEW_ROWS = 20


class UnknownPixelSize(InputError):
    """Positions are in physical units, and nothing says how large a pixel is."""


class BadFile(Exception):
    """An error in the file being read. `read_tracks` adds the file's name."""

    def __init__(
        self, cause: str, place: str | None = None, kind: type[InputError] = InputError
    ) -> None:
        super().__init__(cause)
        self.place, self.kind = place, kind

    def naming(self, path: Path) -> InputError:
        return self.kind(f"{path}, {self.place}: {self}" if self.place else f"{path}: {self}")


@dataclass
class Layout:
    """Where the caller says that the tracks are in a file, and where they were found.

    Readers fill it in as they go, so it tells what is known even if the read then fails.
    """

    mapping: Mapping[str, str] = field(default_factory=dict)  # The columns that were asked for.
    asked: str | None = None  # The part that was asked for, until a reader has found it.
    format: str = "file"
    program: str | None = None
    parts: list[str] = field(default_factory=list)
    part: str | None = None
    preview: pd.DataFrame | None = None  # Only tables have one, and `columns`.
    columns: dict[str, str] = field(default_factory=dict)
    guessed_columns: bool = False
    # No points yet, with the conventions as far as they are known.
    provisional: "RawTracks" = field(default_factory=lambda: RawTracks(pd.DataFrame(), {"x": None}))


@dataclass
class RawTracks:
    """Points as a file gives them.

    `table` has `track_id`, `frame` (or `time_s`), `[z], y, x` and any other columns. Its
    index says where each point stands in the file, such as the line, for messages.
    """

    table: pd.DataFrame
    units: dict[str, str | None] = field(default_factory=dict)  # By axis. Default: pixels.
    scales: dict[str, float] = field(default_factory=dict)
    origin: float = 0.0
    first_frame: int = 0
    calibrated: bool = False  # The file states its pixel size, so no unit can be imposed.
    stack: bool = False  # The file says that it is 3D, so z is kept even if it is all 0.
    ours: bool = False  # It is laid out as we write it, so a constant z is meant.
    assumed: set[str] = field(default_factory=set)  # The options that the file leaves open.
    guesses: dict[str, str] = field(default_factory=dict)  # The notice for some of those.
    lineage: Lineage | None = None  # The parents of each track, if links tell them.
    notes: list[str] = field(default_factory=list)

    def set_lineage(self, parents: Iterable[int], children: Iterable[int]) -> None:
        """Record links between tracks, given as pairs of ids."""
        self.lineage = {}
        for child, parent in sorted(set(zip(map(int, children), map(int, parents), strict=True))):
            if child != parent:
                self.lineage.setdefault(child, []).append(parent)

    def leave_out(self, unwanted: np.ndarray, what: str) -> None:
        """Drop some points, and say so."""
        if unwanted.any():
            self.notes.append(f"left out {unwanted.sum():,} of {len(unwanted):,} points: {what}")
            self.table = self.table[~unwanted]


def refuse(column: pd.Series, wrong: np.ndarray, cause: str) -> None:
    """Fail at the first wrong value of a column."""
    if wrong.any():
        row = int(wrong.argmax())
        value = column.iloc[row]
        shown = "empty" if pd.isna(value) else repr(value[:60]) if isinstance(value, str) else value
        raise BadFile(f"{column.name} is {shown}; {cause}", place_of(column, row))


def place_of(rows: pd.Series | pd.DataFrame, row: int) -> str:
    return f"{rows.index.name} {rows.index[row]}"


def check_count(points: int) -> None:
    if points > MAX_POINTS:
        raise BadFile(f"it is past the limit of {MAX_POINTS:,} points; split it into parts")


def check_size(size: int) -> None:
    """Refuse a file by its size in bytes, which for a compressed file is that of its content."""
    if size > MAX_BYTES:
        raise BadFile(f"it is past the limit of {MAX_BYTES // 2**30} GiB; split it into parts")


@contextmanager
def damaged(what: str) -> Iterator[None]:
    """Report the failure of a library's reader, which has many errors for a damaged file."""
    try:
        yield
    except (BadFile, InputError):
        raise
    except BaseException as error:
        # A panic in a Rust library does not derive from Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise BadFile(f"the {what} is damaged or cut short ({error}); save it again") from error


def listed(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(name[:60] for name in names[:most]) + ", …" * (len(names) > most)


def check_newer(version: object, known: int, what: str) -> None:
    """Refuse a file from a later program than this one."""
    major = str(version).partition(".")[0]
    if not major.isdecimal() or int(major) > known:
        raise BadFile(
            f"its {what} version is {version}, and this program reads up to {known}; "
            "upgrade napari-bdm"
        )


def notify(path: Path, note: str, stacklevel: int = 3) -> None:
    warnings.warn(f"{path}: {note}", Notice, stacklevel=stacklevel)


def plain_names(names: Iterable[object], taken: Iterable[str]) -> list[str]:
    """Return names that are valid for XML attributes and folders, and differ beyond case."""
    seen = {name.lower() for name in taken}
    plain = []
    for name in names:
        stem = re.sub(r"\W+", "_", str(name), flags=re.ASCII).strip("_")[:60]
        stem = stem if stem[:1].isalpha() else f"column_{stem}"
        while stem.lower() in seen:
            stem += "_"
        seen.add(stem.lower())
        plain.append(stem)
    return plain
