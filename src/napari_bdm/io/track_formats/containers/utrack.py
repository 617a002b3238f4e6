"""u-track's tracks in MATLAB: a list of compound tracks, or one matrix with a row for each track.

Either has eight numbers a frame. A compound track is a matrix of segments that split or merge.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from napari_bdm.io.track_formats.containers.matlab_values import Struct
from napari_bdm.io.track_formats.raw_tracks import BadFile, Layout, RawTracks, check_count

_PER_FRAME = 8  # x, y, z, amplitude, and the standard deviation of each
_START = 1
_COLUMNS = ["track_id", "frame", "x", "y", "z", "amplitude"]


def reader_of(name: str, value: Any) -> Callable[[Layout], RawTracks] | None:
    """Return a reader if this variable holds u-track's tracks, whatever its name."""
    if is_compound(value):
        return partial(_read, name, value.elements)
    if name == "tracksFinal" and _is_empty(value):
        return partial(_read, name, [])
    if isinstance(value, np.ndarray) and _is_track_matrix(name, value):
        return partial(_read, name, [{"tracksCoordAmpCG": value, "seqOfEvents": np.ones((1, 1))}])
    return None


def is_compound(value: Any) -> bool:
    fields = value.elements[0] if isinstance(value, Struct) and value.elements else ()
    return "tracksCoordAmpCG" in fields and "seqOfEvents" in fields


def _is_empty(value: Any) -> bool:
    return not value.elements if isinstance(value, Struct) else getattr(value, "size", 1) == 0


def _is_track_matrix(name: str, matrix: np.ndarray) -> bool:
    """Whether it has u-track's name, or its pattern: whole frames of NaN, or a z of zeros."""
    if matrix.ndim != 2 or not matrix.size or matrix.shape[1] % _PER_FRAME:
        return False
    if name.rpartition(".")[2] in ("trackedFeatureInfo", "tracksFinal"):
        return True
    frames = np.asarray(matrix, float).reshape(-1, _PER_FRAME)
    absent = np.isnan(frames[:, 0])
    x, y, z = frames[~absent, :3].T
    is_flat = x.all() and y.all() and not z.any()
    has_gaps = absent.any() and not absent.all()
    return matrix.shape[1] > _PER_FRAME and np.isnan(frames[absent]).all() and (is_flat or has_gaps)


def _read(name: str, tracks: list[dict[str, Any]], layout: Layout) -> RawTracks:
    layout.program = "u-track"
    rows, links = [np.empty((0, len(_COLUMNS)))], [np.empty((0, 2))]
    segments = count = branching = 0
    for number, track in enumerate(tracks, 1):
        try:
            points, pieces = _points(track["tracksCoordAmpCG"], track["seqOfEvents"])
            links.append(segments + _links(track["seqOfEvents"], pieces))
        except (ValueError, TypeError, IndexError, AttributeError) as error:
            raise BadFile(
                "tracksCoordAmpCG must have eight numbers a frame, and seqOfEvents its start",
                f"{name}({number})",
            ) from error
        points[:, 0] += segments + 1
        rows.append(points)
        segments += pieces
        branching += pieces > 1 and track["seqOfEvents"].shape[1] > 1
        check_count(count := count + len(points))
    table = pd.DataFrame(np.concatenate(rows), columns=_COLUMNS).astype({"track_id": np.int64})
    table.index = pd.Index(table["track_id"].to_numpy(), name="track")
    raw = RawTracks(table, origin=1.0, first_frame=1)
    raw.set_lineage(*np.concatenate(links).T)
    if branching:
        raw.notes.append(
            f"{branching:,} of its tracks split or merge; each segment is a simple track of its "
            "own, the column parent_ids records the links, and no point was lost"
        )
    return raw


def _links(events: np.ndarray, segments: int) -> np.ndarray:
    """Return pairs of parent and child segments, numbered from 1 within a compound track.

    A row of `seqOfEvents` holds the frame, 1 for a start or 2 for an end, the segment, and the
    segment that it splits from or merges into. That one goes on through the event.
    """
    if events.shape[1] < 4:
        return np.empty((0, 2))
    linked = events[np.isin(events[:, 2:4], np.arange(1, segments + 1)).all(axis=1)]
    return np.where(linked[:, 1:2] == _START, linked[:, [3, 2]], linked[:, [2, 3]])


def _points(matrix: np.ndarray, events: np.ndarray) -> tuple[np.ndarray, int]:
    """Rows of segment, frame, x, y, z and amplitude; and the number of segments."""
    sparse, values = np.ma.isMaskedArray(matrix), np.asarray(matrix, float)
    values = values.reshape(len(values), -1, _PER_FRAME)
    present = values[..., :2].any(axis=2) if sparse else ~np.isnan(values[..., 0])
    segment, step = np.nonzero(present)
    frames = step + float(events[:, 0].min())
    return np.column_stack([segment, frames, values[present][:, :4]]), len(values)
