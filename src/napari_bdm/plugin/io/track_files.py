"""napari's reader of track files, and its writers for any Tracks layer."""

import math
import warnings
import weakref
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from napari_bdm.errors import Notice
from napari_bdm.io.track_files import write_tracks
from napari_bdm.io.track_formats.raw_tracks import notify
from napari_bdm.io.track_formats.reading import TrackReading
from napari_bdm.io.track_formats.recognition import may_hold_tracks
from napari_bdm.plugin.compat import require_napari, visible_window
from napari_bdm.plugin.io.track_reader import (
    TrackReader,
    answers_for,
    is_in_micrometres,
    needs_answer,
    taken_for,
    tracks_of,
)
from napari_bdm.plugin.io.writing import errors_shown, with_ending
from napari_bdm.plugin.layers.alignment import index_in_view
from napari_bdm.plugin.layers.convert import LayerData, table_from, tracks_layer
from napari_bdm.plugin.layers.metadata import OPENED_ON, is_side_by_side, run_of
from napari_bdm.plugin.layers.units import as_options, factor_to, is_moved, stated_scales, true_axes
from napari_bdm.tracks.table import position_columns

NO_LAYER: list[Any] = [(None,)]
"""What a reader returns if it has dealt with a file, but has no layer to add."""

_PLUGIN = "napari-bdm"
_COMPRESSED = (".gz", ".bz2", ".xz", ".zip")
_WITHOUT_WINDOW = "In a script, pass the answer to napari_bdm.read_tracks."


def get_reader(path: str | Sequence[str]) -> Callable[..., list[LayerData]] | None:
    """Return a reader if the files may hold tracks. Other tables are left to other plugins."""
    paths = as_paths(path)
    return _read_layers if paths and all(map(may_hold_tracks, paths)) else None


def write_tracks_layer(path: str, data: Any, meta: Mapping[str, Any]) -> list[str]:
    """Save a Tracks layer as CSV, ISBI XML or GEFF, by the ending. Default: CSV."""
    return _write(Path(path), data, meta, None)


def write_trackmate_layer(path: str, data: Any, meta: Mapping[str, Any]) -> list[str]:
    return _write(Path(path), data, meta, "trackmate")


def as_paths(path: str | Sequence[str]) -> list[Path]:
    """Return napari's argument, which is one path or several, as a list of absolute paths."""
    return [Path(one).absolute() for one in ([path] if isinstance(path, str | Path) else path)]


def file_of(layer: Any) -> Path | None:
    """Return the track file that this plugin read a layer from, if it did."""
    is_ours = str(layer.source.reader_plugin).startswith(_PLUGIN) and not run_of(layer)
    is_read = is_ours and layer.source.path and type(layer).__name__ == "Tracks"
    return Path(layer.source.path).absolute() if is_read else None


def ask_about_layer(viewer: Any, layer: Any, parent: Any) -> None:
    """Show what a layer's file was taken for. The answers replace the layer."""
    path = file_of(layer)
    assert path is not None, "the layer was read from a file"
    _ask(viewer, parent, path, lambda other: other is layer)


def ask_about_selection() -> None:
    """Do as `ask_about_layer` does, for napari's menu."""
    import napari
    from napari.utils.notifications import show_info

    viewer = napari.current_viewer()
    layers = (*viewer.layers.selection, *reversed(viewer.layers))
    if (layer := next(filter(file_of, layers), None)) is None:
        show_info("No layer comes from a track file. Open one first.")
    else:
        ask_about_layer(viewer, layer, visible_window(viewer))


def _read_layers(path: str | Sequence[str]) -> list[LayerData]:
    import napari

    require_napari()
    layers = (_read_layer(each, napari.current_viewer()) for each in as_paths(path))
    return [layer for layer in layers if layer is not None] or NO_LAYER


