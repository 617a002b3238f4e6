"""Reading and writing track files."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from napari_bdm.io.csv_table import read_own_csv, write_csv
from napari_bdm.tracks.table import as_track_table


def read_tracks(
    path: str | os.PathLike[str],
    *,
    pixel_um: float | None = None,
    slice_um: float | None = None,
    interval_s: float | None = None,
    unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    first_frame: int | None = None,
    origin: float | None = None,
) -> pd.DataFrame:
    """Read a track table of our own, or that of a saved run."""
    path = Path(path)
    return as_track_table(read_own_csv(path / "tracks.csv" if path.is_dir() else path), str(path))


def write_tracks(
    tracks: pd.DataFrame,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    pixel_um: float | None = None,
    slice_um: float | None = None,
    interval_s: float | None = None,
    image: str | os.PathLike[str] | None = None,
    image_shape: Sequence[int] | None = None,
    overwrite: bool = False,
) -> None:
    """Write a track table as CSV."""
    if format not in (None, "csv"):
        raise NotImplementedError(format)
    write_csv(as_track_table(tracks), path, overwrite=overwrite)
