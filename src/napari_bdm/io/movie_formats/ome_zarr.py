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

# No colours are listed, since napari-ome-zarr hides every label that such a list leaves out.
_IMAGE_LABEL: dict[str, Any] = {"image-label": {}}
_CHUNK_VOXELS = 2**22
_CHUNK_SIDE = 2048
_AXES = {
    "t": {"type": "time", "unit": "second"},
    "c": {"type": "channel"},
    **{axis: {"type": "space", "unit": "micrometer"} for axis in "zyx"},
}


def write_ome_zarr(stack: Stack, path: Path, progress: Progress = silent) -> None:
    _fill(_create(stack, path, "movie", {"omero": _display(stack)}), stack, progress)


def write_label_image(stack: Stack, path: Path, progress: Progress = silent) -> None:
    _fill(_create(stack, path, LABELS, _IMAGE_LABEL), stack, progress)


def add_labels(stack: Stack, image: Path, progress: Progress = silent) -> None:
    """Write the labels once with the movie's axes, for programs, and once by channel, for viewers.

    Only the latter are listed. napari-ome-zarr splits a movie into its channels but never the
    labels, so it would lay their channel axis along the movie's time.
    """
    folder, names = image / "labels", [f"channel-{c}" for c in range(stack.shape[1])]
    attributes = {"ome": {"version": VERSION, "labels": names}}
    zarr.create_group(DirectStore(folder), zarr_format=3, attributes=attributes)
    whole = _create(stack, folder / LABELS, LABELS, _IMAGE_LABEL)
    channels = [
        _create(stack, folder / name, title, _IMAGE_LABEL, without="c")
        for name, title in zip(names, stack.channel_names, strict=True)
    ]
    for index, frame in enumerate(stack.frames(progress)):
        whole[index] = frame
        for array, pixels in zip(channels, frame, strict=True):
            array[index] = pixels


def _fill(array: zarr.Array, stack: Stack, progress: Progress) -> None:
    for index, frame in enumerate(stack.frames(progress)):
        array[index] = frame


def _create(
    stack: Stack, path: Path, name: str, more: dict[str, Any], without: str = ""
) -> zarr.Array:
    """Create an empty image with the stack's axes, but for those in `without`."""
    scales = (stack.interval_s, 1.0, *stack.voxel_um)
    by_axis = zip(stack.axes, stack.shape, _chunk(stack), scales, strict=True)
    axes, shape, chunk, scale = zip(*(row for row in by_axis if row[0] not in without), strict=True)
    scaling = {"type": "scale", "scale": list(scale)}
    multiscale = {
        "name": name,
        "axes": [{"name": axis, **_AXES[axis]} for axis in axes],
        "datasets": [{"path": "0", "coordinateTransformations": [scaling]}],
    }
    attributes = {"ome": {"version": VERSION, "multiscales": [multiscale], **more}}
    return zarr.create_group(DirectStore(path), zarr_format=3, attributes=attributes).create_array(
        "0",
        shape=shape,
        dtype=stack.dtype,
        chunks=chunk,
        compressors=ZstdCodec(level=1),
        dimension_names=axes,
        fill_value=0,
    )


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
