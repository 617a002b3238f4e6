"""napari's writers of the run behind some layers: all of it, or one of its formats."""

import re
import tempfile
import warnings
from pathlib import Path

from napari_bdm.errors import InputError, Notice
from napari_bdm.io.atomic import rename
from napari_bdm.io.fresh_path import fresh_path
from napari_bdm.plugin.io.writing import errors_shown
from napari_bdm.plugin.layers.metadata import KEY, LayerData
from napari_bdm.run.formats import FORMATS
from napari_bdm.run.run import Run

_FORMAT_OF_ENDING = {".mp4": "mp4", ".gif": "gif", ".ctc": "ctc", ".zarr": "ome-zarr"}
_OTHER_LAYERS = "other-layers"


@errors_shown()
def write_run_layers(path: str, layers: list[LayerData]) -> list[str]:
    """Save the run as a folder, and any other layers in a folder inside it."""
    run, others = _split(layers)
    folder = run.save(path)
    if others:
        _write_others(fresh_path(folder, _OTHER_LAYERS), others)
    return [str(folder)]


@errors_shown()
def export_run_layers(path: str, layers: list[LayerData]) -> list[str]:
    """Save a preview, the Cell Tracking Challenge's layout or OME-Zarr, by the ending.

    napari's dialog offers this writer first, so a name with none of those endings saves the folder.
    """
    target = Path(path).absolute()
    if (format := _FORMAT_OF_ENDING.get(target.suffix.lower())) is None:
        return write_run_layers(path, layers)
    run, others = _split(layers)
    if target.is_dir():
        raise InputError(f"the folder {target} exists; choose another name")
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=target.parent) as scratch:
        folder = run.save(Path(scratch, "run"), formats=[format])
        rename(folder / FORMATS[format].files[0], target)  # napari's dialog has asked.
    if others:
        names = ", ".join(options["name"] for _, options, _ in others)
        warnings.warn(f"{target.name} holds the simulated run, not {names}", Notice, stacklevel=2)
    return [path]


def _split(layers: list[LayerData]) -> tuple[Run, list[LayerData]]:
    """Return the run behind the layers, and the layers that are not its own."""
    run, others = None, []
    for data, options, kind in layers:
        origin = options["metadata"].get(KEY)
        if origin and origin.owns(data) and run in (None, origin.run):
            run = origin.run
        else:
            others.append((data, options, kind))
    if run is None:
        raise InputError("these layers are not of a simulated run; save them one at a time")
    return run, others


def _write_others(folder: Path, layers: list[LayerData]) -> None:
    """Save each layer with the writer that napari would pick for it alone."""
    from napari.layers import Layer

    folder.mkdir()
    for index, (data, options, kind) in enumerate(layers, 1):
        name = re.sub(r"[^\w -]+", "_", options["name"])
        ending = ".tif" if kind in ("image", "labels") else ".csv"
        is_empty = ending == ".csv" and not len(data)
        path = folder / f"{index} {name}{ending}"
        if not is_empty and not Layer.create(data, options, kind).save(str(path)):
            warnings.warn(f"napari has no writer for {options['name']}", Notice, stacklevel=2)
