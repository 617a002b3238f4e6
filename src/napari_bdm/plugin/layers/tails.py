"""A Tracks layer that holds whole tracks, but hands the canvas only the tails that are in view."""

from typing import Any

import napari.layers

from napari_bdm.plugin import compat

MAX_ROWS_WITHOUT_DEAD_TAILS = 400_000
"""Hiding finished tracks makes napari upload all rows at each step, which is slow past this."""


class Tracks(napari.layers.Tracks):
    """napari draws every segment at every step, and makes those out of the tail transparent.

    Without a graphics card that takes most of a step's time, so this class leaves them out. It has
    its parent's name because napari takes a layer's type from that.
    """

    _measured: tuple[Any, Any] = (None, None)

    @property
    def track_connex(self) -> Any:
        """For each vertex, whether a segment is drawn to the next."""
        compat.cache_track_ends(self)
        connected = super().track_connex
        # Only while finished tracks are hidden does napari ask again at each step.
        if not (self.hide_completed_tracks and self.use_fade):
            return connected
        age = self.current_time - self.track_times
        return connected & (age > -self.head_length - 1) & (age <= self.tail_length + 1)

    @property
    def _extent_data(self) -> Any:
        """napari asks for this at every step, and would go through all rows each time."""
        if self._measured[0] is not self.data:
            self._measured = self.data, super()._extent_data
        return self._measured[1].copy()

    def _update_thumbnail(self) -> None:
        """Keep the first thumbnail. It is all but black, and costs as much as the tails."""


def draw_only_tails(layer: Any) -> None:
    """Turn a Tracks layer into ours. Readers and samples can only ask napari for its own class."""
    if type(layer) is napari.layers.Tracks:
        layer.__class__ = Tracks
        for changed in (layer.events.tail_length, layer.events.head_length):
            changed.connect(layer.events.rebuild_tracks)
