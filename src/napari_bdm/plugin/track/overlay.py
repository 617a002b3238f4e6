"""Found tracks as a layer that lies exactly on their movie."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Image, Layer

from napari_bdm.plugin import compat
from napari_bdm.plugin.calibrate.side_by_side import remove_side_by_side
from napari_bdm.plugin.layers.alignment import index_in_view, placement
from napari_bdm.plugin.layers.convert import tracks_layer
from napari_bdm.plugin.layers.display import show_run
from napari_bdm.plugin.layers.display_settings import hide_for_now
from napari_bdm.plugin.layers.metadata import (
    FOUND_IN,
    LayerData,
    is_side_by_side,
    result_of,
    run_of,
)
from napari_bdm.plugin.layers.tails import MAX_ROWS_WITHOUT_DEAD_TAILS, draw_only_tails
from napari_bdm.plugin.layers.view import look_at
from napari_bdm.plugin.movie.choice import ChosenMovie
from napari_bdm.plugin.movie.frames import OpenMovie, lazy_frames

_COPY_OF = "napari_bdm_copy_of"


@dataclass(frozen=True, repr=False)
class _Channel:
    """Tells which channel of which movie a layer is of."""

    movie: Any
    name: str

    def __repr__(self) -> str:
        return f"<channel {self.name}>"


def show_tracks(viewer: Any, movie: ChosenMovie, tracks: pd.DataFrame, tracker: str) -> None:
    """Add the tracks above their movie, and bring both into view."""
    image = _own_layer(viewer, movie) or _copied_layer(viewer, movie)
    index = movie.facts.channels.index(movie.channel)
    # napari has a slider for the channels of such a layer, which the tracks need too.
    table = tracks.assign(z=float(index)) if image.ndim == 4 and "z" not in tracks else tracks
    of_channel = f" {movie.channel}" * (len(movie.facts.channels) > 1)
    name = f"{tracker} on {movie.source.name}{of_channel}"
    data, options, kind = tracks_layer(table, name, like=image, blending="translucent_no_depth")
    options["colormap"] = "hsv"  # Both ends of the default are too dark to see on a movie.
    options["hide_completed_tracks"] = len(table) <= MAX_ROWS_WITHOUT_DEAD_TAILS
    options["metadata"][FOUND_IN] = channel = _channel_of(movie)
    for other in viewer.layers:
        is_simulated = run_of(other) or result_of(other) or is_side_by_side(other)
        if other.metadata.get(FOUND_IN) == channel or (is_simulated and not run_of(image)):
            hide_for_now(other)
    image.visible = True
    draw_only_tails(layer := Layer.create(data, options, kind))
    viewer.add_layer(layer)
    layer.events.hide_completed_tracks()  # napari's check box for this starts unticked.
    _bring_into_view(viewer, image, data[:, 1:], movie)


def show_added_spots(viewer: Any, movie: ChosenMovie, layers: list[LayerData]) -> None:
    """Show a run that holds the movie's own pixels, in place of the movie and its tracks."""
    if compat.is_playing(viewer):  # The whole movie may have many more frames than this part.
        compat.stop_playing(viewer)
    show_run(viewer, layers)
    remove_side_by_side(viewer)
    channel = _channel_of(movie)
    for layer in viewer.layers:
        marks = layer.metadata.get(_COPY_OF), layer.metadata.get(FOUND_IN)
        if layer in movie.source.layers or channel in marks:
            layer.visible = False
    image = next(filter(run_of, viewer.layers))
    *others, rows, columns = image.data.shape
    look_at(viewer, image, [size // 2 for size in others], (0, rows, 0, columns))


def _channel_of(movie: ChosenMovie) -> _Channel:
    return _Channel((movie.source.identity, movie.facts.axes), movie.channel)


def _own_layer(viewer: Any, movie: ChosenMovie) -> Any:
    """Return the user's layer, if it is still there and has axes that a Tracks layer can share."""
    layers, axes = list(movie.source.layers), movie.facts.axes
    if len(layers) == len(movie.facts.channels) > 1:
        layers, axes = [layers[movie.facts.channels.index(movie.channel)]], axes.replace("c", "")
    if len(layers) != 1 or layers[0] not in list(viewer.layers):
        return None
    # A second axis may be of slices, of channels, or of length 1 with no letter of its own.
    return layers[0] if re.fullmatch("tz?yxs" if layers[0].rgb else "t[^s]?yx", axes) else None


def _copied_layer(viewer: Any, movie: ChosenMovie) -> Any:
    """Return a layer of the whole channel as (t, [z], y, x). It is added if there is none yet."""
    channel = _channel_of(movie)
    for layer in viewer.layers:
        if isinstance(layer, Image) and layer.metadata.get(_COPY_OF) == channel:
            return layer
    opened = OpenMovie(movie.source.pixels, channel=movie.channel, axes=movie.reading["axes"])
    frames = lazy_frames(opened.frame, (movie.facts.frames, *movie.facts.shape))
    options = placement(viewer, movie.scales, frames.ndim)
    options["metadata"][_COPY_OF] = channel
    middle = opened.frame(len(frames) // 2)
    limits = float(middle.min()), float(middle.min()) + (float(np.ptp(middle)) or 1.0)
    name = movie.source.name
    return viewer.add_image(frames, name=name, contrast_limits=limits, rgb=False, **options)


def _bring_into_view(viewer: Any, image: Any, points: np.ndarray, movie: ChosenMovie) -> None:
    """Fill the canvas with the tracked part, at a frame that has tails."""
    index = np.rint(index_in_view(viewer, image))
    first, last = points.min(axis=0), points.max(axis=0)
    is_outside = (index <= first) | (index > last)
    index = np.where(is_outside, np.ceil((first + last) / 2), index)
    rows, columns = movie.facts.shape[-2:]
    look_at(viewer, image, index[:-2].tolist(), movie.reading["crop"] or (0, rows, 0, columns))
