"""The Track tab's pages of results: the rivals, the biology, and the settings to copy."""

from collections.abc import Callable

from qtpy.QtCore import Signal
from qtpy.QtGui import QFontDatabase
from qtpy.QtWidgets import QApplication, QLabel, QPlainTextEdit, QWidget

from napari_bdm.plugin.compare.biology_view import BiologyView
from napari_bdm.plugin.qt.controls import Message, column, panel, push_button, row
from napari_bdm.plugin.qt.table_view import TableView
from napari_bdm.plugin.track.advice import Advice

_HEADINGS = {
    "hota": {"label": "HOTA", "meaning": "the mean score on fresh simulations; 1 is perfect"},
    "interval": {"label": "95%", "meaning": "how far that mean varies between simulations"},
    "rank": {"meaning": "level means that the simulations cannot tell it from the best"},
}
_MOST_ROWS = 5
_NOT_USED = "Your tracks were not made with these settings. Press “Track now” to use them."
_ON_SIMULATIONS = "Measured on simulated movies, whose truth is known, and not on yours:"
_INTERVAL = "The interval leaves out the look-alike's error, so your movie's score can lie outside."


class TuningView(QWidget):
    """Emits `chosen` with the name of the tracker whose row the user picks."""

    chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._advice: Advice | None = None
        self.ranking, self.rivals = Message(), TableView(_HEADINGS, digits=2)
        self.biology = BiologyView()
        self.rivals.setSortingEnabled(False)
        notes = Message(_INTERVAL), Message(_ON_SIMULATIONS)
        self.setLayout(column(self.ranking, self.rivals, *notes, self.biology))
        self.layout().setSpacing(8)
        self.rivals.chosen.connect(self._show_tracker)

    def show_advice(self, advice: Advice) -> None:
        self._advice = advice
        table = advice.tuning.table.set_index("tracker", drop=False).loc[advice.trackers]
        table["interval"] = [f"{a:.2f} to {b:.2f}" for a, b in table[["low", "high"]].to_numpy()]
        table["rank"] = ["best", *("level" if one else "behind" for one in table["level"].iloc[1:])]
        self.ranking.say(advice.ranking())
        self.rivals.show_table(table[["tracker", "hota", "interval", "rank"]])
        self.rivals.fit_rows(_MOST_ROWS)
        self.select(advice.tuning.name)

    def select(self, name: str) -> None:
        self.rivals.selectRow(self.rivals.table.index.get_loc(name))

    def _show_tracker(self, name: str) -> None:
        assert self._advice is not None, "the table is empty without it"
        self.biology.show_biology(self._advice.biology(name))
        self.chosen.emit(name)


class SettingsView(QWidget):
    """A tracker's settings in this package's form, and as a script for its own library."""

    def __init__(self) -> None:
        super().__init__()
        self.own, self.code = QPlainTextEdit(readOnly=True), QPlainTextEdit(readOnly=True)
        self.setStyleSheet("QPlainTextEdit { background: rgba(128, 128, 128, 40); }")
        self.own.setFixedHeight(70)
        self.code.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.code.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.copy_own = push_button("Copy", _copier(self.own))
        self.copy_code = push_button("Copy", _copier(self.code))
        self._code_title = QLabel()
        own_title = QLabel("For Compare, the command and Python")
        code_row = row(self._code_title, self.copy_code, stretch=(1, 0))
        self._code_part = panel(column(code_row, self.code))
        self.note = Message()
        layout = column(self.note, row(own_title, self.copy_own, stretch=(1, 0)), self.own)
        layout.addWidget(self._code_part, 100)
        layout.addStretch(1)
        self.setLayout(layout)

    def show_settings(self, name: str, tracker: str, code: str | None, is_used: bool) -> None:
        self.note.say("" if is_used else _NOT_USED, "notice")
        self.own.setPlainText(tracker)
        self.code.setPlainText(code or "")
        self._code_title.setText(f"For {name} itself")
        self._code_part.setVisible(bool(code))


def _copier(box: QPlainTextEdit) -> Callable[[], None]:
    return lambda: QApplication.clipboard().setText(box.toPlainText())
