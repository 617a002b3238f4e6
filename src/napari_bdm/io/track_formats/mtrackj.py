"""MTrackJ's .mdf files: lines of the form "Point ID x y z t c" under tracks and clusters.

x and y count pixels from 0. The slice z, the frame t and the channel c count from 1
(https://imagescience.org/meijering/software/mtrackj/format/).
"""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from napari_bdm.io.track_formats import cells
from napari_bdm.io.track_formats.raw_tracks import BadFile, RawTracks, check_count

_FIELDS = ("cluster", "track", "x", "y", "z", "t", "channel")


def is_mtrackj(text: bytes) -> bool:
    return re.match(rb"(?i)\s*MTrackJ\s+\S+\s+Data\s+File", text) is not None


def read_mtrackj(text: bytes) -> RawTracks:
    check_count(text.count(b"\n"))
    points = _points(text.decode())
    table = pd.DataFrame({axis: cells.required(points[axis]) for axis in "zyx"}, points.index)
    table["z"] -= 1
    table["frame"] = cells.required(points["t"])
    table["track_id"] = cells.required(points["track"]).astype(np.int64)
    for name in ("cluster", "channel"):
        if points[name].nunique() > 1:
            table[name] = cells.required(points[name]).astype(np.int64)
    if "cluster" in table:  # Each cluster numbers its tracks from 1.
        table["track_id_in_file"] = table["track_id"]
        table["track_id"] = table.groupby(["cluster", "track_id"]).ngroup() + 1
    return RawTracks(table, first_frame=1)


def _points(text: str) -> pd.DataFrame:
    rows, lines, cluster, track = [], [], "1", None
    for line, words in enumerate(map(str.split, text.split("\n")), 1):
        kind = words[0].lower() if len(words) > 1 else ""
        if kind == "cluster":
            cluster, track = words[1], None
        elif kind == "track":
            track = words[1]
        elif kind == "point":
            if len(words) < 7 or track is None:
                raise BadFile('write "Point ID x y z t c" below a line "Track ID"', f"line {line}")
            rows.append((cluster, track, *words[2:7]))
            lines.append(line)
        elif kind == "end":
            columns = [pa.array([row[n] for row in rows], pa.string()) for n in range(len(_FIELDS))]
            return cells.as_cells(pa.table(columns, _FIELDS), np.array(lines, np.int64))
    raise BadFile('it is cut short before "End of MTrackJ Data File"; save it again')
