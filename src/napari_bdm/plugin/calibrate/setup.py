"""What the Calibrate tab asks for: a movie, tracks or both, their scales, a cell and options."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from magicgui.widgets import CheckBox
from napari.layers import Image, Labels, Shapes
from qtpy.QtWidgets import QWidget

from napari_bdm.errors import InputError
from napari_bdm.plugin.calibrate.cell_mask import mask_maker
from napari_bdm.plugin.io.track_reader import TrackReader
from napari_bdm.plugin.layers.metadata import FOUND_IN, opened_on, result_of, run_of
from napari_bdm.plugin.layers.visibility import is_set_aside
from napari_bdm.plugin.movie import choice
from napari_bdm.plugin.qt.controls import (
    NumberBox,
    column,
    drop_down,
    folded,
    follow_layers,
    labelled,
    offer_choices,
)
from napari_bdm.plugin.qt.track_source import TrackSource

_NO_CELL = "none: the field, or the tracks' outline"
# For each keyword of `calibrate`: the label, what holds without it, and the tooltip.
_NUMBERS = {
    "exposure_s": ("Exposure (s)", "from the movie", "How long each frame gathered light."),
    "offset_counts": ("Camera's dark level", "from the movie", "Its count with no light."),
    "min_length": ("Shortest track", "from the tracks", "Fewest frames that the tracker keeps."),
    "frames": ("Frames tracked", "first to last point", "The length of the movie, from frame 0."),
    "seeds": ("Simulations", "6", "How many are made for the check; 0 skips it."),
}
_COUNTS = ("min_length", "frames", "seeds")
_DENSITY = "Fit where the tracks begin"
CONTROLS = {
    **choice.CONTROLS,
    **{name: f"Options › {label}" for name, (label, *_) in _NUMBERS.items()},
    "birth_density": f"Options › {_DENSITY}",
}


class CalibrateSetup(QWidget):
    def __init__(self, viewer: Any, movie: choice.MovieChoice) -> None:
        super().__init__()
        self._viewer, self.choice = viewer, movie
        self.movie, self.scales, self.part = movie.input, movie.scales, movie.part
        hint = "Tracks, if any"
        self.tracks = TrackSource(viewer, hint, self._reader, self._may_be_of_movie)
        self.cell = drop_down([_NO_CELL], label="Cell")
        self.birth_density = CheckBox(text=_DENSITY)
        self.numbers = {
            name: NumberBox(label, whole=name in _COUNTS, placeholder=default, tip=tip)
            for name, (label, default, tip) in _NUMBERS.items()
        }
        options = folded("Options", column(labelled(*self.numbers.values()), self.birth_density))
        self.setLayout(column(choice.MovieSlot(movie), self.tracks, labelled(self.cell), options))
        self.layout().setSpacing(6)
        for change in (self.movie.changed, self.tracks.changed, movie.moved):
            change.connect(self._show_scales)
        movie.switched.connect(self.tracks.untick_all)
        follow_layers(self, viewer, self._offer_cells)
        self._offer_cells()
        self._show_scales()

    def arguments(self, movie: choice.ChosenMovie | None) -> Callable[[], dict[str, Any]]:
        """Copy the controls and layers now, or raise `InputError`.

        The function that is returned reads the files on any thread, and gives the arguments of
        `calibrate`.
        """
        typed = self.scales.typed()
        if movie is None and not self.tracks.ticked:
            raise InputError("Choose a “Movie”, or tick some tracks.")
        if movie and self.tracks.ticked and (movie.reading["crop"] or movie.reading["frame_range"]):
            raise InputError("With tracks the whole movie is used; empty “Part of the movie”.")
        read_tracks, mask = self.tracks.reader(), self._mask_maker(typed)
        numbers = {name: box.number() for name, box in self.numbers.items()}
        given = movie.scales | movie.reading | {"movie": movie.source.pixels} if movie else typed
        given |= {name: value for name, value in numbers.items() if value is not None}
        given["birth_density"] = self.birth_density.value

        def read() -> dict[str, Any]:
            tables, frame_shape = read_tracks(), movie.facts.shape[-2:] if movie else None
            cell = mask(tables.values(), frame_shape) if mask else None
            return given | {"tracks": tables or None, "cell": cell}

        return read

    def _reader(self) -> TrackReader:
        return TrackReader(self.scales.typed(), self.choice.stated_scales)

    def _stated_scales(self) -> dict[str, float]:
        return self.tracks.stated_scales | self.choice.stated_scales

    def _show_scales(self) -> None:
        if self.isAncestorOf(self.scales):  # The Track tab shares the boxes, but takes no tracks.
            self.scales.show_stated(self._stated_scales())

    def _may_be_of_movie(self, layer: Any) -> bool:
        """Return whether a Tracks layer is the user's, and not of another movie."""
        if run_of(layer) or result_of(layer) or FOUND_IN in layer.metadata or is_set_aside(layer):
            return False
        return not self.movie.layers or opened_on(layer) in (None, *self.movie.layers)

    def _mask_maker(self, typed: dict[str, float]) -> Callable[..., Any] | None:
        if self.cell.value == _NO_CELL:
            return None
        layers = (
            one for one in (*self.tracks.ticked, *self.movie.layers) if not isinstance(one, Path)
        )
        pixel_um = (self._stated_scales() | typed).get("pixel_um")
        return mask_maker(self.cell.value, next(layers, None), self._viewer, pixel_um)

    def _offer_cells(self) -> None:
        layers = (one for one in self._viewer.layers if isinstance(one, Shapes | Labels | Image))
        offer_choices(self.cell, [(_NO_CELL, _NO_CELL), *((one.name, one) for one in layers)])
