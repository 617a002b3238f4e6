"""A table's track ids and parents, and the columns that only seem to hold ids."""

import numpy as np
import pandas as pd

from napari_bdm.io.track_formats import cells
from napari_bdm.io.track_formats.branches import repeated_frames
from napari_bdm.io.track_formats.column_names import AMBIGUOUS_IDS
from napari_bdm.io.track_formats.options import column_option
from napari_bdm.io.track_formats.raw_tracks import BadFile, Layout, RawTracks, place_of
from napari_bdm.io.track_formats.tables.columns import Table
from napari_bdm.io.track_formats.tables.pooled import separate_movies


def read_ids(raw: RawTracks, table: Table, layout: Layout) -> None:
    column = table.column("track_id")
    ids, absent, were_names = cells.identifiers(column)
    raw.table["track_id"] = ids
    if were_names:
        _note_mixed_ids(raw, column[~absent])
    if were_names and "track_name" not in raw.table:
        raw.table["track_name"] = cells.as_text(column).array
    if ids.min(initial=0) == -1:
        absent = absent | (ids == -1)
    raw.leave_out(absent, f"they are in no track ({column.name} is empty or -1)")
    shifts = separate_movies(raw, layout)
    if were_names or shifts.any():
        raw.lineage = {}  # Any parent_ids would name the file's ids, which are replaced.
    if not were_names:
        _read_parents(raw, table, shifts)
    if "track_id" in layout.mapping:
        return
    if table.program.name is None and not raw.ours:
        raw.assumed.add("columns")
    if table.names[table.roles["track_id"]].key in AMBIGUOUS_IDS:
        _refuse_vague_ids(raw.table, str(column.name))


def _note_mixed_ids(raw: RawTracks, column: pd.Series) -> None:
    """A name among numbers may be a slip or a row of totals, which would pass for a track."""
    is_whole = cells.trimmed(column).str.fullmatch(r"-?[0-9]+([.,]0*)?").to_numpy(bool)
    if is_whole.any() and not is_whole.all():
        row = int(is_whole.argmin())
        raw.notes.append(
            f"{column.name} mixes whole numbers with names, such as {str(column.iloc[row])[:60]!r} "
            f"in {place_of(column, row)}, and each name is taken for a track; if it is not one, "
            "fix or remove that row"
        )


def _read_parents(raw: RawTracks, table: Table, shifts: np.ndarray) -> None:
    """Set the lineage from a column with one parent for each track, such as ultrack's."""
    place = table.find(table.program.parent)
    if place is None or "parent_ids" in raw.table:
        return
    parents, absent, were_names = cells.identifiers(table.sheet.column(place).loc[raw.table.index])
    ids = raw.table["track_id"].to_numpy()
    # A track without a parent has -1, its own id or, unless there is a track 0, a 0.
    linked = ~absent & (parents >= (0 if (ids == shifts).any() and (parents < 0).any() else 1))
    if not were_names:
        pairs = pd.DataFrame({"parent": parents + shifts, "child": ids})[linked].drop_duplicates()
        raw.set_lineage(pairs["parent"], pairs["child"])


def _refuse_vague_ids(points: pd.DataFrame, title: str) -> None:
    """A column named `id` or `label` may also number the points, or hold their class."""
    points = points.rename(columns={} if "frame" in points else {"time_s": "frame"})
    if len(points) > 2 and points["track_id"].is_unique:
        cause = "differs in every row"
    elif 2 * points["frame"][repeated_frames(points)].nunique() > points["frame"].nunique():
        cause = "repeats within most frames, as a class does"
    else:
        return
    raise BadFile(
        f"it has no column of track ids ({title} {cause}); export linked tracks, or give "
        f"{column_option(track_id='NAME')}"
    )