def _read_layer(path: Path, viewer: Any) -> LayerData | None:
    """Tracks are in their movie's pixels, so they are laid over the movie if one is open.

    A question opens the dialog, which does not wait: a file that needs it has no layer until then.
    """
    movie, window = _topmost_image(viewer), visible_window(viewer)
    reader = _reader_beside(movie)
    reading = reader.inspect(path)
    is_off_movie = is_in_micrometres(reading) and movie is not None and answers_for(path) is None
    if window is not None and (needs_answer(reading) or is_off_movie):
        earlier = list(viewer.layers)
        _ask(viewer, window, path, lambda layer: layer not in earlier and file_of(layer) == path)
        if reading.tracks is None or is_off_movie:
            warnings.warn(f"{path.name} opens once its dialog is answered", Notice, stacklevel=2)
            return None
    table = tracks_of(reading, _WITHOUT_WINDOW)
    if window is not None:
        _announce(reading)
    fits = not is_in_micrometres(reading) and _fits(table, movie, reader.fallback)
    plane = round(index_in_view(viewer, movie)[1]) if fits else 0
    data, options, kind = tracks_layer(table, _layer_name(path), movie if fits else None, plane)
    if fits:
        options["metadata"][OPENED_ON] = weakref.ref(movie)
    elif movie is not None and movie.ndim == len(options["scale"]):
        # Whatever the pixels are, frames match frames.
        options |= {key: (getattr(movie, key)[0], *options[key][1:]) for key in ("scale", "units")}
    return data, options, kind


def _ask(viewer: Any, parent: Any, path: Path, is_replaced: Callable[[Any], bool]) -> None:
    from napari_bdm.plugin.qt.track_dialog import TrackFileDialog

    def open_again() -> None:
        old = list(filter(is_replaced, viewer.layers))
        for layer in viewer.open(path, plugin=_PLUGIN):
            for other in old:
                viewer.layers.remove(other)
                layer.name = other.name

    TrackFileDialog(parent, path, _reader_beside(_topmost_image(viewer)), open_again).ask()


def _announce(reading: TrackReading) -> None:
    from napari.utils.notifications import show_info

    pixel = f", pixels of {size:g} µm" if (size := reading.scales.get("pixel_um")) else ""
    show_info(
        f"{taken_for(reading)}, with the unit {reading.unit}{pixel}, origin {reading.origin:g} and "
        f"first frame {reading.first_frame}. To change that, choose Layers > Data > Read tracks as."
    )


def _layer_name(path: Path) -> str:
    return Path(path.stem).stem if path.suffix.lower() in _COMPRESSED else path.stem


def _reader_beside(movie: Any) -> TrackReader:
    return TrackReader({}, {} if movie is None else stated_scales(movie), keeps_micrometres=True)


def _topmost_image(viewer: Any) -> Any:
    """Return the topmost movie, and a visible one if there is any."""
    from napari.layers import Image

    layers = reversed(viewer.layers) if viewer is not None else ()
    movies = [one for one in layers if isinstance(one, Image) and one.ndim in (3, 4)]
    return max(movies, key=lambda one: one.visible and not is_side_by_side(one), default=None)


def _fits(table: pd.DataFrame, movie: Any, scales: Mapping[str, float]) -> bool:
    if movie is None or movie.ndim < 1 + len(position_columns(table)):
        return False
    sizes = table.attrs.get("pixel_um"), scales.get("pixel_um")
    return None in sizes or math.isclose(*sizes, rel_tol=1e-3)  # type: ignore[arg-type]


@errors_shown()
def _write(path: Path, data: Any, meta: Mapping[str, Any], format: str | None) -> list[str]:
    path = with_ending(path, (".xml",) if format else (".csv", ".xml", ".geff"))
    table = table_from(data, meta)
    notes = []
    scale, units = as_options(true_axes({"scale": [1.0] * 3, **meta})).values()
    if not _square(scale, units):
        table.attrs.pop("pixel_um", None)
        notes.append("the layer's pixels are not square, so no pixel size was saved")
    elif "pixel_um" not in table.attrs and scale[-1] != 1:
        notes.append(
            "the layer has a scale but no unit of length, so no pixel size was saved; "
            "set the layer's units"
        )
    if is_moved(meta):
        notes.append("the layer is shifted or turned; its own coordinates were saved, without that")
    write_tracks(table, path, format=format, overwrite=True)
    for note in notes:
        notify(path, note)
    return [str(path)]


def _square(scale: Sequence[float], units: Sequence[Any] | None) -> bool:
    factor = factor_to(units[-1], units[-2]) if units else 1.0
    return factor is not None and math.isclose(scale[-2] * factor, scale[-1], rel_tol=1e-3)
