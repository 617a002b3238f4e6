"""OME-Zarr 0.5: an image, and labels inside it."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import ZstdCodec

from napari_bdm.io.colours import channel_colours
from napari_bdm.io.stack import Frame, Stack
from napari_bdm.io.zarr_store import DirectStore
from napari_bdm.progress import Progress, silent

VERSION = "0.5"
LABELS = "tracks"

_CHUNK_VOXELS = 2**22
_CHUNK_SIDE = 2048
_AXES = {
    "t": {"type": "time", "unit": "second"},
    "c": {"type": "channel"},
    **{axis: {"type": "space", "unit": "micrometer"} for axis in "zyx"},
}


def write_ome_zarr(stack: Stack, path: Path, progress: Progress = silent) -> None:
    _write(stack, path, {"omero": _display(stack)}, progress)


def write_label_image(stack: Stack, path: Path, progress: Progress = silent) -> None:
    # No colours are listed, since napari-ome-zarr hides every label that such a list leaves out.
    _write(stack, path, {"image-label": {}}, progress)


def add_labels(stack: Stack, image: Path, progress: Progress = silent) -> None:
    attributes = {"ome": {"version": VERSION, "labels": [LABELS]}}
    zarr.create_group(DirectStore(image / "labels"), zarr_format=3, attributes=attributes)
    write_label_image(stack, image / "labels" / LABELS, progress)


def _write(stack: Stack, path: Path, more: dict[str, Any], progress: Progress) -> None:
    scale = {"type": "scale", "scale": [stack.interval_s, 1.0, *stack.voxel_um]}
    multiscale = {
        "name": LABELS if "image-label" in more else "movie",
        "axes": [{"name": axis, **_AXES[axis]} for axis in stack.axes],
        "datasets": [{"path": "0", "coordinateTransformations": [scale]}],
    }
    attributes = {"ome": {"version": VERSION, "multiscales": [multiscale], **more}}
    array = zarr.create_group(DirectStore(path), zarr_format=3, attributes=attributes).create_array(
        "0",
        shape=stack.shape,
        dtype=stack.dtype,
        chunks=_chunk(stack),
        compressors=ZstdCodec(level=1),
        dimension_names=list(stack.axes),
        fill_value=0,
    )
    for index, frame in enumerate(stack.frames(progress)):
        array[index] = frame


def _chunk(stack: Stack) -> tuple[int, ...]:
    plane = [min(size, _CHUNK_SIDE) for size in stack.shape[-2:]]
    slices = [min(size, _CHUNK_VOXELS // math.prod(plane)) for size in stack.shape[2:-2]]
    return (1, 1, *slices, *plane)


def _display(stack: Stack) -> dict[str, Any]:
    colours = channel_colours(len(stack.channel_names))
    channels = [
        {"label": name, "color": bytes(colour).hex().upper(), "active": True, "window": _window(c)}
        for name, colour, c in zip(stack.channel_names, colours, stack.frame(0), strict=True)
    ]
    return {"channels": channels}


def _window(pixels: Frame) -> dict[str, float]:
    finite = np.nan_to_num(pixels, posinf=0, neginf=0)
    start, end = float(finite.min()), max(float(finite.max()), float(finite.min()) + 1)
    limits = np.iinfo(pixels.dtype) if pixels.dtype.kind in "iu" else None
    low, high = (float(limits.min), float(limits.max)) if limits else (start, end)
    return {"min": low, "max": high, "start": start, "end": end}
