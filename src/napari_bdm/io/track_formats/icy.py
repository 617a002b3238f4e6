"""The XML of Icy's Track Manager, and the table that it exports for Excel."""

import re

from napari_bdm.io.track_formats import cells
from napari_bdm.io.track_formats.isbi import detections_table, track_ids
from napari_bdm.io.track_formats.raw_tracks import RawTracks, check_count
from napari_bdm.io.track_formats.xml_elements import Elements

TAGS = ("trackfile", "trackgroup", "track", "detection", "link")
_VIRTUAL = 2
_TRACK_LINE = re.compile(rb'(?im)^[ ,;\t"]*track #[ "]*([,;\t])[ "]*(\d+)')


def read_icy(elements: dict[str, Elements]) -> RawTracks:
    detections = elements["detection"]
    raw = RawTracks(detections_table(detections, elements["track"]))
    virtual = cells.numbers(detections.column("type")) == _VIRTUAL
    raw.leave_out(virtual, "they are virtual, put in by Icy to bridge gaps")
    if links := len(elements["link"]):
        raw.set_lineage(*(_tracks_at(end, elements) for end in ("from", "to")))
        raw.notes.append(
            f"{links:,} links join its tracks, as at a split or a merge; each piece is a simple "
            "track of its own, the column parent_ids records the links, and no point was lost"
        )
    if (groups := len(elements["trackgroup"])) > 1:
        raw.notes.append(f"its {groups} groups of tracks were read as one")
    return raw


def with_track_column(text: bytes) -> bytes:
    """Turn Icy's export into a plain table with the same lines. Other text is left as it is.

    The export has a block for each track: a line "track #" with its id, a header, and the points.
    """
    if not (first := _TRACK_LINE.search(text, 0, 2**12)):
        return text
    check_count(text.count(b"\n"))
    lines, separator, track, header = [], first[1], None, None
    for line in text.split(b"\n"):
        if start := _TRACK_LINE.match(line):
            track, line = start[2], b""
        elif track is not None and header is None and line.strip(b' ,;\t"'):
            header, line = line, b"Icy track" + separator + line
        elif header is None or line == header or not re.search(rb"\d", line):
            line = b""
        else:
            line = separator.join([track or b"", line])
        lines.append(line)
    return b"\n".join(lines)


def _tracks_at(end: str, elements: dict[str, Elements]) -> list[int]:
    """Return our id of the track at one end of each link, or 0 if the file lacks that track."""
    tracks = elements["track"]
    ours = dict(zip(tracks.column("id").fillna(""), track_ids(tracks), strict=True))
    return [ours.get(name, 0) for name in elements["link"].column(end).fillna("none")]
