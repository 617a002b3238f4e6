"""What the Track tab asks for: the movie, where its look-alike comes from, and the trackers."""

from magicgui.widgets import LineEdit
from qtpy.QtWidgets import QWidget

from napari_bdm.plugin.movie import choice
from napari_bdm.plugin.qt.controls import (
    TINY,
    Message,
    NumberBox,
    column,
    drop_down,
    folded,
    labelled,
    tooltip,
)
from napari_bdm.run.added_spots import DEFAULT_SHARE

CONTROLS = choice.CONTROLS | {"share": "Options › Share to add"}

_PURPOSE = (
    "Fits a look-alike of your movie, tunes each tracker on it, and runs the best on your movie. "
    "That takes a few minutes. The scales are optional."
)
_FITTED, _GIVEN = "fitted to the movie", "the Simulate tab's scenario"


class TrackSetup(QWidget):
    def __init__(self, movie: choice.MovieChoice) -> None:
        super().__init__()
        tip = "To use a look-alike that you saved or edited, load it in the Simulate tab."
        self.look_alike = drop_down([_FITTED, _GIVEN], label="Look-alike", tooltip=tooltip(tip))
        tip = "It is tuned beside the built-in trackers, and offered for “Track now”."
        self.other = LineEdit(label="Another tracker", tooltip=tooltip(tip))
        self.other.native.setPlaceholderText("mine.py:track,cutoff=1..5")
        tip = "How many spots of known truth are added for each of the look-alike's."
        self.share = NumberBox("Share to add", DEFAULT_SHARE, low=TINY, high=1, tip=tip)
        options = folded("Options", labelled(self.look_alike, self.other, self.share))
        self.setLayout(column(Message(_PURPOSE), choice.MovieSlot(movie), options))
        self.layout().setSpacing(6)

    @property
    def fits_look_alike(self) -> bool:
        return self.look_alike.value == _FITTED

    @property
    def other_trackers(self) -> list[str]:
        return list(filter(None, [self.other.value.strip()]))
