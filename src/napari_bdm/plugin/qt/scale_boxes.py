"""Boxes for a movie's frame interval, pixel size and slice spacing."""

from collections.abc import Mapping

from qtpy.QtWidgets import QLabel, QWidget

from napari_bdm.errors import InputError
from napari_bdm.plugin.qt.controls import TINY, Message, NumberBox, column, row

_SCALES = {
    "interval_s": ("Interval (s)", "Time from one frame to the next."),
    "pixel_um": ("Pixel (µm)", "Side of a pixel, in the sample."),
    "slice_um": ("Slice (µm)", "Distance between slices; only for stacks."),
}
SCALE_CONTROLS = {name: label for name, (label, _) in _SCALES.items()}


class ScaleBoxes(QWidget):
    """Boxes for a movie's scales. An empty one shows, in grey, what the layer or file states."""

    def __init__(self) -> None:
        super().__init__()
        self.boxes = {
            name: NumberBox(label, low=TINY, tip=tip) for name, (label, tip) in _SCALES.items()
        }
        self.note = Message()
        boxes = row(*(column(QLabel(box.label), box) for box in self.boxes.values()))
        self.setLayout(column(boxes, self.note))
        for box in self.boxes.values():
            box.textChanged.connect(self._note_overruled)

    def typed(self) -> dict[str, float]:
        """Return the scales that the user gave."""
        typed = {name: box.number() for name, box in self.boxes.items()}
        return {name: value for name, value in typed.items() if value is not None}

    def show_stated(self, stated: Mapping[str, float]) -> None:
        for name, box in self.boxes.items():
            box.setPlaceholderText(f"{stated[name]:g}" if name in stated else "")
        self._note_overruled()

    def _note_overruled(self, *_: object) -> None:
        lines = (
            f"The typed “{box.label}” is used, and not the stated {stated}."
            for box in self.boxes.values()
            if (stated := box.placeholderText()) and _usable(box) not in (None, float(stated))
        )
        self.note.say("\n".join(lines), "notice")


def _usable(box: NumberBox) -> float | None:
    """Return the typed number, or None. What does not fit is refused when the work starts."""
    try:
        return box.number()
    except InputError:
        return None
