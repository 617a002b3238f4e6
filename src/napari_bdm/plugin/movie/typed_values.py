"""What the user has typed for each movie, so that it never passes for that of another."""

from collections.abc import Sequence
from typing import Any

from qtpy.QtWidgets import QLineEdit

from napari_bdm.plugin.movie.input import MovieSource


class TypedValues:
    """Fills one set of boxes with the texts of the chosen movie."""

    def __init__(self, viewer: Any, boxes: Sequence[QLineEdit]) -> None:
        self._viewer, self._boxes = viewer, boxes
        self._source: MovieSource | None = None
        self._earlier: list[tuple[MovieSource, list[str]]] = []

    def switch_to(self, source: MovieSource | None) -> bool:
        """Return whether it is another movie. A new one takes what was typed with none chosen."""
        before, self._source = self._source, source
        if _identity(before) == _identity(source):
            return False
        texts = [box.text() for box in self._boxes]
        if before is not None:
            self._earlier.append((before, texts))
            texts = [""] * len(texts)
        # A removed movie cannot come back, and its entry would keep the pixels in memory.
        earlier, layers, self._earlier = self._earlier, set(self._viewer.layers), []
        for other, its_texts in earlier:
            if other.identity == _identity(source):
                texts = its_texts
            elif layers.issuperset(other.layers):
                self._earlier.append((other, its_texts))
        for box, text in zip(self._boxes, texts, strict=True):
            box.setText(text)
        return True


def _identity(source: MovieSource | None) -> tuple[Any, ...] | None:
    return None if source is None else source.identity
