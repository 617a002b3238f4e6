"""The XML of the ISBI 2012 particle tracking challenge: particles that hold detections."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from napari_bdm.io.csv_table import in_batches, joined, number_text, write_joined
from napari_bdm.io.track_formats import cells
from napari_bdm.io.track_formats.branches import repeated_frames
from napari_bdm.io.track_formats.raw_tracks import RawTracks, refuse
from napari_bdm.io.track_formats.xml_elements import Elements
from napari_bdm.tracks.table import track_ends

TAGS = ("TrackContestISBI2012", "particle", "detection")
NO_LINEAGE_IN_ISBI = (
    "ISBI's XML cannot hold merges and splits, so each branch is an unrelated particle there; "
    "CSV, TrackMate's XML and GEFF keep them"
)


def read_isbi(elements: dict[str, Elements]) -> RawTracks:
    raw = RawTracks(detections_table(elements["detection"], elements["particle"]))
    raw.ours = elements["TrackContestISBI2012"].first("scenario") == "napari-bdm"
    raw.assumed = set() if raw.ours else {"unit"}
    refuse(
        raw.table["frame"].rename("t"),
        repeated_frames(raw.table),
        "this particle already has a detection in that frame, which the ISBI format forbids",
    )
    return raw


def detections_table(detections: Elements, tracks: Elements) -> pd.DataFrame:
    """`<detection t x y z>` elements, which Icy and TrackMate's export use too."""
    table = pd.DataFrame(index=detections.cells.index)
    table["track_id"] = track_ids(tracks)[detections.inside(tracks)]
    table["frame"] = cells.required(detections.column("t"))
    table["z"] = cells.numbers(detections.column("z"))
    table["y"] = cells.required(detections.column("y"))
    table["x"] = cells.required(detections.column("x"))
    return table


def track_ids(tracks: Elements) -> np.ndarray:
    """The format has no ids, but our files add them, and other readers pass over them."""
    ids, absent, _ = cells.identifiers(tracks.column("track_id"))
    own = not absent.any() and len(np.unique(ids)) == len(ids)
    return ids if own else np.arange(1, len(tracks) + 1)


def write_isbi(table: pd.DataFrame, path: Path) -> None:
    first, last = track_ends(table)
    points = table.filter(["track_id", "frame", "z", "y", "x"]).assign(first=first, last=last)
    with path.open("wb") as file:
        file.write(b'<?xml version="1.0" encoding="UTF-8"?>\n<root>\n')
        file.write(b'  <TrackContestISBI2012 snr="?" density="?" scenario="napari-bdm">\n')
        for rows in in_batches(points):
            opening = joined('    <particle track_id="', number_text(rows["track_id"]), '">\n')
            write_joined(
                file,
                pc.if_else(pa.array(rows["first"]), opening, ""),
                *('      <detection t="', number_text(rows["frame"])),
                *('" x="', number_text(rows["x"]), '" y="', number_text(rows["y"])),
                *('" z="', number_text(rows["z"]) if "z" in rows else "0", '"/>\n'),
                pc.if_else(pa.array(rows["last"]), "    </particle>\n", ""),
            )
        file.write(b"  </TrackContestISBI2012>\n</root>\n")
