"""Unpacks a text file that gzip, bzip2, xz or zip has compressed, within the limit on size."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from napari_bdm.io.track_formats.raw_tracks import BadFile, check_count, check_size, listed

ZIP = b"PK\x03\x04"
_GZIP = b"\x1f\x8b"
_UNCHECKED_BYTES = 2**27  # A longer text is measured before it is kept in memory.
_BYTES_AT_ONCE = 2**22
_MAX_GZIP_RATIO = 1032


def _open_zipped(path: Path) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:
        members = [
            member
            for member in archive.infolist()
            if not member.is_dir() and not member.filename.startswith("__MACOSX/")
        ]
        if len(members) != 1:
            names = listed([member.filename for member in members])
            raise BadFile(f"this archive holds {len(members)} files; unpack it first: {names}")
        check_size(members[0].file_size)
        return archive.open(members[0])


def _open_gzip(path: Path) -> gzip.GzipFile:
    with path.open("rb") as file:
        packed = file.seek(-4, 2)
        stated = int.from_bytes(file.read(), "little")  # The size, modulo 4 GiB.
    # In a file that is cut short, these bytes are anything. No real text packs this well.
    if _MAX_GZIP_RATIO / 8 * packed < stated <= _MAX_GZIP_RATIO * (packed + 4):
        check_size(stated)
    return gzip.GzipFile(path)


_OPENERS: dict[bytes, Callable[[Path], Any]] = {
    _GZIP: _open_gzip,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
    ZIP: _open_zipped,
}


def is_compressed(head: bytes) -> bool:
    return head.startswith(tuple(_OPENERS))


def unpacked_head(path: Path, head: bytes, count: int) -> bytes:
    with _opened(path, head) as file:
        return file.read(count)


def unpacked(path: Path, head: bytes) -> bytes:
    with _opened(path, head) as file:
        pieces: list[bytes] = []
        size = lines = 0
        while piece := file.read(_BYTES_AT_ONCE):
            check_size(size := size + len(piece))
            check_count(lines := lines + piece.count(b"\n"))
            pieces = [*pieces, piece] if size <= _UNCHECKED_BYTES else []
        if size <= _UNCHECKED_BYTES:
            return b"".join(pieces)
        file.seek(0)
        return file.read(size)


@contextmanager
def _opened(path: Path, head: bytes) -> Iterator[IO[bytes]]:
    opener = next(opener for mark, opener in _OPENERS.items() if head.startswith(mark))
    try:
        with opener(path) as file:
            yield file
    except (
        OSError,
        EOFError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise BadFile(f"it cannot be unpacked ({error}); copy it again") from error
