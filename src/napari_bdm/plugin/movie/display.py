"""Bringing a chosen movie into view, with nothing drawn on it that belongs to another."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from napari.layers import Image

from napari_bdm.plugin import compat
from napari_bdm.plugin.layers.display import return_to_run
from napari_bdm.plugin.layers.metadata import (
    FOUND_IN,
    SET_ASIDE,
    SHOWN_ALONE,
    derived_layers,
    origin_of,
    result_of,
    run_of,
)
from napari_bdm.plugin.layers.view import look_at
from napari_bdm.plugin.movie.layer import channel_of, movie_layer

if TYPE_CHECKING:
    from napari_bdm.plugin.movie.choice import ChosenMovie
    from napari_bdm.plugin.movie.input import MovieFacts


def show_alone(viewer: Any, movie: ChosenMovie) -> Any:
    """Show the movie and return its layer. Other movies and their tracks are hidden."""
    image = movie_layer(viewer, movie)
    if run_of(image):
        return_to_run(viewer)
    else:
        # If it were only hidden, napari would still play all of its frames.
        _remove(viewer, [one for one in viewer.layers if (its := origin_of(one)) and its.is_demo])
    if image.ndim == 3:  # In the 3D view, napari would draw its time as depth.
        viewer.dims.ndisplay = 2
    is_above = False
    for layer in viewer.layers:
        if layer is image or layer in movie.source.layers:
            layer.visible = is_above = True
            layer.metadata[SHOWN_ALONE] = not run_of(layer)
        elif layer.visible and _is_of_another(layer, image, movie, is_above):
            layer.visible = False
            layer.metadata[SET_ASIDE] = bool(run_of(layer) or result_of(layer))
    if "pixel_um" not in movie.scales and any(map(run_of, viewer.layers)):
        compat.scale_bar_of(viewer).visible = False  # It would measure in the hidden run's pixels.
    return image


def look_at_movie(viewer: Any, movie: ChosenMovie) -> None:
    """Show the movie alone, and fill the canvas with its middle frame."""
    image = show_alone(viewer, movie)
    *others, rows, columns = image.level_shapes[0][: image.ndim].tolist()
    look_at(viewer, image, [size // 2 for size in others], (0, rows, 0, columns))


def is_run_in_the_way(viewer: Any, facts: MovieFacts) -> bool:
    """Tell whether a hidden run gives napari's sliders more frames or axes than the movie has."""
    hidden = [one for one in viewer.layers if one.metadata.get(SET_ASIDE) and not one.visible]
    if (run := next(filter(None, map(run_of, hidden)), None)) is None:
        return False
    acquisition = run.scenario.acquisition
    return acquisition.frames > facts.frames or len(acquisition.shape) != len(facts.shape)


def remove_run(viewer: Any) -> None:
    _remove(viewer, [*derived_layers(viewer.layers), *filter(run_of, viewer.layers)])


def _is_of_another(layer: Any, image: Any, movie: ChosenMovie, is_above: bool) -> bool:
    if run_of(layer) or result_of(layer):
        return not run_of(image)
    if FOUND_IN in layer.metadata:
        return layer.metadata[FOUND_IN] != channel_of(movie)
    # An image of the same shape below the movie is covered by it, or is another of its channels.
    is_movie = isinstance(layer, Image) and layer.ndim >= 3
    return is_movie and (is_above or layer.data.shape != image.data.shape)


def _remove(viewer: Any, layers: list[Any]) -> None:
    if layers and compat.is_playing(viewer):
        compat.stop_playing(viewer)
    for layer in layers:
        if not getattr(layer, "locked", False):
            viewer.layers.remove(layer)
