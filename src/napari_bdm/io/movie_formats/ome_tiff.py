"""OME-TIFF, uncompressed, written and read a frame at a time."""

import math
import os
import re
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_bdm.errors import InputError
from napari_bdm.io.stack import Frame, Stack
from napari_bdm.progress import Progress, silent

PAGE_BYTES = 256
"""A bound on what a TIFF holds for each plane besides its pixels."""

_CLASSIC_TIFF_BYTES = 2**32 - 2**25
_CONTROL = re.compile(r"[\x00-\x1f]")  # XML cannot hold these.


def write_ome_tiff(stack: Stack, path: Path, progress: Progress = silent) -> None:
    metadata: dict[str, Any] = {
        "axes": stack.axes.upper(),
        "UUID": stack.identity or str(uuid.uuid4()),
        "Creator": "napari-bdm",
        "Channel": {"Name": [_CONTROL.sub(" ", name) for name in stack.channel_names]},
        "TimeIncrement": stack.interval_s,
        "TimeIncrementUnit": "s",
    }
    for axis, size_um in zip(stack.axes[2:].upper(), stack.voxel_um, strict=True):
        metadata |= {f"PhysicalSize{axis}": size_um, f"PhysicalSize{axis}Unit": "µm"}
    with tifffile.TiffWriter(path, bigtiff=is_big(stack), ome=True, byteorder="<") as file:
        file.write(
            as_bytes(stack.frames(progress)),
            shape=stack.shape,
            dtype=stack.dtype,
            photometric="minisblack",
            resolution=(1e4 / stack.voxel_um[-1], 1e4 / stack.voxel_um[-2]),
            resolutionunit="CENTIMETER",
            metadata=metadata,
        )


def tiff_bytes(stack: Stack) -> int:
    return stack.nbytes + PAGE_BYTES * math.prod(stack.shape[:-2]) + 2**12


def is_big(stack: Stack) -> bool:
    """Whether the file outgrows the 32-bit offsets of a classic TIFF."""
    return tiff_bytes(stack) > _CLASSIC_TIFF_BYTES


def as_bytes(frames: Iterable[Frame]) -> Iterator[bytes]:
    """Plane by plane. Given arrays, tifffile would lose the cause of a failed write."""
    for frame in frames:
        little = frame.astype(frame.dtype.newbyteorder("<"), copy=False)
        for plane in little.reshape(-1, *frame.shape[-2:]):
            yield plane.tobytes()


class StoredTiff:
    """Frames of a file that `write_ome_tiff` wrote.

    No handle stays open, so the folder can be moved or replaced on any system. Each read checks
    that the file is still the same one, so another run's pixels never pass for these.
    """

    def __init__(self, path: Path, shape: tuple[int, ...], identity: str) -> None:
        self._path, self._shape, self._identity = path, shape, identity
        self._stamp: tuple[int, ...] = ()
        self._offset, self.dtype = 0, np.dtype(np.uint16)
        with self._open():
            pass

    def __call__(self, index: int) -> Frame:
        frame = np.empty(self._shape[1:], self.dtype)
        with self._open() as file:
            file.seek(self._offset + index * frame.nbytes)
            if file.readinto(frame.data.cast("B")) != frame.nbytes:
                raise InputError(f"{self._path} is cut short; save the run again")
        return frame

    def _open(self) -> Any:
        try:
            file = self._path.open("rb")
        except OSError as error:
            raise InputError(
                f"cannot read {self._path}: {error.strerror}; "
                "if the run was moved, open it again from its new place"
            ) from error
        status = os.fstat(file.fileno())
        stamp = (status.st_ino, status.st_size, status.st_mtime_ns)
        if stamp != self._stamp:
            try:
                self._read_header(file, status.st_size)
            except BaseException:
                file.close()
                raise
            self._stamp = stamp
        return file

    def _read_header(self, file: Any, size: int) -> None:
        try:
            with tifffile.TiffFile(file) as tiff:
                page = tiff.pages.first
                description, offset, dtype = page.description, page.dataoffsets[0], page.dtype
                is_plain = page.is_contiguous and tiff.byteorder == "<"
        except Exception as error:  # A damaged TIFF fails in many ways.
            raise InputError(f"{self._path} is damaged ({error}); save the run again") from error
        if offset + math.prod(self._shape) * dtype.itemsize > size or not description:
            raise InputError(f"{self._path} is cut short or was replaced; save the run again")
        if self._identity not in description or not is_plain:
            raise InputError(
                f"{self._path} is not the file that was saved with these tracks; if the run was "
                "replaced, open it again, and if the file was edited, save the run again"
            )
        self._offset, self.dtype = offset, dtype.newbyteorder("<")
