"""The Image layer that shows a chosen movie: the user's own, or else one that is added for it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from napari.layers import Image

from napari_bdm.plugin.layers.alignment import placement
from napari_bdm.plugin.movie.frames import OpenMovie, lazy_frames

if TYPE_CHECKING:
    from napari_bdm.plugin.movie.choice import ChosenMovie

COPY_OF = "napari_bdm_copy_of"


@dataclass(frozen=True, repr=False)
class _Channel:
    """Tells which channel of which movie a layer is of."""

    movie: Any
    name: str

    def __repr__(self) -> str:
        return f"<channel {self.name}>"


def movie_layer(viewer: Any, movie: ChosenMovie) -> Any:
    return _own_layer(viewer, movie) or _copied_layer(viewer, movie)


def channel_of(movie: ChosenMovie) -> _Channel:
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
    channel = channel_of(movie)
    for layer in viewer.layers:
        if isinstance(layer, Image) and layer.metadata.get(COPY_OF) == channel:
            return layer
    opened = OpenMovie(movie.source.pixels, channel=movie.channel, axes=movie.reading["axes"])
    frames = lazy_frames(opened.frame, (movie.facts.frames, *movie.facts.shape))
    options = placement(viewer, movie.scales, frames.ndim)
    options["metadata"][COPY_OF] = channel
    middle = opened.frame(len(frames) // 2)
    limits = float(middle.min()), float(middle.min()) + (float(np.ptp(middle)) or 1.0)
    name = movie.source.name
    return viewer.add_image(frames, name=name, contrast_limits=limits, rgb=False, **options)
