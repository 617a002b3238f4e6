"""Writing any image or labels array, with its scales, in a movie format."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from napari_bdm.errors import InputError, unknown
from napari_bdm.io.atomic import atomic_file
from napari_bdm.io.atomic_folder import atomic_folder
from napari_bdm.io.disk import check_room
from napari_bdm.io.stack import Frame, Stack
from napari_bdm.progress import Progress, silent

MOVIE_FORMATS = ("ome-tiff", "imagej", "ome-zarr")

_ZARR_RECORD = ".napari-bdm.json"


def write_movie(
    pixels: Any,
    path: str | os.PathLike[str],
    *,
    voxel_um: Sequence[float],
    interval_s: float,
    channel_names: Sequence[str] | None = None,
    labels: bool = False,
    format: str | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> None:
    """Stream an array (NumPy, Dask or Zarr) of axes (t, c, [z], y, x), whole or not at all.

    Without a `format` the ending decides: .ome.tif, .tif for ImageJ, or .zarr.
    """
    path = Path(path).expanduser()
    format = format or _format_of(path)
    if format not in MOVIE_FORMATS:
        raise InputError(unknown("movie format", format, MOVIE_FORMATS))
    stack = _as_stack(pixels, tuple(map(float, voxel_um)), float(interval_s), channel_names, labels)
    check_room(path, stack.nbytes)
    if format == "ome-zarr":
        _write_zarr(stack, path, labels, overwrite, progress)
        return
    from napari_bdm.io.movie_formats.imagej import write_imagej
    from napari_bdm.io.movie_formats.ome_tiff import write_ome_tiff

    with atomic_file(path, overwrite=overwrite) as temporary:
        (write_imagej if format == "imagej" else write_ome_tiff)(stack, temporary, progress)


def _format_of(path: Path) -> str:
    name = path.name.lower()
    if name.endswith((".tif", ".tiff")):
        return "ome-tiff" if name.endswith((".ome.tif", ".ome.tiff")) else "imagej"
    if name.endswith(".zarr"):
        return "ome-zarr"
    raise InputError(f"{path}: the ending names no format; end it in .ome.tif, .tif or .ome.zarr")


def _write_zarr(
    stack: Stack, path: Path, labels: bool, overwrite: bool, progress: Progress
) -> None:
    from napari_bdm.io.movie_formats.ome_zarr import write_label_image, write_ome_zarr
    from napari_bdm.io.record import RecordKind

    kind = RecordKind("OME-Zarr", _ZARR_RECORD, version=1)
    with atomic_folder(path, kind, overwrite=overwrite) as temporary:
        (write_label_image if labels else write_ome_zarr)(stack, temporary, progress)
        kind.write(temporary, {})


def _as_stack(
    pixels: Any,
    voxel_um: tuple[float, ...],
    interval_s: float,
    names: Sequence[str] | None,
    labels: bool,
) -> Stack:
    shape, dtype = tuple(map(int, pixels.shape)), _storable(np.dtype(pixels.dtype), labels)
    if len(shape) not in (4, 5) or len(voxel_um) != len(shape) - 2 or 0 in shape:
        raise InputError(
            f"a movie has the axes (t, c, [z], y, x) and a scale for each of ([z], y, x), "
            f"not the shape {shape} with {len(voxel_um)} scales"
        )
    if not all(0 < scale < np.inf for scale in (*voxel_um, interval_s)):
        raise InputError(f"scales must be positive, not {voxel_um} µm and {interval_s} s")
    names = [f"channel {index}" for index in range(shape[1])] if names is None else names
    if len(names) != shape[1]:
        raise InputError(f"there are {len(names)} channel names for {shape[1]} channels")

    def frame(index: int) -> Frame:
        given = np.asarray(pixels[index])
        stored = given.astype(dtype, copy=False)
        if given.dtype.kind in "iu" and stored is not given and (stored != given).any():
            raise InputError(f"frame {index} has values that do not fit in {dtype}; renumber them")
        return stored

    return Stack(
        frame=frame,
        shape=shape,
        dtype=dtype,
        voxel_um=voxel_um,
        interval_s=interval_s,
        channel_names=tuple(map(str, names)),
    )


def _storable(dtype: np.dtype, labels: bool) -> np.dtype:
    """OME has neither 64-bit integers nor 16-bit floats."""
    if dtype.kind not in ("biu" if labels else "biuf"):
        raise InputError(f"cannot write {'labels' if labels else 'pixels'} of type {dtype}")
    wider = {"bool": "uint8", "int64": "int32", "uint64": "uint32", "float16": "float32"}
    return np.dtype(wider.get(dtype.name, dtype.name))
