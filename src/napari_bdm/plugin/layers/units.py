"""A layer's true pixel size and frame interval, which its place in the viewer may not show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pint

from napari_bdm._typing import Floats

GRID = "napari_bdm_grid"
KNOWN_SCALES = "napari_bdm_known_scales"
"""Marks tracks that lie in a movie's units with their axes then, and with their own scales."""
PIXEL, MICROMETRE = "pixel", "micrometer"

Scales = Mapping[str, Any]
"""Any of `pixel_um`, `slice_um` (for a stack only) and `interval_s`."""


class Axis(NamedTuple):
    """The size of one index along an axis of a layer."""

    step: float
    unit: str


Axes = tuple[Axis, ...]
PLAIN = Axis(1.0, PIXEL)


@dataclass(frozen=True)
class Grid:
    """The note on a layer whose scale and units the plugin has set, to line it up with others."""

    placed: Axes
    """What the plugin set. The note is void once the user sets something else."""
    true: Axes
    """What the layer's data are really measured in."""
    is_users: bool = False


def axes_from(scale: Sequence[float], units: Sequence[Any] | None) -> Axes:
    names = [str(unit or PIXEL) for unit in units or [PIXEL] * len(scale)]
    return tuple(map(Axis, map(float, scale), names))


def as_options(axes: Axes) -> dict[str, Any]:
    """Return a layer's `scale` and `units`."""
    return dict(zip(("scale", "units"), zip(*axes, strict=True), strict=True))


def physical_axes(scales: Scales, ndim: int, is_stack: bool) -> Axes:
    """Return the last `ndim` of (t, [z], y, x), in milliseconds and micrometres where known.

    With a time scale such as 0.14 s, rounding makes napari miss the ids of every sixth frame.
    """
    pixel_um, slice_um, interval_s = map(scales.get, ("pixel_um", "slice_um", "interval_s"))
    time = Axis(round(interval_s * 1000, 9), "millisecond") if interval_s else PLAIN
    side = Axis(pixel_um, MICROMETRE) if pixel_um else PLAIN
    depth = Axis(slice_um, MICROMETRE) if pixel_um and slice_um else side
    return (time, *[depth] * is_stack, side, side)[-ndim:]


def axis_labels(ndim: int, is_stack: bool) -> tuple[str, ...]:
    return ("t", *"zyx"[not is_stack :])[-ndim:]


def options_of(layer: Any) -> dict[str, Any]:
    """Return the part of a layer's state that says how it is calibrated."""
    return {name: getattr(layer, name) for name in ("scale", "units", "metadata")}


def grid_in(options: Mapping[str, Any]) -> Grid | None:
    grid = options.get("metadata", {}).get(GRID)
    if not isinstance(grid, Grid):
        return None
    return grid if same_axes(grid.placed, axes_from(options["scale"], options["units"])) else None


def same_axes(first: Axes, second: Axes) -> bool:
    return [axis.unit for axis in first] == [axis.unit for axis in second] and np.allclose(
        [axis.step for axis in first], [axis.step for axis in second], rtol=1e-9, atol=0
    )


def true_axes(options: Mapping[str, Any]) -> Axes:
    """Return what a layer's data are measured in, from the options that a writer is handed."""
    grid = grid_in(options)
    return grid.true if grid else axes_from(options["scale"], options.get("units"))


def stated_scales(layer: Any) -> dict[str, float]:
    """Return the `pixel_um`, `slice_um` and `interval_s` that are known of a layer."""
    return scales_in(options_of(layer))


def scales_in(options: Mapping[str, Any]) -> dict[str, float]:
    """Do as `stated_scales` does. A scale that the user has set since overrules the note."""
    axes = true_axes(options)
    noted_axes, known = options.get("metadata", {}).get(KNOWN_SCALES, (axes, {}))
    return scales_of(**as_options(axes)) | (known if same_axes(noted_axes, axes) else {})


def scales_of(scale: Sequence[float], units: Sequence[Any] | None) -> dict[str, float]:
    """Return the `pixel_um`, `slice_um` and `interval_s` that (t, [z], y, x) state with units."""
    if units is None:
        return {}
    stated = {"pixel_um": (-1, "um"), "interval_s": (0, "s")}
    if len(scale) == 4:
        stated["slice_um"] = (1, "um")
    factors = {name: factor_to(unit, units[axis]) for name, (axis, unit) in stated.items()}
    return {
        name: float(f"{scale[stated[name][0]] * factor:.12g}")
        for name, factor in factors.items()
        if factor is not None
    }


def micrometres_per_unit(layer: Any, voxel_um: Sequence[float]) -> Floats:
    """Return the factors that turn a layer's last world coordinates into micrometres.

    A layer with neither a scale nor units is in the pixels of a movie with voxels of `voxel_um`.
    One with a scale but no units is in micrometres.
    """
    axes = true_axes(options_of(layer))[-len(voxel_um) :]
    sizes_um = [step * (factor_to("um", unit) or 1.0) for step, unit in axes]
    is_plain = all(axis == PLAIN for axis in axes)
    return np.divide(voxel_um if is_plain else sizes_um, layer.scale[-len(axes) :])


def factor_to(target: Any, unit: Any) -> float | None:
    """Return how many of `target` one `unit` is, or None if it measures something else."""
    return _factor(str(target), str(unit))


@cache
def _factor(target: str, unit: str) -> float | None:
    try:
        return float(pint.get_application_registry().Quantity(1, unit).m_as(target))
    except pint.PintError:
        return None


def load_units() -> None:
    """Call this on the GUI thread, because pint reads its definitions at first use, unlocked."""
    factor_to("s", "ms")


def is_moved(options: Mapping[str, Any]) -> bool:
    """Return whether a layer is shifted, turned or sheared."""
    matrices = (np.asarray(options[name]) for name in ("rotate", "affine") if name in options)
    shifted = any(np.any(options.get(name, 0)) for name in ("translate", "shear"))
    return shifted or any(not np.allclose(matrix, np.eye(len(matrix))) for matrix in matrices)
