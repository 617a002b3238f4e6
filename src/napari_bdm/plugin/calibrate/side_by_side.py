"""The real movie beside its look-alike, as one layer, so that both share contrast and time."""

from typing import Any

import numpy as np

from napari_bdm.plugin import compat
from napari_bdm.plugin.layers.alignment import placement
from napari_bdm.plugin.layers.metadata import SIDE_BY_SIDE
from napari_bdm.plugin.layers.view import look_at
from napari_bdm.plugin.movie.frames import OpenMovie, lazy_frames

NAME = "real (left) and look-alike (right)"

_GAP_PX = 4


def paired_frames(source: Any, reading: dict[str, Any], look_alike: Any, simulated: Any) -> Any:
    """Return a lazy (t, [z], y, x) array, in the real movie's values.

    `source` and `reading` are the arguments of `open_movie`.
    """
    real = OpenMovie(source, **reading | {"frame_range": (look_alike.first_frame, None)})
    black, white = look_alike.contrast_limits
    simulated_black, simulated_white = look_alike.simulated_limits
    gain = (white - black) / (simulated_white - simulated_black)

    def pair(index: int) -> np.ndarray:
        left = real.movie.frame(index, look_alike.channel)
        right = (np.asarray(simulated[index], np.float32) - simulated_black) * gain + black
        gap = np.full((*left.shape[:-1], _GAP_PX), black, np.float32)
        return np.concatenate([left, gap, right], axis=-1)

    *others, columns = real.movie.shape
    frames = min(real.movie.frames, len(simulated))
    return lazy_frames(pair, (frames, *others, 2 * columns + _GAP_PX))


def show_side_by_side(viewer: Any, frames: Any, limits: tuple[float, float], scales: Any) -> None:
    """Add the pair below all other layers, so that it covers none of them, and play it in view."""
    options = placement(viewer, scales, frames.ndim)
    options["metadata"][SIDE_BY_SIDE] = True
    bottom = viewer.layers.extent.world[1][-2] if len(viewer.layers) else 0.0
    # Far enough that no other layer is in view, in a tall window too.
    margin = frames.shape[-1] * options["scale"][-1]
    translate = (*[0.0] * (frames.ndim - 2), bottom + margin, 0.0)
    layer = viewer.add_image(
        frames, name=NAME, contrast_limits=limits, translate=translate, rgb=False, **options
    )
    viewer.dims.ndisplay = 2
    *slices, rows, columns = frames.shape[1:]
    look_at(viewer, layer, [0, *(size // 2 for size in slices)], (0, rows, 0, columns))
    if hasattr(viewer, "window") and not compat.is_playing(viewer):
        compat.play(viewer, viewer.dims.ndim - frames.ndim)
