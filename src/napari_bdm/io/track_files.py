"""Reading tracks from any program's file, and writing them for other programs."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from napari_bdm.errors import InputError, unknown
from napari_bdm.io.atomic import atomic_file, refuse_existing
from napari_bdm.io.csv_table import write_csv
from napari_bdm.io.track_formats.conversion import checked_scales
from napari_bdm.io.track_formats.geff_writer import refuse_existing_geff, write_geff
from napari_bdm.io.track_formats.isbi import NO_LINEAGE_IN_ISBI, write_isbi
from napari_bdm.io.track_formats.parent_ids import parse_parent_ids
from napari_bdm.io.track_formats.raw_tracks import notify
from napari_bdm.io.track_formats.reading import TrackReading
from napari_bdm.io.track_formats.track_file import TrackFile
from napari_bdm.io.track_formats.trackmate_writer import write_trackmate
from napari_bdm.tracks.lineage import PARENTS, with_lineage
from napari_bdm.tracks.table import as_track_table

TRACK_FORMATS = ("csv", "isbi", "trackmate", "geff")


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
    part: str | None = None,
) -> pd.DataFrame:
    """Read tracks, in pixels and with frames from 0, whichever program wrote them.

    Parameters
    ----------
    path
        A table (text, which may be compressed, Excel, Parquet, HDF5 or MATLAB), the XML of
        TrackMate, ISBI or Icy, MTrackJ's .mdf, a GEFF, a sequence of the Cell Tracking Challenge,
        or a saved run's folder. The content decides; `inspect_tracks` tells how.
    pixel_um, slice_um, interval_s
        The movie's scales. They convert files in micrometres or seconds that state no scale of
        their own. The positions in any other file are left as they are.
    unit
        "pixel", "um" or "nm": the unit of the positions, where the file leaves it out or has it
        wrong.
    columns
        For a table with unusual names, which of its columns holds `track_id`, `frame`, `time_s`,
        `z`, `y` or `x`, such as `{"track_id": "Cell"}`. An empty name means that none does.
    first_frame, origin
        The file's number for the first frame, and its coordinate for the centre of the first
        pixel, where they are not what its format implies.
    part
        The sheet, variable or table to read, if the file holds several, or one of the movies that
        a table pools.

    Returns
    -------
    pandas.DataFrame
        The track table: `track_id, frame, [z], y, x` and the file's other columns. Its `attrs`
        hold `pixel_um`, `slice_um` and `interval_s`, as given here or as the file states them.
        If tracks split or merge, the column `parent_ids` lists each track's parents.

    Raises
    ------
    InputError
        If the file is unreadable, damaged or ambiguous. The message names the line and the fix.

    Examples
    --------
    >>> import pathlib
    >>> import napari_bdm as bdm
    >>> _ = pathlib.Path("spots.csv").write_text("Track,Frame,X (um),Y (um)\\n7,0,1.0,2.0\\n")
    >>> bdm.read_tracks("spots.csv", pixel_um=0.5)
       track_id  frame    y    x
    0         7      0  4.0  2.0
    """
    return TrackFile(
        path,
        pixel_um=pixel_um,
        slice_um=slice_um,
        interval_s=interval_s,
        unit=unit,
        columns=columns,
        first_frame=first_frame,
        origin=origin,
        part=part,
    ).tracks()


def inspect_tracks(
    path: str | os.PathLike[str],
    *,
    pixel_um: float | None = None,
    slice_um: float | None = None,
    interval_s: float | None = None,
    unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    first_frame: int | None = None,
    origin: float | None = None,
    part: str | None = None,
) -> TrackReading:
    """Read a track file as `read_tracks` does, and tell what it was taken for.

    Nothing in the file makes this raise or warn. The result holds the problem and the notices.

    Parameters
    ----------
    path, pixel_um, slice_um, interval_s, unit, columns, first_frame, origin, part
        As for `read_tracks`.

    Returns
    -------
    TrackReading
        The program, columns, unit, origin and first frame, a preview of the rows, and either the
        track table or the open questions.

    Raises
    ------
    InputError
        If an option is invalid, the file cannot be opened, or its reader is not installed.

    Examples
    --------
    >>> import pathlib
    >>> import napari_bdm as bdm
    >>> _ = pathlib.Path("spots.csv").write_text("Track,Frame,X (um),Y (um)\\n7,0,1.0,2.0\\n")
    >>> bdm.inspect_tracks("spots.csv").questions
    ('pixel_um',)
    >>> len(bdm.inspect_tracks("spots.csv", pixel_um=0.5).tracks)
    1
    """
    return TrackFile(
        path,
        pixel_um=pixel_um,
        slice_um=slice_um,
        interval_s=interval_s,
        unit=unit,
        columns=columns,
        first_frame=first_frame,
        origin=origin,
        part=part,
    ).inspect()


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
    """Write a track table, given in pixels. The file is either whole or not there.

    Parameters
    ----------
    tracks
        A table with the columns `track_id, frame, [z], y, x`, and any others. Its
        `parent_ids` become edges in TrackMate's XML and in GEFF.
    path
        The file to write.
    format
        "csv", "isbi", "trackmate" or "geff". By default it follows the ending: .csv, .geff,
        or .xml, which is TrackMate's if the name holds "trackmate" and ISBI's otherwise.
    pixel_um, slice_um, interval_s
        The movie's scales, which TrackMate's XML and GEFF store. By default `tracks.attrs`.
    image, image_shape
        For TrackMate: the movie's file (a bare name lies beside the XML), and its size as
        (frames, [slices], rows, columns).
    overwrite
        Whether to replace a file that exists.

    Raises
    ------
    InputError
        If `tracks` is not a track table, the format is unknown, or `path` cannot be written.

    Examples
    --------
    >>> import pandas as pd
    >>> import napari_bdm as bdm
    >>> tracks = pd.DataFrame({"track_id": 1, "frame": [0, 1], "y": 4.0, "x": [2.0, 2.5]})
    >>> bdm.write_tracks(tracks, "spots.trackmate.xml", pixel_um=0.16)
    >>> bdm.read_tracks("spots.trackmate.xml").attrs
    {'pixel_um': 0.16}
    """
    path = Path(path).expanduser()
    format = output_format(path, format, overwrite)
    table = as_track_table(tracks)
    given = {"pixel_um": pixel_um, "slice_um": slice_um, "interval_s": interval_s}
    scales = checked_scales(table.attrs | checked_scales(given))
    table = _with_valid_lineage(table, path, format)
    table.attrs = {}  # pandas would copy them at every step.
    if format == "csv":
        write_csv(table, path, overwrite=overwrite)
    elif format == "geff":
        with atomic_file(path, overwrite=overwrite, check=refuse_existing_geff) as temporary:
            write_geff(table, temporary, scales)
    else:
        with atomic_file(path, overwrite=overwrite) as temporary:
            if format == "isbi":
                write_isbi(table, temporary)
            else:
                write_trackmate(table, temporary, scales, image, image_shape)
    if format != "csv" and "visible" in table and (unseen := table["visible"].eq(False).sum()):
        notify(
            path,
            f"{unseen:,} of its points are not visible in the movie but stay in their tracks, so a "
            f"scorer will count them as missed; `simulate --format {format}` leaves them out, as "
            'does tracks.query("visible")',
        )


def _with_valid_lineage(table: pd.DataFrame, path: Path, format: str) -> pd.DataFrame:
    """Check `parent_ids`, and remove from it the tracks that a filter has left without rows."""
    if PARENTS not in table:
        return table
    lineage = parse_parent_ids(table)
    if lineage is None:
        notify(
            path,
            f"the column {PARENTS} does not list the same ids of other tracks in all rows of "
            f"a track, so it is no lineage, and is written as {PARENTS}_in_file",
        )
        return table.rename(columns={PARENTS: f"{PARENTS}_in_file"})
    if lineage and format == "isbi":
        notify(path, NO_LINEAGE_IN_ISBI)
    return with_lineage(table, lineage)


def output_format(path: Path, format: str | None, overwrite: bool) -> str:
    """Return the format to write, or raise before any work if it could not be written."""
    xml = "trackmate" if "trackmate" in path.name.lower() else "isbi"
    by_ending = {".csv": "csv", ".xml": xml, ".geff": "geff", ".zarr": "geff"}
    format = format.lower() if format else by_ending.get(path.suffix.lower())
    if format is None:
        raise InputError(
            f"{path}: the ending names no format; end it in .csv, .xml or .geff, or give "
            f"--format (format= in Python): {', '.join(TRACK_FORMATS)}"
        )
    if format not in TRACK_FORMATS:
        raise InputError(unknown("track format", format, TRACK_FORMATS))
    (refuse_existing_geff if format == "geff" else refuse_existing)(path, overwrite)
    return format
