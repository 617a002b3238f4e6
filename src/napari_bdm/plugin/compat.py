"""What differs between the supported versions of napari, and the few private names that we use."""

import inspect
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib.metadata import version
from typing import Any

import numpy as np
from packaging.version import Version

from napari_bdm.errors import InputError

OLDEST_NAPARI = "0.6.6"


def require_napari() -> None:
    """Raise `InputError` if the installed napari is too old for the plugin."""
    if _is_before(OLDEST_NAPARI):
        raise InputError(
            f"The BDM simulator needs napari {OLDEST_NAPARI} or newer, and this is napari "
            f"{version('napari')}. Update it with: pip install --upgrade napari"
        )


def _is_before(release: str) -> bool:
    return Version(version("napari")) < Version(release)


def label_axes(viewer: Any, layer: Any) -> None:
    """Name the sliders after a layer's axes, which napari does by itself from 0.9 on."""
    if layer is not None and _is_before("0.9"):
        viewer.dims.axis_labels = (*viewer.dims.axis_labels[: -layer.ndim], *layer.axis_labels)


def unwrapped(viewer: Any) -> Any:
    """Return the viewer behind the proxy that napari hands to widgets."""
    return getattr(viewer, "__wrapped__", viewer)


def camera_of(viewer: Any) -> Any:
    return getattr(viewer, "scene", viewer).camera


def fit_to_view(viewer: Any, layers: list[Any]) -> None:
    """Fill the canvas with some layers. Older napari can only take in all."""
    can_choose = "layers" in inspect.signature(viewer.fit_to_view).parameters
    viewer.fit_to_view(**{"layers": layers} if can_choose else {})


def canvas_size(viewer: Any) -> tuple[int, int]:
    return viewer.canvas.size if hasattr(viewer, "canvas") else viewer._canvas_size


def scale_bar_of(viewer: Any) -> Any:
    return viewer.canvas.overlays.scale_bar if hasattr(viewer, "canvas") else viewer.scale_bar


def status_bar_of(viewer: Any) -> Any:
    """Return the window's status bar, or None for a viewer that has no window."""
    return viewer.window._qt_window.statusBar() if hasattr(viewer, "window") else None


def main_window(viewer: Any) -> Any:
    """Return the viewer's Qt window, or None if it has none."""
    return getattr(getattr(viewer, "window", None), "_qt_window", None)


def visible_window(viewer: Any) -> Any:
    """Return the viewer's Qt window if a user can see it, and otherwise None."""
    window = main_window(viewer)
    return window if window is not None and window.isVisible() else None


def world_units(viewer: Any) -> tuple[Any, ...] | None:
    """Return the units to which the viewer converts all layers, or None if it converts none."""
    return getattr(viewer.dims, "units", None)


def label_scale_bar(viewer: Any, world_unit_um: float | None) -> None:
    """Tell napari 0.6 the length of one world unit. Later versions read it from the layers."""
    if not hasattr(viewer.layers, "units"):
        viewer.scale_bar.unit = f"{world_unit_um:.12g} um" if world_unit_um else None


def batched(viewer: Any) -> AbstractContextManager[Any]:
    """Let the canvas catch up once after several changes to the layer list."""
    if hasattr(viewer.layers, "batched_update"):
        return viewer.layers.batched_update()
    if not hasattr(viewer, "window") or "_update_scenegraph" in vars(_canvas_of(viewer)):
        return nullcontext()
    return _scene_held(_canvas_of(viewer))


@contextmanager
def _scene_held(canvas: Any) -> Iterator[None]:
    """Older napari rebuilds the overlays of all layers for each one that comes or goes."""
    canvas._update_scenegraph = lambda *_: None
    try:
        yield
    finally:
        del canvas._update_scenegraph
        canvas._update_scenegraph()


def _canvas_of(viewer: Any) -> Any:
    return viewer.window._qt_viewer.canvas


def cache_track_ends(layer: Any) -> None:
    """Give a Tracks layer its tracks' last frames, which napari would find one track at a time."""
    if getattr(layer._manager, "_track_end_times", ()) is None:
        ids, frames = layer.data[:, :2].T  # napari keeps them sorted by id and frame.
        layer._manager._track_end_times = frames[np.r_[ids[1:] != ids[:-1], True]]


def is_playing(viewer: Any) -> bool:
    return hasattr(viewer, "window") and viewer.window._qt_viewer.dims.is_playing


def play(viewer: Any, axis: int, fps: float | None = None) -> None:
    """Press the play button of an axis, for which napari has no public function."""
    if axis in viewer.dims.not_displayed and viewer.dims.nsteps[axis] > 1:
        sliders = viewer.window._qt_viewer.dims
        if _is_before("0.9"):
            # There, a step that changes nothing stalls playback until the next redraw.
            sliders._animation_thread.frame_requested.connect(_canvas_of(viewer).native.update)
        sliders.play(axis=axis, fps=fps)


def stop_playing(viewer: Any) -> None:
    """Stop, and take the steps that were already asked for while their frames still exist."""
    from qtpy.QtCore import QCoreApplication, QEvent

    sliders = viewer.window._qt_viewer.dims
    sliders.stop()
    QCoreApplication.sendPostedEvents(sliders, QEvent.Type.MetaCall)
