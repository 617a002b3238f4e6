"""Found tracks as a layer that lies exactly on their movie."""

from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Layer

from napari_bdm.plugin import compat
from napari_bdm.plugin.layers.alignment import index_in_view
from napari_bdm.plugin.layers.convert import tracks_layer
from napari_bdm.plugin.layers.display import show_run
from napari_bdm.plugin.layers.metadata import FOUND_IN, LayerData, run_of
from napari_bdm.plugin.layers.tails import MAX_ROWS_WITHOUT_DEAD_TAILS, draw_only_tails
from napari_bdm.plugin.layers.view import look_at
from napari_bdm.plugin.movie.choice import ChosenMovie
from napari_bdm.plugin.movie.display import show_alone
from napari_bdm.plugin.movie.layer import COPY_OF, channel_of


def show_tracks(viewer: Any, movie: ChosenMovie, tracks: pd.DataFrame, tracker: str) -> None:
    """Add the tracks above their movie, and bring both into view."""
    image = show_alone(viewer, movie)
    index = movie.facts.channels.index(movie.channel)
    # napari has a slider for the channels of such a layer, which the tracks need too.
    table = tracks.assign(z=float(index)) if image.ndim == 4 and "z" not in tracks else tracks
    of_channel = f" {movie.channel}" * (len(movie.facts.channels) > 1)
    name = f"{tracker} on {movie.source.name}{of_channel}"
    data, options, kind = tracks_layer(table, name, like=image, blending="translucent_no_depth")
    options["colormap"] = "hsv"  # Both ends of the default are too dark to see on a movie.
    options["hide_completed_tracks"] = len(table) <= MAX_ROWS_WITHOUT_DEAD_TAILS
    options["metadata"][FOUND_IN] = channel = channel_of(movie)
    for other in viewer.layers:
        if other.metadata.get(FOUND_IN) == channel:
            other.visible = False
    draw_only_tails(layer := Layer.create(data, options, kind))
    viewer.add_layer(layer)
    layer.events.hide_completed_tracks()  # napari's check box for this starts unticked.
    _bring_into_view(viewer, image, data[:, 1:], movie)


def show_added_spots(viewer: Any, movie: ChosenMovie, layers: list[LayerData]) -> None:
    """Show a run that holds the movie's own pixels, in place of the movie and its tracks."""
    if compat.is_playing(viewer):  # The whole movie may have many more frames than this part.
        compat.stop_playing(viewer)
    show_run(viewer, layers)
    channel = channel_of(movie)
    for layer in viewer.layers:
        marks = layer.metadata.get(COPY_OF), layer.metadata.get(FOUND_IN)
        if layer in movie.source.layers or channel in marks:
            layer.visible = False
    image = next(filter(run_of, viewer.layers))
    *others, rows, columns = image.data.shape
    look_at(viewer, image, [size // 2 for size in others], (0, rows, 0, columns))


def _bring_into_view(viewer: Any, image: Any, points: np.ndarray, movie: ChosenMovie) -> None:
    """Fill the canvas with the tracked part, at a frame that has tails."""
    index = np.rint(index_in_view(viewer, image))
    first, last = points.min(axis=0), points.max(axis=0)
    is_outside = (index <= first) | (index > last)
    index = np.where(is_outside, np.ceil((first + last) / 2), index)
    rows, columns = movie.facts.shape[-2:]
    look_at(viewer, image, index[:-2].tolist(), movie.reading["crop"] or (0, rows, 0, columns))
