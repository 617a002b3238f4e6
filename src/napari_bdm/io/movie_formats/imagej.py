"""ImageJ's hyperstack, which ImageJ and Fiji open with no plugin."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
import tifffile

from napari_bdm.errors import InputError
from napari_bdm.io.movie_formats.ome_tiff import as_bytes, is_big
from napari_bdm.io.stack import Frame, Stack
from napari_bdm.progress import Progress, silent

_LARGEST_EXACT_FLOAT = 2**24


def _imagej_dtype(dtype: np.dtype) -> np.dtype:
    """ImageJ has no wider integers than 16 bits."""
    return np.dtype(dtype if dtype in (np.uint8, np.uint16) else np.float32)


def write_imagej(stack: Stack, path: Path, progress: Progress = silent) -> None:
    dtype, is_stack = _imagej_dtype(stack.dtype), "z" in stack.axes
    frames, channels, *space = stack.shape
    planes = _in_imagej_order(stack, dtype, progress)
    first = next(planes)
    metadata = {
        "axes": "TZCYX" if is_stack else "TCYX",
        "unit": "micron",
        "finterval": stack.interval_s,
        "mode": "composite" if channels > 1 else "grayscale",
        "Info": "".join(
            f"channel {number} = {' '.join(name.split())}\n"
            for number, name in enumerate(stack.channel_names, 1)
        ),
    }
    if is_stack:
        metadata["spacing"] = stack.voxel_um[0]
    with tifffile.TiffWriter(path, imagej=True, byteorder="<") as file:
        file.write(
            as_bytes(chain([first], planes)),
            shape=(frames, *space[:-2], channels, *space[-2:]),
            dtype=dtype,
            resolution=(1 / stack.voxel_um[-1], 1 / stack.voxel_um[-2]),
            metadata=metadata | _display_ranges(first),
            # Past 4 GB, ImageJ's own files hold one header and then all planes in a row.
            truncate=is_big(replace(stack, dtype=dtype)),
        )


def _in_imagej_order(stack: Stack, dtype: np.dtype, progress: Progress) -> Iterator[Frame]:
    for frame in stack.frames(progress):
        is_rounded = frame.dtype.kind in "iu" and dtype.kind == "f"
        if is_rounded and max(int(frame.max()), -int(frame.min())) > _LARGEST_EXACT_FLOAT:
            raise InputError(
                f"ImageJ cannot hold whole numbers above {_LARGEST_EXACT_FLOAT:,}; use OME-TIFF"
            )
        yield np.moveaxis(frame.astype(dtype, copy=False), 0, -3)


def _display_ranges(frame: Frame) -> dict[str, object]:
    channels = np.nan_to_num(np.moveaxis(frame, -3, 0), posinf=0, neginf=0)
    ranges = [(float(c.min()), max(float(c.max()), float(c.min()) + 1)) for c in channels]
    if len(ranges) == 1:
        return {"min": ranges[0][0], "max": ranges[0][1]}
    return {"Ranges": tuple(chain(*ranges))}
