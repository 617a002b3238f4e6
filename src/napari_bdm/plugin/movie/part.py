"""The part of a movie to use: a range of frames, and a crop that is typed or drawn."""

from collections.abc import Callable
from typing import Any

import numpy as np
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QGridLayout, QLabel, QWidget

from napari_bdm.errors import InputError
from napari_bdm.plugin.layers.units import as_options, options_of, true_axes
from napari_bdm.plugin.movie.input import MovieFacts, MovieInput
from napari_bdm.plugin.qt.controls import NumberBox, listen, push_button
from napari_bdm.plugin.qt.jobs import Runner
from napari_bdm.plugin.simulate.layer_sources import compile_shapes

_RANGES = ("Frames", "Rows", "Columns")
_DRAW = "Draw the crop"


class MoviePart(QWidget):
    """Each range is counted from 0, as napari counts, and includes both of its ends.

    `show_file` displays a movie that has no layer, and returns the layer that it adds.
    """

    def __init__(self, viewer: Any, movie: MovieInput, show_file: Callable[[], Any]) -> None:
        super().__init__()
        self._viewer, self._movie, self._show_file = viewer, movie, show_file
        self._drawing: Any = None
        self._compiler = Runner(self)
        self.ranges = {
            name: (NumberBox(name, whole=True, placeholder="0"), NumberBox(name, whole=True))
            for name in _RANGES
        }
        self.draw_button = push_button(_DRAW, self._prepare, "Drag a rectangle on the movie.")
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        for line, (name, (first, last)) in enumerate(self.ranges.items()):
            for place, part in enumerate([QLabel(name), first, QLabel("to"), last]):
                grid.addWidget(part, line, place)
        grid.addWidget(self.draw_button.native, len(_RANGES), 0, 1, 4)
        # napari is still finishing a shape when it announces it, so the tool is put down later.
        self._finisher = QTimer(self, singleShot=True)
        self._finisher.timeout.connect(self._stop_drawing)
        movie.changed.connect(self._follow_movie)
        self._follow_movie()

    def typed(self) -> dict[str, list[int | None]]:
        return {name: [box.number() for box in boxes] for name, boxes in self.ranges.items()}

    @property
    def boxes(self) -> list[NumberBox]:
        return [box for pair in self.ranges.values() for box in pair]

    def clear_drawing(self) -> None:
        if self._drawing in list(self._viewer.layers):
            self._drawing.data = []

    @property
    def busy(self) -> bool:
        return self._compiler.job is not None

    def _prepare(self) -> None:
        self.draw_button.text = "Please wait (slow the first time)…"
        self._compiler.start(compile_shapes, lambda _: self._draw())

    def _draw(self) -> None:
        """Add a Shapes layer over the movie. Its last rectangle fills in the rows and columns."""
        self.draw_button.text = _DRAW
        if (movie := self._image()) is None:
            return
        if self._drawing not in list(self._viewer.layers):
            look = {"edge_color": "#ffc94d", "face_color": "transparent", "edge_width": 1}
            axes = as_options(true_axes(options_of(movie))[-2:])
            self._drawing = self._viewer.add_shapes(name="crop", ndim=2, **look, **axes)
            listen(self, self._take_rectangle, self._drawing.events.data)
        self._drawing.data = []
        self._viewer.dims.ndisplay = 2
        self._viewer.layers.selection.active = self._drawing
        self._drawing.mode = "add_rectangle"

    def _image(self) -> Any:
        return self._movie.layers[0] if self._movie.layers else self._show_file()

    def _follow_movie(self) -> None:
        facts = self._movie.facts
        self.draw_button.enabled = facts is not None
        for name, (_, last) in self.ranges.items():
            last.setPlaceholderText(str(_sizes(facts)[name] - 1) if facts else "")

    def _take_rectangle(self, event: Any) -> None:
        facts, drawing = self._movie.facts, self._drawing
        if str(event.action) not in ("added", "changed") or not (facts and drawing.data):
            return
        if (movie := self._image()) is None:
            return
        before = [0.0] * (movie.ndim - 2)
        world = ([*before, *drawing.data_to_world(corner)] for corner in drawing.data[-1])
        corners = np.array([movie.world_to_data(point)[-2:] for point in world])
        ends = np.array([np.ceil(corners.min(axis=0)), np.floor(corners.max(axis=0))])
        for name, pair in zip(_RANGES[1:], ends.T, strict=True):
            for box, end in zip(self.ranges[name], pair, strict=True):
                box.setText(str(int(np.clip(end, 0, _sizes(facts)[name] - 1))))
        if str(event.action) == "added":
            self._finisher.start(0)

    def _stop_drawing(self) -> None:
        self._drawing.mode = "pan_zoom"


def part_keywords(typed: dict[str, list[int | None]], facts: MovieFacts) -> dict[str, Any]:
    """Return the `crop` and `frame_range` of `calibrate`, for those ranges that were typed."""
    ranges = {}
    for name, size in _sizes(facts).items():
        first, last = typed[name]
        ranges[name] = first, stop = first or 0, size if last is None else last + 1
        if not first < stop <= size:
            raise InputError(f"“{name}”: type a rising range within 0 to {size - 1}.")
    is_whole = {name: ranges[name] == (0, size) for name, size in _sizes(facts).items()}
    crop = None if is_whole["Rows"] and is_whole["Columns"] else ranges["Rows"] + ranges["Columns"]
    return {"crop": crop, "frame_range": None if is_whole["Frames"] else ranges["Frames"]}


def _sizes(facts: MovieFacts) -> dict[str, int]:
    return dict(zip(_RANGES, (facts.frames, *facts.shape[-2:]), strict=True))
