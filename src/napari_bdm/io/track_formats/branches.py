"""Cutting splits and merges into simple tracks, with no point lost."""

from itertools import pairwise

import numpy as np
import pandas as pd

from napari_bdm.io.track_formats.edges import graph_edges, is_unbranched
from napari_bdm.io.track_formats.options import column_option
from napari_bdm.io.track_formats.parent_ids import parse_parent_ids
from napari_bdm.io.track_formats.raw_tracks import BadFile, RawTracks, place_of
from napari_bdm.tracks.lineage import PARENTS, with_lineage
from napari_bdm.tracks.table import is_in_order, position_columns

MAX_BRANCHES = 256


def follow_links(raw: RawTracks, links: np.ndarray, times: np.ndarray) -> None:
    """Give the points of a graph their track ids and lineage. `links` are pairs of row numbers.

    A track ends before a split or a merge. The earliest piece keeps the file's `track_id`.
    """
    count = len(times)
    forward = times[links[:, 0]] <= times[links[:, 1]]
    early, late = np.where(forward, links.T, links.T[::-1]).astype(np.int64)
    early, late = np.divmod(pd.unique(early * count + late), max(count, 1))
    simple = is_unbranched(count, np.column_stack([early, late])) & (times[early] < times[late])
    before = np.arange(count)
    before[late[simple]] = early[simple]
    ids = _piece_ids(raw.table, before, times)
    raw.table = raw.table.assign(track_id=ids)
    raw.set_lineage(ids[early[~simple]], ids[late[~simple]])
    if not simple.all():
        raw.notes.append(
            f"tracks split or merge, and were cut into simple tracks at {(~simple).sum():,} "
            f"links, which the column {PARENTS} records; no point was lost"
        )


def restore_tracks(raw: RawTracks, ids: np.ndarray, links: np.ndarray) -> bool:
    """Use the ids and `parent_ids` that we stored with each point, if they give these links.

    They hold more than the links do, such as a parent with one child. They are ignored if another
    program has changed the links since.
    """
    if PARENTS not in raw.table or not np.isfinite(ids).all():
        return False
    table = raw.table.assign(track_id=ids.astype(np.int64))
    order = np.lexsort((table["frame"], table["track_id"]))
    if (lineage := parse_parent_ids(table)) is None:
        return False
    expected = order[graph_edges(with_lineage(table.iloc[order], lineage))]
    if not np.array_equal(np.unique(expected, axis=0), np.unique(links, axis=0)):
        return False
    raw.table = table
    return True


def repeated_frames(table: pd.DataFrame) -> np.ndarray:
    """The rows whose track has an earlier row in the same frame."""
    if is_in_order(table):
        return np.zeros(len(table), bool)
    return table.duplicated(["track_id", "frame"]).to_numpy()


def separate_repeats(raw: RawTracks) -> None:
    """Cut the tracks that have several points in a frame, where the file gives no links.

    Points of successive frames are paired at the least total distance, and the rest start or
    end tracks of their own.
    """
    table = raw.table
    repeats = repeated_frames(table)
    if not repeats.any():
        return
    ids, frames = table["track_id"].to_numpy(), table["frame"].to_numpy()
    positions = table[position_columns(table)].to_numpy()
    order = np.lexsort((*positions.T, frames, ids))
    before = np.arange(len(table))
    same_track = ids[order[1:]] == ids[order[:-1]]
    before[order[1:][same_track]] = order[:-1][same_track]
    branching = np.unique(ids[repeats])
    _pair_nearest(table, positions, order[np.isin(ids[order], branching)], before)
    raw.table = table.assign(track_id=_piece_ids(table, before, frames))
    first = int(repeats.argmax())
    raw.notes.append(
        f"{len(branching):,} of its tracks hold several points in one frame (first at "
        f"{place_of(table, first)}), as after a split, before a merge or in pooled movies; they "
        "were cut into simple tracks by nearest neighbours, and no point was lost"
    )


def _pair_nearest(
    table: pd.DataFrame, positions: np.ndarray, rows: np.ndarray, before: np.ndarray
) -> None:
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    ids, frames = table["track_id"].to_numpy(), table["frame"].to_numpy()
    groups = np.split(rows, np.flatnonzero(np.diff(ids[rows]) | np.diff(frames[rows])) + 1)
    largest = max(groups, key=len)
    if len(largest) > MAX_BRANCHES:
        raise BadFile(
            f"track {ids[largest[0]]} has {len(largest):,} points in one frame, past the limit of "
            f"{MAX_BRANCHES} branches; give {column_option(track_id='NAME')}",
            place_of(table, largest[0]),
        )
    before[rows] = rows
    for earlier, later in pairwise(groups):
        if ids[earlier[0]] == ids[later[0]]:
            old, new = linear_sum_assignment(cdist(positions[earlier], positions[later]))
            before[later[new]] = earlier[old]


def _piece_ids(table: pd.DataFrame, before: np.ndarray, times: np.ndarray) -> np.ndarray:
    """An id for each chain, given each point's predecessor (itself at the start of a chain)."""
    start = before
    while not np.array_equal(further := start[start], start):
        start = further
    starts = np.flatnonzero(before == np.arange(len(before)))
    old = table["track_id"].to_numpy()
    starts = starts[np.lexsort((times[starts], old[starts]))]
    taken = starts[1:][old[starts[1:]] == old[starts[:-1]]]
    ids = old.copy()
    ids[taken] = old.max(initial=0) + 1 + np.arange(len(taken))
    return ids[start]
