"""The Dataset tab: many movies of the Simulate tab's scenario, made by `make_dataset`."""

import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from magicgui.widgets import CheckBox, FileEdit
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QLabel, QWidget

from napari_bdm.dataset.plan import MAX_MOVIES
from napari_bdm.dataset.settings import DATASET, MANIFEST
from napari_bdm.dataset.writing import make_dataset
from napari_bdm.errors import InputError
from napari_bdm.io.disk import size_text
from napari_bdm.io.fresh_path import fresh_path
from napari_bdm.io.scenario_file import load_scenario
from napari_bdm.plugin.dataset.vary_list import VaryList
from napari_bdm.plugin.qt.controls import (
    Message,
    NumberBox,
    column,
    folded,
    labelled,
    panel,
    push_button,
    row,
    scrolling,
    tooltip,
)
from napari_bdm.plugin.qt.jobs import JobBar
from napari_bdm.progress import Progress
from napari_bdm.run.formats import FORMATS, SCENARIO, chosen_formats, expected_bytes
from napari_bdm.scenario import Scenario

_CONTROLS = {
    "--count": "Movies",
    "--vary": "Vary",
    "--workers": "Workers",
    "--overwrite": "Replace the dataset in this folder",
}
_PURPOSE = "Saves many movies of the scenario in the Simulate tab, each with a seed of its own."
_WAIT_S = 0.1
_RECHECK_MS = 250


class DatasetWidget(QWidget):
    """`get_scenario` returns the Simulate tab's scenario, or None while that has an error."""

    def __init__(self, viewer: Any, get_scenario: Callable[[], Scenario | None]) -> None:
        super().__init__()
        self._get_scenario = get_scenario
        self._writing, self._size_under_way = threading.Lock(), ""
        self._recheck = QTimer(self, singleShot=True, interval=_RECHECK_MS)
        self._recheck.timeout.connect(self._refresh)
        self.count = NumberBox("Movies", 10, low=1, high=MAX_MOVIES, whole=True)
        self.vary = VaryList(get_scenario)
        self.folder = FileEdit(mode="d", label="Folder", value=fresh_path(Path.cwd(), "dataset"))
        self.folder.choose_btn.text = "Browse…"
        self.replace = CheckBox(text=_CONTROLS["--overwrite"])
        self.formats = {
            name: CheckBox(
                text=each.label, value=each.is_standard, tooltip=tooltip(each.description)
            )
            for name, each in FORMATS.items()
        }
        self.workers = NumberBox("Workers", low=1, whole=True, placeholder="one for each core")
        self.validation = NumberBox("For validation (%)", 10, high=100)
        self.test = NumberBox("For testing (%)", 10, high=100, tip="The rest is for training.")
        self.status, self.bar = Message(), JobBar()
        self.bar.message.controls = _CONTROLS
        self.make_button = push_button("Make dataset", self.make, "Simulate and save the movies.")
        self.resume_button = push_button(
            "Resume", self.resume, "Make the missing movies, with the settings in the folder."
        )
        self._lay_out()
        self.count.textChanged.connect(self._refresh)
        self.bar.busy_changed.connect(self._refresh)
        for control in (self.folder, *self.formats.values()):
            control.changed.connect(self._refresh)
        self._refresh()

    def make(self) -> None:
        """Make a dataset from the scenario and the controls."""
        self._start(self._chosen_settings)

    def resume(self) -> None:
        """Finish or extend the folder's dataset, whatever the Simulate tab holds by now."""
        self._start(_stored_settings)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._refresh()  # The scenario may have changed in its own tab.

    def _lay_out(self) -> None:
        heading = QLabel("Vary from movie to movie")
        heading.setStyleSheet("font-weight: bold; margin-top: 2px;")
        content = column(
            Message(_PURPOSE),
            labelled(self.count, self.folder),
            self.replace,
            heading,
            self.vary,
            folded("Formats", column(*self.formats.values())),
            folded("Options", labelled(self.validation, self.test, self.workers)),
        )
        content.setSpacing(6)
        content.addStretch()
        buttons = row(self.make_button, self.resume_button)
        self.setLayout(column(scrolling(panel(content)), self.status, self.bar, buttons))
        self.setMinimumWidth(340)

    def _path(self) -> Path:
        if not (text := self.folder.line_edit.value.strip()):
            raise InputError("Choose a “Folder”.")
        return Path(text).expanduser().absolute()

    def _output_options(self) -> dict[str, Any]:
        ticked = [
            name for name, box in self.formats.items() if box.value and box.native.isEnabled()
        ]
        return {"formats": ticked, "tracks_only": "ome-tiff" not in ticked}

    def _chosen_settings(self, folder: Path) -> dict[str, Any]:
        if (scenario := self._get_scenario()) is None:
            raise InputError("Correct the error in the Simulate tab first.")
        held_out = self.validation.required(), self.test.required()
        if sum(held_out) > 100:
            raise InputError(f"“{self.validation.label}” and “{self.test.label}” exceed 100.")
        return self._output_options() | {
            "scenario": scenario,
            "vary": self.vary.vary(scenario),
            "split": (100 - sum(held_out), *held_out),
            "overwrite": self.replace.value,
        }

    def _start(self, settings_for: Callable[[Path], dict[str, Any]]) -> None:
        try:
            folder = self._path()
            numbers = {"count": self.count.required(), "workers": self.workers.number()}
            arguments = settings_for(folder) | numbers
            size = _size_text(arguments["scenario"], arguments["count"], arguments)
        except InputError as error:
            self.bar.message.say(str(error), "error")
            return
        writing = self._writing

        def work(progress: Progress) -> int:
            # After a cancel, the job before may still be finishing its movie.
            while not writing.acquire(timeout=_WAIT_S):
                progress(0, 0)
            try:
                return len(make_dataset(folder=folder, progress=progress, **arguments))
            finally:
                writing.release()

        def done(movies: int) -> None:
            self.bar.message.say(f"Done. {MANIFEST} in {folder} lists {_movies(movies)}.")

        # Left ticked, it would wipe the dataset again at the next press.
        self.replace.value = False
        self._size_under_way = size
        self.bar.start("Making movies", work, done)

    def _refresh(self, *_: Any) -> None:
        has_movie = self.formats["ome-tiff"].value
        for name, box in self.formats.items():
            box.enabled = name == "ome-tiff" or has_movie or not FORMATS[name].needs_movie
        self.formats["csv"].enabled = False
        stored = self._stored_movies()
        self.replace.native.setVisible(stored is not None and not self.bar.busy)
        self.make_button.enabled = not self.bar.busy
        self.resume_button.enabled = stored is not None and not self.bar.busy
        planned = self._planned_size()
        lines = [self._size_under_way if self.bar.busy else planned]
        if self._writing.locked() and not self.bar.busy:
            lines.append("Stopping after the movies that are under way…")
            self._recheck.start()
        elif stored is not None and not self.bar.busy:
            lines = [f"This folder holds a dataset with {_movies(stored)}."]
            lines.append(planned and f"With the settings above: {planned}")
        self.status.say("\n".join(filter(None, lines)))

    def _stored_movies(self) -> int | None:
        """Count the movies in the folder. Return None if it holds no dataset."""
        with suppress(InputError, OSError, RuntimeError, ValueError):
            if (self._path() / DATASET.file_name).is_file():
                return sum(1 for _ in self._path().glob("movie-*"))
        return None

    def _planned_size(self) -> str:
        if (scenario := self._get_scenario()) is None:
            return ""
        try:
            return _size_text(scenario, self.count.required(), self._output_options())
        except InputError:  # It is refused when the work starts.
            return ""


