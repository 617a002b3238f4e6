"""Putting a run's layers in a viewer, in place of those of an earlier run."""

import weakref
from collections.abc import Collection
from typing import Any

import numpy as np

from napari_bdm.plugin.origin import KEY, LayerData, origin_of, role_of, run_of

_KEPT_LOOK = ("visible", "opacity", "blending")
_snapped: "weakref.WeakSet[Any]" = weakref.WeakSet()


def show_run(viewer: Any, layers: list[LayerData], replacing: Collection[Any] = ()) -> None:
    """Add what `run_layers` gave. The layers of the runs in `replacing` go, and no others.

    If the field is the same, they keep their place and the user's display settings.
    """
    old = [layer for layer in viewer.layers if any(run_of(layer) is run for run in replacing)]
    run = layers[0][1]["metadata"][KEY].run
    by_role = {role_of(layer): layer for layer in old}
    roles = [options["name"] for _, options, _ in layers]
    if old and by_role.keys() == set(roles) and _field(run_of(old[0])) == _field(run):
        for layer in old:
            if layer is not by_role[role_of(layer)]:
                viewer.layers.remove(layer)
        update_run(viewer, layers, list(by_role.values()))
        return
    for layer in old:
        viewer.layers.remove(layer)
    viewer.dims.ndisplay = 2
    added = [_add(viewer, layer) for layer in layers]
    viewer.layers.selection.active = added[0]
    frame_run(viewer, run)


def update_run(viewer: Any, layers: list[LayerData], old: list[Any]) -> None:
    """Give the layers `old` the data of those with the same role."""
    new = {options["name"]: (data, options, kind) for data, options, kind in layers}
    selected = [viewer.layers.index(layer) for layer in viewer.layers.selection]
    for layer in old:
        data, options, kind = new[role_of(layer)]
        if kind in ("image", "labels"):
            _swap_pixels(layer, data, options)
        elif not _is_same(layer, data, options):
            index, name = viewer.layers.index(layer), layer.name
            look = {key: getattr(layer, key) for key in _KEPT_LOOK}
            viewer.layers.remove(layer)
            viewer.layers.insert(index, _create((data, options | look | {"name": name}, kind)))
            continue
        elif "features" in options:
            layer.features = options["features"]
        layer.metadata[KEY] = options["metadata"][KEY]
    viewer.layers.selection = [viewer.layers[index] for index in selected]


def frame_run(viewer: Any, run: Any) -> None:
    """Show a stack in 3D and a flat movie in 2D, whole, with a scale bar."""
    is_stack = run.scenario.acquisition.is_stack
    viewer.dims.ndisplay = 3 if is_stack else 2
    viewer.reset_view()
    viewer.canvas.overlays.scale_bar.visible = True
    if is_stack:
        _keep_z_on_slices(viewer)


def _keep_z_on_slices(viewer: Any) -> None:
    """napari starts a slider at the lowest point of any layer, which can lie between slices.

    Each slice would then be shown with some of its neighbour's spots.
    """
    if viewer.dims.events.range in _snapped:
        return
    _snapped.add(viewer.dims.events.range)
    alive = weakref.ref(viewer)

    def snap() -> None:
        dims, layers = alive().dims, alive().layers  # type: ignore[union-attr]
        stacks = [
            one for one in layers if one.ndim == 4 and role_of(one) and origin_of(one).channel
        ]  # type: ignore[union-attr]
        if not stacks or dims.ndim != 4:
            return
        low, high = (
            pick(one.extent.world[end, 1] for one in stacks) for end, pick in enumerate((min, max))
        )
        start, stop, step = dims.range[1]
        if (start, stop) != (low, high) and not np.isclose(
            (low - start) / step, round((low - start) / step)
        ):
            dims.set_range(1, (low, high, step))

    viewer.dims.events.range.connect(snap)
    snap()


def _field(run: Any) -> tuple[Any, ...]:
    acquisition = run.scenario.acquisition
    return acquisition.shape, acquisition.voxel_um, acquisition.interval_s


def _create(layer: LayerData) -> Any:
    from napari.layers import Layer

    return Layer.create(*layer)


def _add(viewer: Any, layer: LayerData) -> Any:
    return viewer.add_layer(_create(layer))


def _swap_pixels(layer: Any, data: Any, options: dict[str, Any]) -> None:
    layer.data = data
    if limits := options.get("contrast_limits"):
        low, high = layer.contrast_limits_range
        layer.contrast_limits_range = min(low, limits[0]), max(high, limits[1])
        layer.contrast_limits = limits


def _is_same(layer: Any, data: Any, options: dict[str, Any]) -> bool:
    """Whether only its features can differ. Making a layer anew takes much longer."""
    if layer.data.shape != data.shape or not np.allclose(layer.data, data, rtol=1e-7, atol=0):
        return False
    if "features" not in options:
        return True
    looks = ("visible", "regime")
    return all(np.array_equal(layer.features.get(key), options["features"][key]) for key in looks)
