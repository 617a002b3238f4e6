"""Carrying the user's display settings over from a layer to the one that replaces it."""

from typing import Any

import numpy as np

from napari_bdm.plugin.layers.metadata import Origin

_SETTINGS = {
    "Image": (
        *("colormap", "contrast_limits", "gamma", "interpolation2d", "interpolation3d"),
        *("rendering", "attenuation", "projection_mode"),
    ),
    "Labels": ("contour",),
    "Vectors": ("edge_width",),
    "Tracks": (
        *("color_by", "colormap", "tail_width", "tail_length", "head_length"),
        *("display_id", "display_tail", "display_graph", "hide_completed_tracks"),
    ),
}


def look_of(layer: Any) -> dict[str, Any]:
    """Return the display settings that napari's layer controls can change."""
    names = ("visible", "opacity", "blending", *_SETTINGS.get(type(layer).__name__, ()))
    return {name: getattr(layer, name) for name in names}


def carry_look(old: Any, was: Origin, new: Any, now: Origin) -> None:
    """Give `new` the settings that the user changed on `old`, its counterpart in another run."""
    has_same_background = _background(was) == _background(now)
    if has_same_background and "contrast_limits" in now.first_look:
        # Dimmer spots must look dimmer, on a cell that stays as it was.
        now.least_white, (black, white) = was.least_white, new.contrast_limits
        _set(new, "contrast_limits", [black, max(white, now.least_white)])
        now.first_look = look_of(new)
    for name, value in look_of(old).items():
        is_changed = name in now.first_look and not _same(value, was.first_look.get(name))
        fits = {
            "contrast_limits": has_same_background,
            "color_by": name == "color_by" and value in new.features,
        }
        if is_changed and fits.get(name, True):
            _set(new, name, value)


def _background(origin: Origin) -> tuple[Any, ...]:
    imaging = origin.run.scenario.imaging
    return imaging.background, imaging.camera


def _set(layer: Any, name: str, value: Any) -> None:
    if name == "contrast_limits":
        low, high = layer.contrast_limits_range
        layer.contrast_limits_range = min(low, value[0]), max(high, value[1])
    setattr(layer, name, value)


def _same(first: Any, second: Any) -> bool:
    """Compare two settings. Colormaps are compared by name."""
    return np.array_equal(getattr(first, "name", first), getattr(second, "name", second))
