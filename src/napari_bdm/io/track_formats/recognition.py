"""Detects a track file's format from its content, and calls its reader."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

from napari_bdm.errors import InputError
from napari_bdm.io.encoding import as_utf8, is_text
from napari_bdm.io.track_formats import icy, isbi, trackmate, trackmate_export
from napari_bdm.io.track_formats.containers import compression, hdf5
from napari_bdm.io.track_formats.containers.arrays import npy_parts, parquet_parts
from napari_bdm.io.track_formats.containers.matlab import matlab_parts
from napari_bdm.io.track_formats.containers.workbook import is_workbook, workbook_parts
from napari_bdm.io.track_formats.ctc import ctc_lists, read_ctc
from napari_bdm.io.track_formats.geff import geff_metadata, read_geff
from napari_bdm.io.track_formats.mtrackj import is_mtrackj, read_mtrackj
from napari_bdm.io.track_formats.raw_tracks import MAX_BYTES, BadFile, Layout, RawTracks, check_size
from napari_bdm.io.track_formats.tables.parts import Fit, Part, read_part
from napari_bdm.io.track_formats.tables.text import read_text_table, text_fit
from napari_bdm.io.track_formats.xml_elements import read_elements

ENDINGS = (
    *(".csv", ".tsv", ".txt", ".dat", ".xml", ".mat", ".mdf", ".xlsx", ".xlsm", ".xls", ".ods"),
    *(".parquet", ".h5", ".hdf5", ".gz", ".bz2", ".xz", ".zip", ".geff", ".zarr"),
)
"""The usual endings of track files, for dialogs. Reading goes by the content."""

PartFinder = Callable[[Path, Mapping[str, str]], list[Part]]

_HEAD_BYTES = 2**16
_CONTAINERS: dict[bytes, tuple[str, PartFinder]] = {
    rb"MATLAB \S+ MAT-file": ("MATLAB file", matlab_parts),
    rb"PAR1": ("Parquet file", parquet_parts),
    rb"\x93NUMPY": ("NumPy file", npy_parts),
    re.escape(hdf5.SIGNATURE): ("HDF5 file", hdf5.hdf5_parts),
}
_XML_FORMATS = {
    b"TrackMate": ("TrackMate", trackmate.TAGS, trackmate.read_trackmate),
    b"Tracks": ("TrackMate", trackmate_export.TAGS, trackmate_export.read_trackmate_export),
    b"TrackContestISBI2012": ("ISBI 2012", isbi.TAGS, isbi.read_isbi),
    b"trackfile": ("Icy", icy.TAGS, icy.read_icy),
    b"trackgroup": ("Icy", icy.TAGS, icy.read_icy),
}
_OTHER_FILES = {
    (b"II*\0", b"MM\0*", b"II+\0", b"\x89PNG"): "an image; give the tracks found in it",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "a pickle, which could run code; save the tracks as CSV or Parquet"
    ),
    (
        b"ARROW1",
        b"SQLite format",
    ): "a Feather file or a database; save the tracks as CSV or Parquet",
}
_KNOWN = (
    "a table (text, Excel, Parquet, HDF5 or MATLAB), the XML of TrackMate, ISBI or Icy, MTrackJ's "
    ".mdf, a GEFF, CTC or a saved run"
)


def read_any(path: Path, layout: Layout) -> RawTracks:
    """Read a file's points, and note in `layout` what the file turns out to be."""
    if path.is_dir() and (geff := _geff_in(path)):
        layout.format = "GEFF"
        return read_geff(geff, layout)
    if lists := ctc_lists(path):
        layout.format, layout.program = "folder of labels", "Cell Tracking Challenge"
        return read_ctc(lists)
    if path.is_dir():
        raise BadFile(
            "this folder is neither a saved run nor a GEFF, and holds no tracks of the Cell "
            "Tracking Challenge; give the track file in it"
        )
    check_size(path.stat().st_size)
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        if container := _container(path, head):
            layout.format, find_parts = container
            return read_part(find_parts(path, layout.mapping), layout)
        _refuse_binary(_text_head(path, head))
        if compression.is_compressed(head):
            data = compression.unpacked(path, head)
        elif len(head) < _HEAD_BYTES or not file.seekable():
            data = head + file.read(MAX_BYTES)
        else:
            data = path.read_bytes()  # This saves a copy.
    return _read_text(data, layout)