def _size_text(scenario: Scenario, count: int, options: dict[str, Any]) -> str:
    if options["tracks_only"]:
        return ""
    formats = chosen_formats(options["formats"], tracks_only=False)
    size = size_text(count * expected_bytes(scenario, formats, 0))
    return f"{_movies(count)} of {scenario.acquisition.frames} frames: about {size}."


def _stored_settings(folder: Path) -> dict[str, Any]:
    """Return the arguments of `make_dataset` that a dataset was begun with."""
    if (record := DATASET.read(folder)) is None:
        raise InputError(f"{folder} holds no dataset to resume.")
    try:
        return {
            "scenario": load_scenario(folder / SCENARIO),
            "vary": {key: _as_argument(stored) for key, stored in record["vary"].items()},
            "split": record["split"],
            "formats": record["formats"],
            "tracks_only": "ome-tiff" not in record["formats"],
        }
    except (KeyError, TypeError, AttributeError, IndexError):
        raise InputError(
            f"{folder / DATASET.file_name} is damaged; its settings are lost."
        ) from None


def _as_argument(stored: dict[str, Any]) -> Any:
    if ends := stored.get("log_range"):
        return f"log:{ends[0]}..{ends[1]}"
    if ends := stored.get("range"):
        return tuple(ends)
    return stored["choices"] if "choices" in stored else stored["distribution"]


def _movies(count: int) -> str:
    return f"{count} movie{'s' * (count != 1)}"
