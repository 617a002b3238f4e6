"""Pointing the camera and the sliders at a part of a layer."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from napari_bdm.plugin import compat
from napari_bdm.plugin.layers.alignment import point_in_world

_FILLED_SHARE = 0.95


def look_at(viewer: Any, layer: Any, index: Sequence[float], crop: Sequence[int]) -> None:
    """Go to the frame and slice `index`. In 2D, fill the canvas with (top, bottom, left, right)."""
    corners = [(*index, y - 0.5, x - 0.5) for y in crop[:2] for x in crop[2:]]
    world = np.array([point_in_world(viewer, layer, corner) for corner in corners])
    viewer.dims.point = tuple(middle := world.mean(axis=0))
    if viewer.dims.ndisplay == 2:
        camera = compat.camera_of(viewer)
        camera.center = tuple(middle[-2:])
        camera.zoom = _FILLED_SHARE * min(compat.canvas_size(viewer) / np.ptp(world, axis=0)[-2:])