def looks_like_tracks(path: Path) -> bool:
    """Check quickly whether a file's program or columns are known. This never raises."""
    return _fit(path) == Fit.TRACKS


def may_hold_tracks(path: Path) -> bool:
    """Like `looks_like_tracks`, but also accept a table of numbers with unknown columns."""
    return _fit(path) >= Fit.POSSIBLE


def _fit(path: Path) -> Fit:
    try:
        if path.is_dir() or ctc_lists(path):
            return Fit.TRACKS if len(ctc_lists(path)) == 1 or _geff_in(path) else Fit.OTHER
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        if container := _container(path, head):
            return _best_fit(path, container[1])
        _refuse_binary(head := _text_head(path, head))
        text, _ = as_utf8(head)
        if _is_xml(text):
            return Fit.TRACKS if _xml_format(text) else Fit.OTHER
        return Fit.TRACKS if is_mtrackj(text) else text_fit(text, {})
    except Exception:  # Whatever is wrong with the file, it is for another reader.
        return Fit.OTHER


def _best_fit(path: Path, find_parts: PartFinder) -> Fit:
    try:
        return max(part.fit for part in find_parts(path, {}))
    except InputError:  # The reader is not installed, which an attempt to read will tell.
        return Fit.POSSIBLE


def _container(path: Path, head: bytes) -> tuple[str, PartFinder] | None:
    if is_workbook(path, head):
        return "workbook", workbook_parts
    return next((found for mark, found in _CONTAINERS.items() if re.match(mark, head)), None)


def _text_head(path: Path, head: bytes) -> bytes:
    if not compression.is_compressed(head):
        return head
    inner = compression.unpacked_head(path, head, _HEAD_BYTES)
    if compression.is_compressed(inner) or inner[257:262] == b"ustar" or _container(path, inner):
        raise BadFile("it is compressed, and is not a text file; unpack it first")
    return inner


def _read_text(data: bytes, layout: Layout) -> RawTracks:
    try:
        data, guessed = as_utf8(data)
    except InputError as error:
        raise BadFile(str(error)) from error
    if is_mtrackj(data):
        layout.format, layout.program = "text file", "MTrackJ"
        return read_mtrackj(data)
    if not _is_xml(data):
        layout.format = "text table"
        return read_text_table(data, layout, guessed)
    layout.format = "XML"
    if (xml_format := _xml_format(data)) is None:
        read_elements(data if len(data) < _HEAD_BYTES else b"<a/>", ())  # Reports broken XML.
        raise BadFile(f"this XML holds no tracks that we know; give {_KNOWN}")
    layout.program, tags, read = xml_format
    return read(read_elements(data, tags))


def _geff_in(folder: Path) -> Path | None:
    """The folder itself, or the one GEFF among the groups of a Zarr."""
    if geff_metadata(folder):
        return folder
    if not any((folder / name).is_file() for name in (".zgroup", "zarr.json")):
        return None
    inner = [group for group in sorted(folder.iterdir()) if geff_metadata(group)]
    if len(inner) > 1:
        raise BadFile(f"it holds {len(inner)} GEFFs; give one of them, such as {inner[0]}")
    return inner[0] if inner else None


def _refuse_binary(head: bytes) -> None:
    for marks, what in _OTHER_FILES.items():
        if head.startswith(marks):
            raise BadFile(f"it is {what}")
    if not is_text(head):
        raise BadFile(f"it is not a track file; give {_KNOWN}")


def _is_xml(text: bytes) -> bool:
    return re.match(rb"\s*<[?!A-Za-z]", text) is not None


def _xml_format(text: bytes) -> tuple | None:
    """Choose the reader by the first tags, since ISBI's and Icy's files both begin with <root>."""
    head = re.sub(rb"(?s)<!--.*?(-->|$)", b"", text[:_HEAD_BYTES])
    tags = re.findall(rb"<([A-Za-z][\w.:-]*)", head)
    tags = tags[:3] if tags[:1] == [b"root"] else tags[:1]
    return next((_XML_FORMATS[tag] for tag in tags if tag in _XML_FORMATS), None)
