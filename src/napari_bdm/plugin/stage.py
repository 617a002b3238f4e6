"""Putting a run's layers in a viewer, in place of those of an earlier run."""

import weakref
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np

from napari_bdm.plugin.origin import KEY, LayerData, origin_of, role_of, run_of

_TILT = (0, 0, 40)  # Seen from straight above, a stack looks flat.
_snapped: "weakref.WeakSet[Any]" = weakref.WeakSet()


def show_run(
    viewer: Any,
    layers: list[LayerData],
    replacing: Collection[Any] = (),
    pictured: Callable[[], None] = lambda: None,
) -> None:
    """Add what `run_layers` gave. The layers of the runs in `replacing` go, unless locked.

    If the field is the same, they keep their place and the user's display settings.
    `pictured` is called as soon as the images are in, and no earlier truth lies over them.
    """
    old = [layer for layer in viewer.layers if any(run_of(layer) is run for run in replacing)]
    old = [layer for layer in old if not getattr(layer, "locked", False)]
    run = layers[0][1]["metadata"][KEY].run
    if len(old) == len(layers) and can_update(layers, old):
        update_run(layers, old, pictured)
        return
    # All in one go, since napari collects garbage after each removal.
    viewer.layers.selection = old
    viewer.layers.remove_selected()
    viewer.dims.ndisplay = 2
    image_count = max(sum(kind == "image" for _, _, kind in layers), 1)
    first, *_ = [viewer.add_layer(_create(layer)) for layer in layers[:image_count]]
    frame_run(viewer, run)
    pictured()
    viewer.layers.extend(map(_create, layers[image_count:]))
    viewer.layers.selection.active = first


def update_run(
    layers: list[LayerData],
    old: list[Any],
    pictured: Callable[[], None] = lambda: None,
) -> None:
    """Give the layers `old` the data of those with the same role. See `can_update`."""
    new = {options["name"]: (data, options, kind) for data, options, kind in layers}
    lines = [layer for layer in old if new[role_of(layer)][2] not in ("image", "labels")]
    stale = [layer for layer in lines if not _is_same(layer, *new[role_of(layer)][:2])]
    hidden = [layer for layer in stale if layer.visible]
    for layer in hidden:
        layer.visible = False
    for layer in old:
        data, options, _ = new[role_of(layer)]
        if layer not in lines:
            _swap_pixels(layer, data, options)
        elif layer not in stale and "features" in options:
            layer.features = options["features"]
        layer.metadata[KEY] = options["metadata"][KEY]
    pictured()
    for layer in stale:
        _swap_lines(layer, *new[role_of(layer)])
    for layer in hidden:
        layer.visible = True


def can_update(layers: list[LayerData], old: list[Any]) -> bool:
    """Whether each old layer has a successor of its own, with the same axes and channels."""
    ndims = {options["name"]: len(options["scale"]) for _, options, _ in layers}
    field = _field(layers[0][1]["metadata"][KEY].run)
    return all(
        ndims.pop(role_of(layer), None) == layer.ndim and _field(run_of(layer)) == field
        for layer in old
    )


def frame_run(viewer: Any, run: Any) -> None:
    """Show a stack in 3D and a flat movie in 2D, whole, with a scale bar."""
    is_stack = run.scenario.acquisition.is_stack
    viewer.dims.ndisplay = 3 if is_stack else 2
    viewer.reset_view()
    viewer.canvas.overlays.scale_bar.visible = True
    if is_stack:
        viewer.scene.camera.angles = _TILT
        viewer.fit_to_view()
        _keep_z_on_slices(viewer)


def _keep_z_on_slices(viewer: Any) -> None:
    """napari starts a slider at the lowest point of any layer, which can lie between slices.

    Each slice would then be shown with some of its neighbour's spots.
    """
    if viewer.dims.events.range in _snapped:
        return
    _snapped.add(viewer.dims.events.range)
    viewer.dims.events.range.connect(snap := partial(_snap_z, weakref.proxy(viewer)))
    snap()


def _snap_z(viewer: Any, _event: Any = None) -> None:
    origins = [origin_of(layer) for layer in viewer.layers if layer.ndim == 4 and role_of(layer)]
    if not origins or viewer.dims.ndim != 4:
        return
    acquisition = origins[-1].run.scenario.acquisition  # type: ignore[union-attr]
    start, stop, step = viewer.dims.range[1]
    if np.isclose(step, acquisition.voxel_um[0]) and not np.isclose(
        start / step, round(start / step)
    ):
        viewer.dims.set_range(1, (np.ceil(start / step) * step + 0.0, stop, step))


def _field(run: Any) -> tuple[Any, ...]:
    acquisition = run.scenario.acquisition
    return acquisition.shape, acquisition.voxel_um, acquisition.interval_s, run.channel_names


def _create(layer: LayerData) -> Any:
    from napari.layers import Layer

    return Layer.create(*layer)


def _swap_pixels(layer: Any, data: Any, options: dict[str, Any]) -> None:
    layer.data = data
    if limits := options.get("contrast_limits"):
        low, high = layer.contrast_limits_range
        layer.contrast_limits_range = min(low, limits[0]), max(high, limits[1])
        layer.contrast_limits = limits


def _swap_lines(layer: Any, data: Any, options: dict[str, Any], kind: str) -> None:
    if kind == "tracks":  # New data wipe the features, and with them the colours.
        is_known = layer.color_by in options["features"]
        color_by, layer.color_by = layer.color_by if is_known else options["color_by"], "track_id"
        layer.data, layer.features = data, options["features"]
        layer.colormaps_dict, layer.color_by = options["colormaps_dict"], color_by
    elif kind == "points":
        layer.selected_data = set()
        layer.data, layer.features = data, options["features"]
        layer.border_color, layer.size = options["border_color"], options["size"]
    else:
        layer.data = data


def _is_same(layer: Any, data: Any, options: dict[str, Any]) -> bool:
    """Whether only its features can differ. New data take much longer."""
    if not np.array_equal(layer.data, data.astype(layer.data.dtype, copy=False)):
        return False
    if "features" not in options:
        return True
    looks = ("visible", "regime")
    return all(np.array_equal(layer.features.get(key), options["features"][key]) for key in looks)
