"""The user's movie with its scales and the part to use, and its look-alike."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from magicgui.widgets import LineEdit
from qtpy.QtCore import QTimer, Signal
from qtpy.QtWidgets import QWidget

from napari_bdm.errors import InputError
from napari_bdm.plugin.layers.display import look_at_run
from napari_bdm.plugin.layers.visibility import is_blank
from napari_bdm.plugin.movie.display import is_in_view, look_at_movie, show_alone
from napari_bdm.plugin.movie.input import AXES_CONTROL, MovieFacts, MovieInput, MovieSource
from napari_bdm.plugin.movie.part import MoviePart, part_keywords
from napari_bdm.plugin.movie.typed_values import TypedValues
from napari_bdm.plugin.qt.controls import (
    column,
    folded,
    labelled,
    tooltip,
)
from napari_bdm.plugin.qt.scale_boxes import SCALE_CONTROLS, ScaleBoxes

if TYPE_CHECKING:
    from napari_bdm.calibration.result import Calibration

CONTROLS = {
    **SCALE_CONTROLS,
    "axes": AXES_CONTROL,
    "frame_range": "Part of the movie › Frames",
    "channel": "Channel",
}


@dataclass(frozen=True, eq=False)
class ChosenMovie:
    """A copy of the controls, which any thread may read.

    `reading` holds the `channel`, `crop`, `frame_range` and `axes` of `open_movie`. `scales` are
    those that were typed, or else stated.
    """

    source: MovieSource
    facts: MovieFacts
    reading: dict[str, Any]
    scales: dict[str, float]

    @property
    def channel(self) -> str:
        return self.reading["channel"] or self.facts.channels[0]

    @property
    def title(self) -> str:
        return f"channel {self.channel} of " * (len(self.facts.channels) > 1) + self.source.name

    @property
    def one_channel(self) -> dict[str, Any]:
        """`reading`, with the first channel if none is chosen."""
        return self.reading | {"channel": self.channel}

    def loss_in(self, viewer: Any) -> str:
        """Return why work on the movie should stop, or "" while its layers are still there."""
        if all(layer in list(viewer.layers) for layer in self.source.layers):
            return ""
        return f"Stopped, because the layer “{self.source.name}” was removed."

    def is_same(self, other: ChosenMovie) -> bool:
        """Return whether both are the same pixels, at the same scales."""
        mine, theirs = ((one.source.identity, one.one_channel, one.scales) for one in (self, other))
        return mine == theirs


@dataclass(frozen=True, eq=False)
class Fit:
    """A calibration, and the movie that it was made for, if any."""

    calibration: Calibration
    movie: ChosenMovie | None


class MovieChoice(QWidget):
    """One set of controls for two tabs. It moves to the `MovieSlot` of the one in front.

    `is_in_use` tells whether either tab is in front, on whichever of its pages.
    """

    switched = Signal()
    """Another movie has taken the place of the chosen one."""
    shown = Signal(object)
    """A newly chosen movie or channel has come into view. It carries the `ChosenMovie`."""
    moved = Signal()

    def __init__(self, viewer: Any, is_in_use: Callable[[], bool] = lambda: True) -> None:
        super().__init__()
        self._viewer, self._is_in_use = viewer, is_in_use
        self.fit: Fit | None = None
        self.input, self.scales = MovieInput(viewer), ScaleBoxes()
        self.part = MoviePart(viewer, self.input, lambda: self._show(show_alone))
        tip = "Such as tzyx or tcyx, if the movie's time, channels or slices are mistaken."
        self.axes = LineEdit(label="Order of axes", tooltip=tooltip(tip))
        self.axes.native.setPlaceholderText("from the movie")
        self.axes.changed.connect(self.input.set_axes)
        part = folded("Part of the movie", column(self.part, labelled(self.axes)))
        self.setLayout(column(self.input, self.scales, part))
        self.layout().setSpacing(6)
        self._identity: tuple[Any, ...] | None = None
        boxes = [*self.scales.boxes.values(), *self.part.boxes, self.axes.native]
        self._typed = TypedValues(viewer, boxes)
        self._shown: tuple[Any, ...] | None = None
        # The choice can change while napari is adding a layer, when no other may be removed.
        self._later = QTimer(self, singleShot=True)
        self._later.timeout.connect(self._show_if_new)
        self.input.changed.connect(self._follow_movie)
        self.input.channel.changed.connect(self.show_soon)
        self.input.list.native.activated.connect(self.bring_into_view)
        self.part.draw_button.native.clicked.connect(self.bring_into_view)
        self.moved.connect(self._follow_movie)

    @property
    def busy(self) -> bool:
        return self.input.busy or self._later.isActive()

    @property
    def stated_scales(self) -> dict[str, float]:
        return self.input.facts.scales if self.input.facts else {}

    def chosen(self) -> ChosenMovie | None:
        """Copy the controls, or return None if there is no movie. Raises `InputError`."""
        if (source := self.input.source()) is None:
            return None
        facts, typed = self.input.wait_for_facts(), self.scales.typed()
        reading = {"channel": self.input.chosen_channel, "axes": facts.given_axes}
        reading |= part_keywords(self.part.typed(), facts)
        scales = facts.scales | typed
        if scales.get("exposure_s", 0) > scales.get("interval_s", 0):
            del scales["exposure_s"]
        return ChosenMovie(source, facts, reading, scales)

    def required(self) -> ChosenMovie:
        if (movie := self.chosen()) is None:
            raise InputError("Open your movie in napari, or press “Open” beside “Movie”.")
        return movie

    def fit_of(self, movie: ChosenMovie) -> Fit | None:
        """Return the latest fit, if it was made for just this movie."""
        return self.fit if self.fit and self.fit.movie and self.fit.movie.is_same(movie) else None

    def has_left(self, movie: ChosenMovie) -> bool:
        """Return whether the user has since chosen another movie or channel."""
        if (source := self.input.source()) is None:
            return False
        channel = self.input.chosen_channel or movie.facts.channels[0]
        return source.identity != movie.source.identity or channel != movie.channel

    def scales_of(self, movie: ChosenMovie) -> dict[str, float]:
        """Return a movie's scales, with what has been typed for it since. Raises `InputError`."""
        source = self.input.source()
        is_chosen = source is not None and source.identity == movie.source.identity
        return movie.facts.scales | self.scales.typed() if is_chosen else movie.scales

    def bring_into_view(self, *_: Any) -> None:
        """Show the chosen movie again, if a run has taken its place."""
        if self._shown is not None and not self._show(is_in_view):
            self.show_again()

    def show_again(self) -> None:
        self._shown = None
        self.show_soon()

    def show_soon(self, *_: Any) -> None:
        """Bring the movie into view, if it has not been there since it was chosen."""
        self._later.start(0)

    def _show(self, show: Callable[[Any, ChosenMovie], Any]) -> Any:
        """Call `show` for the whole movie. Return its result, or None if that cannot be read."""
        source, facts = self.input.source(), self.input.facts
        if source is None or facts is None:
            return None
        reading = {"channel": self.input.chosen_channel, "axes": facts.given_axes}
        try:
            return show(self._viewer, ChosenMovie(source, facts, reading, facts.scales))
        except InputError as error:
            self.input.message.say(str(error), "error")
            return None

    def _show_if_new(self) -> None:
        """Show a newly chosen movie or channel, unless another tab's work is in view."""
        source, is_free = self.input.source(), is_blank(self._viewer)
        if source is None and is_free:
            look_at_run(self._viewer)
        if not (is_free or self._is_in_use()) or source is None or self.input.facts is None:
            return
        if self._shown != (chosen := (source.identity, self.input.chosen_channel)):
            self._shown = chosen
            self._show(self._look_at)

    def _look_at(self, viewer: Any, movie: ChosenMovie) -> None:
        look_at_movie(viewer, movie)
        self.shown.emit(movie)

    def _follow_movie(self) -> None:
        if self._typed.switch_to(source := self.input.source()):
            self.part.clear_drawing()
        if source is not None:
            if self._identity not in (None, source.identity):
                self.switched.emit()
            self._identity = source.identity
        self.scales.show_stated(self.stated_scales)
        self.show_soon()


class MovieSlot(QWidget):
    """A tab's place for the `MovieChoice`."""

    def __init__(self, choice: MovieChoice) -> None:
        super().__init__()
        self._choice = choice
        self.setLayout(column())
        if choice.parent() is None:
            self.layout().addWidget(choice)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        if self._choice.parent() is not self:
            self.layout().addWidget(self._choice)
            self._choice.show()
            self._choice.moved.emit()
