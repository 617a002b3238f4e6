"""Bringing a chosen movie into view, with nothing drawn on it that belongs to another."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from napari.layers import Image

from napari_bdm.plugin import compat
from napari_bdm.plugin.layers.metadata import (
    FOUND_IN,
    SHOWN_ALONE,
    derived_layers,
    opened_on,
    origins_in,
    run_of,
)
from napari_bdm.plugin.layers.view import look_at
from napari_bdm.plugin.layers.visibility import (
    bring_back,
    is_of_run,
    is_set_aside,
    remove_layers,
    return_to_run,
    set_aside,
)
from napari_bdm.plugin.movie.layer import channel_of, movie_layer

if TYPE_CHECKING:
    from napari_bdm.plugin.movie.choice import ChosenMovie


def show_alone(viewer: Any, movie: ChosenMovie) -> Any:
    """Show the movie and return its layer. Other movies and their tracks are hidden."""
    image = movie_layer(viewer, movie)
    if run_of(image):
        return_to_run(viewer)
    elif any(origin.is_demo for origin in origins_in(viewer.layers)):
        remove_layers(viewer, [*derived_layers(viewer.layers), *filter(run_of, viewer.layers)])
    if image.ndim == 3:  # In the 3D view, napari would draw its time as depth.
        viewer.dims.ndisplay = 2
    shown, is_above, others = [image, *movie.source.layers], False, []
    for layer in viewer.layers:
        if layer in shown:
            layer.visible = is_above = True
            layer.metadata[SHOWN_ALONE] = not run_of(layer)
        elif opened_on(layer) in shown:
            bring_back([layer])
        elif _is_of_another(layer, image, movie, is_above):
            others.append(layer)
    set_aside(viewer, others)
    if "pixel_um" not in movie.scales and any(map(run_of, viewer.layers)):
        compat.scale_bar_of(viewer).visible = False  # It would measure in the hidden run's pixels.
    return image


def look_at_movie(viewer: Any, movie: ChosenMovie) -> None:
    """Show the movie alone with its latest tracks, and fill the canvas with its middle frame."""
    image, channel = show_alone(viewer, movie), channel_of(movie)
    bring_back([one for one in viewer.layers if one.metadata.get(FOUND_IN) == channel][-1:])
    *others, rows, columns = image.level_shapes[0][: image.ndim].tolist()
    index = [size // 2 for size in others]
    if has_channel_slider := len(others) == 2 and len(movie.facts.shape) == 2:
        index[1] = min(movie.facts.channels.index(movie.channel), others[1] - 1)
    look_at(viewer, image, index, (0, rows, 0, columns))
    if has_channel_slider:  # One contrast serves all channels, and a dim one would be black.
        image.reset_contrast_limits("slice")


def is_in_view(viewer: Any, movie: ChosenMovie) -> bool:
    """Return whether the movie has been shown, and nothing has taken its place since."""
    image = movie_layer(viewer, movie)
    return SHOWN_ALONE in image.metadata and not is_set_aside(image)


def _is_of_another(layer: Any, image: Any, movie: ChosenMovie, is_above: bool) -> bool:
    if is_of_run(layer):
        return not run_of(image)
    if opened_on(layer) is not None:
        return True
    if FOUND_IN in layer.metadata:
        return layer.metadata[FOUND_IN] != channel_of(movie)
    # An image of the same shape below the movie is covered by it, or is another of its channels.
    is_movie = isinstance(layer, Image) and layer.ndim >= 3
    return is_movie and (is_above or layer.data.shape != image.data.shape)
