"""Taking layers out of view, so that nothing on the canvas or the sliders is of another movie."""

import weakref
from collections.abc import Iterable, Sequence
from typing import Any

from napari.layers import Image

from napari_bdm.plugin import compat
from napari_bdm.plugin.layers.alignment import far_corner
from napari_bdm.plugin.layers.metadata import (
    FOUND_IN,
    SET_ASIDE,
    SHOWN_ALONE,
    is_side_by_side,
    opened_on,
    result_of,
    run_of,
)

_limiters: "weakref.WeakKeyDictionary[Any, _SliderLimiter]" = weakref.WeakKeyDictionary()


def set_aside(viewer: Any, layers: Iterable[Any]) -> None:
    """Hide layers, and keep their frames off the sliders until they are shown again."""
    for layer in layers:
        was_visible, layer.visible = layer.visible, False
        layer.metadata.setdefault(SET_ASIDE, was_visible)
    if (viewer := compat.unwrapped(viewer)) not in _limiters:
        _limiters[viewer] = _SliderLimiter(viewer)
    _limiters[viewer].limit()


def bring_back(layers: Iterable[Any]) -> None:
    """Undo `set_aside`. A layer that was hidden before that stays hidden."""
    for layer in layers:
        if layer.metadata.pop(SET_ASIDE, False):
            layer.visible = True


def is_of_run(layer: Any) -> bool:
    """Return whether a layer is of the simulated run, or is drawn on it."""
    return bool(run_of(opened_on(layer) or layer) or result_of(layer))


def is_set_aside(layer: Any) -> bool:
    return SET_ASIDE in layer.metadata and not layer.visible


def is_blank(viewer: Any) -> bool:
    """Return whether images have given way to a movie that is no longer there to see."""
    images = [layer for layer in viewer.layers if isinstance(layer, Image)]
    return any(map(is_set_aside, images)) and not any(layer.visible for layer in images)


def return_to_run(viewer: Any) -> bool:
    """Show the run in place of a movie of the user's. Return whether one was in view."""
    movies = [layer for layer in viewer.layers if layer.metadata.pop(SHOWN_ALONE, False)]
    was_away = bool(movies) or any(run_of(one) and is_set_aside(one) for one in viewer.layers)
    found = [layer for layer in viewer.layers if was_away and FOUND_IN in layer.metadata]
    opened = [layer for layer in viewer.layers if opened_on(layer) in movies]
    pairs = [layer for layer in viewer.layers if is_side_by_side(layer) and layer.visible]
    bring_back(filter(is_of_run, viewer.layers))
    set_aside(viewer, movies + found + opened + pairs)
    return was_away or bool(pairs)


def remove_layers(viewer: Any, layers: Iterable[Any]) -> None:
    """Remove those of the layers that the user has not locked."""
    unlocked = [layer for layer in layers if not getattr(layer, "locked", False)]
    if unlocked and compat.is_playing(viewer):
        compat.stop_playing(viewer)
    for layer in unlocked:
        viewer.layers.remove(layer)


def label_sliders(viewer: Any, layers: Sequence[Any]) -> None:
    """Leave "t" and "z" only on the sliders where one of these layers has that axis."""
    labels = list(viewer.dims.axis_labels)
    for axis in range(-len(labels), -2):
        own = (layer.axis_labels[axis] for layer in layers if layer.ndim >= -axis)
        default = str(axis) if labels[axis] in ("t", "z") else labels[axis]
        labels[axis] = next((label for label in own if label in ("t", "z")), default)
    viewer.dims.axis_labels = tuple(labels)


class _SliderLimiter:
    """napari's sliders span hidden layers too, so a shorter movie would play on in black."""

    def __init__(self, viewer: Any) -> None:
        self._viewer_ref: Any = weakref.ref(viewer)
        for emitter, callback in self._connections():
            emitter.connect(callback)

    def limit(self, _: Any = None) -> None:
        viewer = self._viewer_ref()
        kept = [layer for layer in viewer.layers if not is_set_aside(layer)]
        if len(kept) == len(viewer.layers) and viewer in _limiters:
            del _limiters[viewer]
            for emitter, callback in self._connections():
                emitter.disconnect(callback)
        if not kept:
            return
        ranges, corner = list(viewer.dims.range), far_corner(viewer, kept)
        for axis in range(-len(ranges), -2):
            start, stop, step = ranges[axis]
            # napari shows no slider for an axis of one step.
            end = max(corner[axis], start) if -axis <= len(corner) else start
            if abs(end - stop) > step / 2:
                ranges[axis] = (start, end + 1e-7 * step, step)
        if ranges != list(viewer.dims.range):
            if compat.is_playing(viewer):  # napari would go on playing the old range.
                compat.stop_playing(viewer)
            viewer.dims.range = ranges
        label_sliders(viewer, kept)

    def _connections(self) -> list[tuple[Any, Any]]:
        viewer = self._viewer_ref()
        return [
            (viewer.dims.events.range, self.limit),
            (viewer.dims.events.axis_labels, self.limit),
            (viewer.layers.events, self._on_layer_event),
        ]

    def _on_layer_event(self, event: Any) -> None:
        if event.type in ("visible", "removed"):
            for layer in self._viewer_ref().layers:
                if layer.visible:
                    layer.metadata.pop(SET_ASIDE, None)
            self.limit()
