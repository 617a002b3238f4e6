"""Found tracks as a layer that lies exactly on their movie."""

from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Layer

from napari_bdm.plugin.layers.alignment import index_in_view
from napari_bdm.plugin.layers.convert import tracks_layer
from napari_bdm.plugin.layers.metadata import FOUND_IN
from napari_bdm.plugin.layers.tails import MAX_ROWS_WITHOUT_DEAD_TAILS, draw_only_tails
from napari_bdm.plugin.layers.view import look_at
from napari_bdm.plugin.layers.visibility import remove_layers, set_aside
from napari_bdm.plugin.movie.choice import ChosenMovie
from napari_bdm.plugin.movie.display import show_alone
from napari_bdm.plugin.movie.layer import channel_of


def show_tracks(viewer: Any, movie: ChosenMovie, tracks: pd.DataFrame, tracker: str) -> Any:
    """Add the tracks above their movie, bring both into view, and return the new layer."""
    image = show_alone(viewer, movie)
    index = movie.facts.channels.index(movie.channel)
    of_channel = f" {movie.channel}" * (len(movie.facts.channels) > 1)
    name = f"{tracker} on {movie.source.name}{of_channel}"
    data, options, kind = tracks_layer(tracks, name, image, index, blending="translucent_no_depth")
    options["colormap"] = "hsv"  # Both ends of the default are too dark to see on a movie.
    options["hide_completed_tracks"] = len(tracks) <= MAX_ROWS_WITHOUT_DEAD_TAILS
    options["metadata"][FOUND_IN] = channel = channel_of(movie)
    earlier = [other for other in viewer.layers if other.metadata.get(FOUND_IN) == channel]
    set_aside(viewer, earlier)
    repeated = (one for one in earlier if one.name == name and np.array_equal(one.data, data))
    remove_layers(viewer, repeated)
    draw_only_tails(layer := Layer.create(data, options, kind))
    viewer.add_layer(layer)
    layer.events.hide_completed_tracks()  # napari's check box for this starts unticked.
    _bring_into_view(viewer, image, data[:, 1:], movie)
    return layer


def _bring_into_view(viewer: Any, image: Any, points: np.ndarray, movie: ChosenMovie) -> None:
    """Fill the canvas with the tracked part, at a frame that has tails."""
    index = np.rint(index_in_view(viewer, image))
    first, last = points.min(axis=0), points.max(axis=0)
    is_outside = (index <= first) | (index > last)
    index = np.where(is_outside, np.ceil((first + last) / 2), index)
    rows, columns = movie.facts.shape[-2:]
    look_at(viewer, image, index[:-2].tolist(), movie.reading["crop"] or (0, rows, 0, columns))
