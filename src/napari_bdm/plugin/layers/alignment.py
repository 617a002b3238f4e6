"""Lining the plugin's layers up with the user's.

napari draws all layers in one world, so they must agree on what a pixel and a frame measure. The
plugin's layers give way. Along each axis they take the unit of the user's calibrated layers, or
pixels if the user's layers are plain. Alone they are in micrometres and frames. Frames always match
frames. Only if the user has both kinds is a plain layer lent a scale, for as long as that lasts.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from napari_bdm._typing import Floats
from napari_bdm.plugin.compat import world_units
from napari_bdm.plugin.layers.metadata import role_of, run_of, shown_run
from napari_bdm.plugin.layers.units import (
    GRID,
    MICROMETRE,
    PIXEL,
    PLAIN,
    Axes,
    Axis,
    Grid,
    Scales,
    as_options,
    axes_from,
    axis_labels,
    factor_to,
    grid_in,
    options_of,
    physical_axes,
    same_axes,
    true_axes,
)


class _WorldAxis(NamedTuple):
    """How the movie is placed along one axis of the viewer."""

    placed: Axis
    true: Axis
    is_calibrated_by_user: bool = False

    def place(self, true: Axis) -> Axis:
        """Place an axis of another of the plugin's layers, which may have other pixels."""
        are_lengths = true.unit == self.true.unit == MICROMETRE
        ratio = true.step / self.true.step if are_lengths else 1.0
        return Axis(self.placed.step * ratio, self.placed.unit)

    def lend(self, true: Axis) -> Axis:
        """Place an axis of one of the user's layers."""
        if not self.is_calibrated_by_user or true.unit != PIXEL:
            return true
        return self.placed if true == PLAIN else Axis(true.step, self.placed.unit)


def movie_axes(run: Any) -> Axes:
    acquisition = run.scenario.acquisition
    return physical_axes(acquisition.to_data(), 1 + len(acquisition.shape), acquisition.is_stack)


def in_pixels(true: Axes, is_stack: bool) -> dict[str, Any]:
    """Return the options of a layer that has no viewer yet, where it fits any plain layer."""
    placed = (PLAIN,) * len(true)
    labels = axis_labels(len(true), is_stack)
    return as_options(placed) | {"axis_labels": labels, "metadata": {GRID: Grid(placed, true)}}


def placement(viewer: Any, scales: Scales, ndim: int) -> dict[str, Any]:
    """Return the options of a new layer on (y, x), (t, y, x) or (t, z, y, x).

    Its data are in the pixels and frames of `scales`. It is rescaled along with the run's layers.
    """
    true, run = physical_axes(scales, ndim, ndim == 4), shown_run(viewer)
    placed = _placed(true, _world(viewer.layers, movie_axes(run) if run else true))
    options = in_pixels(true, ndim == 4) | as_options(placed)
    return options | {"metadata": {GRID: Grid(placed, true)}}


def align(viewer: Any, run: Any, arriving: Iterable[Any] = ()) -> bool:
    """Line up the viewer's layers and those about to be added. Return whether the run moved.

    With no run, the user's layers get back their own scales.
    """
    world = _world(viewer.layers, movie_axes(run)) if run else []
    has_moved = False
    for layer in [*viewer.layers, *arriving]:
        true = true_axes(options_of(layer))
        if _is_users(layer):
            axes = zip(world[::-1], true[::-1], strict=False)
            lent = tuple(axis.lend(own) for axis, own in axes)[::-1]
            _set_axes(layer, Grid(true[: len(true) - len(lent)] + lent, true, is_users=True))
        elif world and grid_in(options_of(layer)):
            has_moved |= _set_axes(layer, Grid(_placed(true, world), true)) and run_of(layer) is run
    return has_moved


def index_in_view(viewer: Any, layer: Any, point: Sequence[float] | None = None) -> Floats:
    """Return the layer's indices at a point of the world. Default: the point of the sliders."""
    world = np.array(viewer.dims.point if point is None else point, float)[-layer.ndim :]
    return np.array(layer.world_to_data(world / _unit_factors(viewer, layer)))


def point_in_world(viewer: Any, layer: Any, index: Sequence[float]) -> Floats:
    """Return the point of the sliders, moved along the layer's axes to its `index`."""
    point = np.array(viewer.dims.point, float)
    point[-layer.ndim :] = layer.data_to_world(index) * _unit_factors(viewer, layer)
    return point


