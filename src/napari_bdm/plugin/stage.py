"""Putting a run's layers in a viewer, in place of those of an earlier run."""

import weakref
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np

from napari_bdm.plugin.origin import KEY, LayerData, origin_of, role_of, run_of

_KEPT_LOOK = ("name", "visible", "opacity", "blending", "tail_length", "tail_width", "head_length")
_TILT = (-10, 15, 35)  # Seen from straight above, a stack looks flat.
_snapped: "weakref.WeakSet[Any]" = weakref.WeakSet()


def show_run(
    viewer: Any,
    layers: list[LayerData],
    replacing: Collection[Any] = (),
    pictured: Callable[[], None] = lambda: None,
) -> None:
    """Add what `run_layers` gave. The layers of the runs in `replacing` go, and no others.

    If the field is the same, they keep their place and the user's display settings.
    `pictured` is called as soon as the images are in, and no earlier truth lies over them.
    """
    old = [layer for layer in viewer.layers if any(run_of(layer) is run for run in replacing)]
    run = layers[0][1]["metadata"][KEY].run
    roles = sorted(options["name"] for _, options, _ in layers)
    if sorted(str(role_of(layer)) for layer in old) == roles and _field(run_of(old[0])) == _field(
        run
    ):
        update_run(viewer, layers, old, pictured)
        return
    viewer.layers.selection.clear()  # Else napari builds the controls of each next layer.
    for layer in old:
        viewer.layers.remove(layer)
    viewer.dims.ndisplay = 2
    image_count = max(sum(kind == "image" for _, _, kind in layers), 1)
    first, *_ = [viewer.add_layer(_create(layer)) for layer in layers[:image_count]]
    frame_run(viewer, run)
    pictured()
    viewer.layers.extend(map(_create, layers[image_count:]))
    viewer.layers.selection.active = first


def update_run(
    viewer: Any,
    layers: list[LayerData],
    old: list[Any],
    pictured: Callable[[], None] = lambda: None,
) -> None:
    """Give the layers `old` the data of those with the same role."""
    new = {options["name"]: (data, options, kind) for data, options, kind in layers}
    selected = [viewer.layers.index(layer) for layer in viewer.layers.selection]
    remade = []
    for index, layer in reversed([(viewer.layers.index(layer), layer) for layer in old]):
        data, options, kind = new[role_of(layer)]
        if kind in ("image", "labels"):
            _swap_pixels(layer, data, options)
        elif not _is_same(layer, data, options):
            look = {key: getattr(layer, key) for key in _KEPT_LOOK if hasattr(layer, key)}
            remade.append((index, (data, options | look, kind)))
            viewer.layers.remove(layer)
            continue
        elif "features" in options:
            layer.features = options["features"]
        layer.metadata[KEY] = options["metadata"][KEY]
    pictured()
    for index, layer_data in reversed(remade):
        viewer.layers.insert(index, _create(layer_data))
    viewer.layers.selection = [viewer.layers[index] for index in selected]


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
    if np.isclose(step, acquisition.slice_um) and not np.isclose(start / step, round(start / step)):
        viewer.dims.set_range(1, (np.ceil(start / step) * step + 0.0, stop, step))


def _field(run: Any) -> tuple[Any, ...]:
    acquisition = run.scenario.acquisition
    return acquisition.shape, acquisition.voxel_um, acquisition.interval_s


def _create(layer: LayerData) -> Any:
    from napari.layers import Layer

    return Layer.create(*layer)


def _swap_pixels(layer: Any, data: Any, options: dict[str, Any]) -> None:
    layer.data = data
    if limits := options.get("contrast_limits"):
        low, high = layer.contrast_limits_range
        layer.contrast_limits_range = min(low, limits[0]), max(high, limits[1])
        layer.contrast_limits = limits


def _is_same(layer: Any, data: Any, options: dict[str, Any]) -> bool:
    """Whether only its features can differ. Making a layer anew takes much longer."""
    if not np.array_equal(layer.data, data.astype(layer.data.dtype, copy=False)):
        return False
    if "features" not in options:
        return True
    looks = ("visible", "regime")
    return all(np.array_equal(layer.features.get(key), options["features"][key]) for key in looks)
