"""Shows what a track file was taken for, and asks what the file leaves open."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QComboBox, QDialog, QGridLayout, QLabel, QWidget

from napari_bdm.errors import InputError
from napari_bdm.io.track_formats.reading import TrackReading
from napari_bdm.plugin.captions import capitalised
from napari_bdm.plugin.io.track_reader import (
    TrackReader,
    answers_for,
    is_in_micrometres,
    needs_answer,
    remember_answers,
    taken_for,
)
from napari_bdm.plugin.qt.controls import Message, NumberBox, column, panel, push_button, row
from napari_bdm.plugin.qt.jobs import Job, Runner, error_text
from napari_bdm.plugin.qt.scale_boxes import ScaleBoxes
from napari_bdm.plugin.qt.table_view import TableView
from napari_bdm.tracks.table import position_columns

_ROLES = {
    "track_id": "Track id",
    "frame": "Frame",
    "time_s": "or time (s)",
    "x": "x",
    "y": "y",
    "z": "z",
}
_UNITS = {"pixel": "pixels", "um": "µm", "nm": "nm", "mm": "mm"}
_ORIGIN_TIP = "The file's coordinate for the centre of the first pixel: 0, 0.5 or 1 in most files."
_FRAME_TIP = "The file's number for the movie's first frame: 0 or 1 in most files."
_GUESSED = "some columns were guessed, so check them, above all which is x and which is y"
_FARTHEST = 1e9
_TYPING_MS = 400


class TrackFileDialog(QDialog):
    """The file is read again after each change, so that the user sees its effect.

    The dialog never blocks its caller. Once it is accepted, the answers are remembered for all tabs
    and `answered` is called.
    """

    def __init__(
        self,
        parent: QWidget,
        path: Path,
        reader: TrackReader,
        answered: Callable[[], object] = lambda: None,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"How to read {path.name}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.path, self._reader, self._answered = path, reader, answered
        self.reading: TrackReading | None = None
        self._answers = dict(answers_for(path) or {})
        self._has_guessed = False
        self._runner = Runner(self)
        self._typing = QTimer(self, singleShot=True, interval=_TYPING_MS)
        self._typing.timeout.connect(self._read)
        self.kind, self.outcome, self.status = Message(), Message(), Message()
        self._headings: dict[str, dict[str, str]] = {}
        self.preview, self.scales = TableView(self._headings), ScaleBoxes()
        self.part, self.unit = QComboBox(), QComboBox()
        self.columns = {role: QComboBox() for role in _ROLES}
        limits: dict[str, Any] = {"low": -_FARTHEST, "high": _FARTHEST}
        self.numbers = {
            "origin": NumberBox("Origin", tip=_ORIGIN_TIP, **limits),
            "first_frame": NumberBox("First frame", whole=True, tip=_FRAME_TIP, **limits),
            **self.scales.boxes,
        }
        self.ok_button = push_button("OK", self._confirm)
        self._lay_out()
        self._connect()

    @property
    def busy(self) -> bool:
        return self._runner.job is not None or self._typing.isActive()

    def ask(self) -> None:
        """Show the dialog at once."""
        self.show()
        self._read()

    def ask_if_needed(self) -> None:
        """Read the file in the background, and appear only if it has a question or a problem."""
        self._read()

    def _lay_out(self) -> None:
        self.preview.setSortingEnabled(False)
        self.preview.setMinimumHeight(130)
        self._part_row = panel(row(QLabel("Part"), self.part, stretch=(0, 1)))
        self._column_row = panel(_captioned({_ROLES[r]: box for r, box in self.columns.items()}, 3))
        boxes = {box.label: box for box in self.numbers.values()}
        cancel = push_button("Cancel", self.reject)
        cancel.min_width = self.ok_button.min_width = 80
        conventions = _captioned({"Unit": self.unit, **boxes}, 6)
        ending = row(QWidget(), cancel, self.ok_button, stretch=(1,))
        table = [self.kind, self._part_row, self.preview, self._column_row]
        self.setLayout(column(*table, conventions, self.status, self.outcome, ending))
        self.layout().setContentsMargins(14, 14, 14, 14)
        self.layout().setSpacing(10)
        self.ok_button.native.setDefault(True)
        for part in (self._part_row, self._column_row):
            part.hide()
        self.resize(720, 510)

    def _connect(self) -> None:
        self.part.activated.connect(self._take_part)
        self.unit.activated.connect(lambda _: self._take(unit=self.unit.currentData()))
        for role, choice in self.columns.items():
            choice.activated.connect(partial(self._take_column, role))
        for name, box in self.numbers.items():
            if (value := self._reader.fixed.get(name, self._answers.get(name))) is not None:
                box.setText(f"{value:.10g}")
            box.setEnabled(name not in self._reader.fixed)
            box.textChanged.connect(self._wait_for_typing)

    def _wait_for_typing(self, *_: Any) -> None:
        self._runner.cancel()
        self.ok_button.enabled = False
        self._typing.start()

    def _take_part(self, *_: Any) -> None:
        self._has_guessed = False
        self._take(part=self.part.currentData(), columns=None)

    def _take_column(self, role: str, *_: Any) -> None:
        """A column serves one role, so it is taken from any other that had it."""
        title = self.columns[role].currentData()
        freed = {other: "" for other, box in self.columns.items() if box.currentData() == title}
        self._take(
            columns=self._answers.get("columns", {}) | (freed if title else {}) | {role: title}
        )

    def _take(self, **answers: Any) -> None:
        self._answers |= answers
        self._read()

    def _read(self) -> None:
        self._typing.stop()
        self.ok_button.enabled = False
        try:
            typed = {name: box.number() for name, box in self.numbers.items() if box.isEnabled()}
        except InputError as error:
            self._show_error(str(error))
            return
        answers = {k: v for k, v in (self._answers | typed).items() if v is not None}
        self._answers, reader, path = dict(answers), self._reader, self.path
        self.outcome.say("Reading…")
        self._runner.start(lambda _: reader.inspect(path, answers), self._take_reading)

    def _take_reading(self, job: Job) -> None:
        reading: TrackReading | None = job.result
        if job.error is not None:
            self._show_error(error_text(job.error))
        elif reading is not None:
            if not (self.isVisible() or reading.problem or needs_answer(reading)):
                self.deleteLater()
                return
            self._show_reading(reading)
        self.show()
        if reading and "columns" in reading.questions and not self._has_guessed:
            self._try_guesses(reading)

    def _try_guesses(self, reading: TrackReading) -> None:
        """Read with the columns that the values suggest, which leaves the user only to check."""
        chosen = self._answers.get("columns", {})
        if "columns" in reading.assumed and reading.columns.keys() - chosen.keys():
            self._has_guessed = True
            self._take(columns=reading.columns | chosen)

    def _show_error(self, text: str) -> None:
        self.outcome.say(" ")
        self.status.say(text, "error")

    def _show_reading(self, reading: TrackReading) -> None:
        self.reading = reading
        self.kind.say(f"{taken_for(reading)}.")
        self._headings |= {title: {"label": title} for title in reading.preview.columns}
        self.preview.show_table(reading.preview)
        self.preview.setVisible(not reading.preview.empty)
        self._part_row.setVisible(bool(reading.parts))
        _offer(self.part, {None: "not chosen"} | {p: p for p in reading.parts}, reading.part)
        self._column_row.setVisible(reading.has_columns)
        titles = {"": "none"} | {title: title for title in reading.preview.columns}
        chosen = reading.columns | self._answers.get("columns", {})
        for role, choice in self.columns.items():
            _offer(choice, titles, chosen.get(role, ""))
        own = {} if reading.unit in _UNITS else {reading.unit: reading.unit or "unknown"}
        _offer(self.unit, own | _UNITS, reading.unit)
        stated = {"origin": reading.origin, "first_frame": reading.first_frame, **reading.scales}
        for name, box in self.numbers.items():
            assumed = " (assumed)" * (name in reading.assumed)
            box.setPlaceholderText(f"{stated[name]:g}{assumed}" if name in stated else "")
        guessed = [_GUESSED] * self._has_guessed
        lines = [reading.problem] if reading.problem else [*guessed, *reading.notices]
        text = "\n".join(f"{capitalised(line).rstrip('.')}." for line in lines)
        self.status.say(text, "error" if reading.problem and not reading.questions else "notice")
        self.outcome.say(_outcome(reading))
        self.ok_button.enabled = reading.tracks is not None

    def _confirm(self) -> None:
        """A guess that was in doubt becomes an answer, now that the user has seen it."""
        assert self.reading is not None, "the button waits for a reading"
        guesses = {name: getattr(self.reading, name, None) for name in self.reading.doubts}
        confirmed = {name: value for name, value in guesses.items() if value not in (None, {})}
        remember_answers(self.path, confirmed | self._answers)
        self.accept()
        self._answered()


def _captioned(controls: dict[str, Any], across: int) -> QGridLayout:
    """Put the controls in columns of one width, each under its caption."""
    grid = QGridLayout()
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setVerticalSpacing(2)
    for place, (caption, control) in enumerate(controls.items()):
        control.setMinimumWidth(60)
        control.setAccessibleName(caption)
        grid.addWidget(QLabel(caption), 2 * (place // across), place % across)
        grid.addWidget(control, 2 * (place // across) + 1, place % across)
        grid.setColumnStretch(place % across, 1)
    return grid


def _offer(choice: QComboBox, texts: dict[Any, str], value: Any) -> None:
    choice.clear()
    for key, text in texts.items():
        choice.addItem(text, key)
    choice.setCurrentIndex(list(texts).index(value) if value in texts else 0)


def _outcome(reading: TrackReading) -> str:
    """Give the counts and the ranges, by which a wrong unit or first frame is seen."""
    if (tracks := reading.tracks) is None:
        return " "
    if tracks.empty:
        return "It holds no points."
    ranges = ", ".join(
        f"{name} {tracks[name].min():.5g} to {tracks[name].max():.5g}"
        for name in ("frame", *position_columns(tracks)[::-1])
    )
    count = tracks["track_id"].nunique()
    unit = "µm" if is_in_micrometres(reading) else "pixels"
    counts = f"{count:,} track{'s' * (count != 1)} of {len(tracks):,} points in all"
    return f"{counts}: {ranges} (x and y in {unit})."
