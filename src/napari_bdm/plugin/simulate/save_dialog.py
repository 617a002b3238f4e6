"""Asks where to save a run, and in which formats."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from magicgui.widgets import CheckBox, LineEdit
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDialog, QFileDialog, QGridLayout, QLabel, QWidget

from napari_bdm.errors import InputError
from napari_bdm.io.disk import size_text
from napari_bdm.io.fresh_path import fresh_path
from napari_bdm.plugin.qt.controls import Message, column, push_button, row
from napari_bdm.run.formats import FORMATS, chosen_formats, expected_bytes
from napari_bdm.run.loading import is_saved_run
from napari_bdm.run.run import Run
from napari_bdm.run.saving import check_saving

_PENDING = (
    "This saves the movie that is on screen, without your latest changes to the settings. "
    "To include them, press Cancel and then Simulate."
)


class SaveDialog(QDialog):
    """Calls `save(run, folder, options)` once nothing is known to stand in the way."""

    _last_parent: Path | None = None
    _last_extras: frozenset[str] = frozenset()

    def __init__(
        self,
        parent: QWidget,
        run: Run,
        name: str,
        has_pending_edits: bool,
        save: Callable[[Run, Path, dict[str, Any]], None],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Save the movie and its truth")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.run, self._name, self._save = run, name, save
        self.folder = LineEdit(value=str(fresh_path(self._last_parent or Path.cwd(), name)))
        self.replace = CheckBox(text="Replace the run that is in this folder")
        self.formats = {
            key: CheckBox(text=one.label, value=one.is_standard and (run.has_movie or key == "csv"))
            for key, one in FORMATS.items()
        }
        for key in self._last_extras:
            self.formats[key].value = True
        self.size_label, self.pending, self.error = QLabel(), Message(), Message()
        self.error.controls = {"--overwrite": "Replace"}
        self.save_button = push_button("Save", self._accept)
        self._lay_out()
        self.folder.native.selectAll()
        self.pending.say(_PENDING * has_pending_edits, "notice")
        self.formats["ome-tiff"].enabled = run.has_movie
        self.formats["csv"].enabled = False
        for control in (self.folder, *self.formats.values()):
            control.changed.connect(self._refresh)
        self.replace.native.clicked.connect(lambda *_: self.error.say(""))
        self._refresh()

    def _lay_out(self) -> None:
        grid = QGridLayout()
        for index, (key, box) in enumerate(self.formats.items()):
            grid.addWidget(box.native, index, 0)
            grid.addWidget(QLabel(FORMATS[key].description), index, 1)
        grid.setHorizontalSpacing(16)
        browse, cancel = push_button("Browse…", self._browse), push_button("Cancel", self.reject)
        for control in (browse, cancel, self.save_button):
            control.min_width = 80
        place = row(QLabel("Folder"), self.folder, browse)
        ending = row(self.size_label, cancel, self.save_button, stretch=(1,))
        self.setLayout(column(self.pending, place, self.replace, grid, self.error, ending))
        self.layout().setContentsMargins(14, 14, 14, 14)
        self.layout().setSpacing(10)
        self.save_button.native.setDefault(True)

    @property
    def _tracks_only(self) -> bool:
        return not self.formats["ome-tiff"].value

    def _chosen(self) -> list[str]:
        ticked = [key for key, box in self.formats.items() if box.value and box.enabled]
        return chosen_formats(ticked, self._tracks_only)

    def _path(self) -> Path:
        return Path(self.folder.value.strip()).expanduser().absolute()

    def _refresh(self) -> None:
        for key, format in FORMATS.items():
            if format.needs_movie and not format.is_standard:
                self.formats[key].enabled = not self._tracks_only
        self.replace.value = False
        try:
            self.replace.visible = is_saved_run(self._path())
            size = expected_bytes(self.run.scenario, self._chosen(), len(self.run.tracks))
        except (InputError, OSError, RuntimeError) as error:
            self.error.say(str(error), "error")
        else:
            self.error.say("")
            self.size_label.setText(f"About {size_text(size)}, with the scenario.")

    def _browse(self) -> None:
        start = str(self._path().parent)
        if name := QFileDialog.getExistingDirectory(self, "Save in this folder", start):
            chosen = Path(name)
            is_usable = is_saved_run(chosen) or not any(chosen.iterdir())
            self.folder.value = str(chosen if is_usable else fresh_path(chosen, self._name))

    def _accept(self) -> None:
        overwrite = self.replace.value
        try:
            if not self.folder.value.strip():
                raise InputError("Give the name of a folder.")
            if is_saved_run(folder := self._path()) and not overwrite:
                raise InputError("This folder holds a run. Choose another, or tick Replace.")
            check_saving(self.run.scenario, folder, formats := self._chosen(), overwrite)
        except (InputError, OSError, RuntimeError) as error:
            self.error.say(str(error), "error")
            return
        SaveDialog._last_parent = folder.parent
        SaveDialog._last_extras = frozenset(key for key in formats if not FORMATS[key].is_standard)
        options = {"formats": formats, "tracks_only": self._tracks_only, "overwrite": overwrite}
        self._save(self.run, folder, options)
        self.accept()
