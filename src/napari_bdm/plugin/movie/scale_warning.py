"""A warning beside figures in physical units, once the scales that they rest on are changed."""

from contextlib import suppress

from napari_bdm.errors import InputError
from napari_bdm.plugin.movie.choice import ChosenMovie, MovieChoice
from napari_bdm.plugin.qt.controls import Message
from napari_bdm.plugin.qt.scale_boxes import SCALE_CONTROLS


class ScaleWarning(Message):
    """`button` is the text of the button that makes the figures anew."""

    def __init__(self, choice: MovieChoice, button: str) -> None:
        super().__init__()
        self._choice, self._button = choice, button
        self._movie: ChosenMovie | None = None
        choice.input.changed.connect(self._refresh)
        for box in choice.scales.boxes.values():
            box.textChanged.connect(self._refresh)

    def watch(self, movie: ChosenMovie | None) -> None:
        """Take note of the movie, and so of the scales, that the figures were made for."""
        self._movie = movie
        self._refresh()

    def _refresh(self, *_: object) -> None:
        changed = []
        if self._movie is not None:
            with suppress(InputError):  # What does not fit is refused when the work starts.
                then, now = self._movie.scales, self._choice.scales_of(self._movie)
                changed = [
                    text for key, text in SCALE_CONTROLS.items() if then.get(key) != now.get(key)
                ]
        names = " and ".join(f"“{text}”" for text in changed)
        text = f"The figures are from before you changed {names}. Press “{self._button}” again."
        self.say(text if changed else "", "notice")