def far_corner(viewer: Any, layers: list[Any]) -> Floats:
    """Return the highest coordinates of some layers, in the units of the sliders."""
    extent = viewer.layers.get_extent(layers)
    shown, own = (getattr(one, "units", None) for one in (viewer.layers, extent))
    return extent.world[1] * _factors(shown, own, len(extent.step))


def snap_sliders(viewer: Any, layer: Any) -> None:
    """Put the steps of the sliders on the layer's frames and slices.

    napari starts a slider at the lowest point of any layer, which can lie between two slices. It
    can also lose the last step to rounding.
    """
    ranges = list(viewer.dims.range)
    steps = layer.scale * _unit_factors(viewer, layer)
    for axis in range(-min(layer.ndim, len(ranges)), -2):
        start, stop, step = ranges[axis]
        first, last = math.ceil(start / step - 1e-6), math.floor(stop / step + 1e-6)
        is_off = abs(start / step - first) > 1e-6 or viewer.dims.nsteps[axis] != last - first + 1
        if math.isclose(step, steps[axis]) and first <= last and is_off:
            ranges[axis] = (first * step, (last + 1e-7) * step, step)
    if ranges != list(viewer.dims.range):
        viewer.dims.range = ranges


def _unit_factors(viewer: Any, layer: Any) -> Floats:
    return _factors(world_units(viewer), layer.units, layer.ndim)


def _factors(shown: Sequence[Any] | None, own: Sequence[Any] | None, ndim: int) -> Floats:
    if shown is None or own is None or len(shown) < ndim:
        return np.ones(ndim)
    return np.array([factor_to(*pair) or 1.0 for pair in zip(shown[-ndim:], own, strict=True)])


def _is_users(layer: Any) -> bool:
    grid = grid_in(options_of(layer))
    return grid.is_users if grid else role_of(layer) is None


def _placed(true: Axes, world: list[_WorldAxis]) -> Axes:
    return tuple(axis.place(own) for axis, own in zip(world[-len(true) :], true, strict=True))


def _set_axes(layer: Any, grid: Grid) -> bool:
    """Give a layer the scale and units of `grid`, and return whether they are new."""
    now = axes_from(layer.scale, layer.units)
    if same_axes(now, grid.placed):
        return False
    layer.metadata[GRID] = grid
    if grid.is_users and grid.placed == grid.true:
        del layer.metadata[GRID]
    options = as_options(grid.placed)
    if layer.translate.any():
        layer.translate = layer.translate * options["scale"] / layer.scale
    # napari keeps the old units in its cached transform until the scale is set, and would slice
    # the layer at another frame.
    layer.units = options["units"]
    layer.scale = options["scale"]
    return True


def _world(layers: Iterable[Any], movie: Axes) -> list[_WorldAxis]:
    """Choose the last four axes of the world, for a movie and the user's layers."""
    users = [true_axes(options_of(layer)) for layer in layers if _is_users(layer)]
    has_plain = any(axes[-1] == PLAIN for axes in users)

    def is_calibrated(axes: Axes, index: int) -> bool:
        """A scale with no unit is in micrometres, unless it may be the binning of a plain layer."""
        side = axes[-1].step
        is_um = side != 1 and (not has_plain or math.isclose(side, movie[-1].step, rel_tol=1e-3))
        return axes[index].unit != PIXEL or (is_um and axes[index] != PLAIN)

    world: list[_WorldAxis] = []
    for index in (-1, -2, -3, -4):
        true = movie[index] if -index <= len(movie) else PLAIN
        sharing = [axes for axes in users if len(axes) >= -index]
        calibrated = next((axes[index] for axes in sharing if is_calibrated(axes, index)), None)
        if calibrated:
            per_um = 1.0 if calibrated.unit == PIXEL else factor_to(calibrated.unit, "um")
            if per_um and true.unit == MICROMETRE:
                calibrated = Axis(float(f"{true.step * per_um:.12g}"), calibrated.unit)
            placed = calibrated
        elif sharing:
            placed = PLAIN if index >= -2 else min(axes[index] for axes in sharing)
        elif true.unit == MICROMETRE:
            placed = world[-1].place(true) if world else true
        else:
            placed = PLAIN
        world.insert(0, _WorldAxis(placed, true, calibrated is not None))
    return world
