"""Reading a saved run's OME-TIFF a frame at a time."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_bdm.errors import InputError
from napari_bdm.io.stack import Frame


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
