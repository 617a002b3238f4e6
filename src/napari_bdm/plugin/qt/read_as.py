"""The way from a tab's list of track files and layers to the dialog that says how one is read."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QFileDialog, QListWidget, QPushButton, QWidget

from napari_bdm.errors import InputError
from napari_bdm.io.track_formats.recognition import ENDINGS
from napari_bdm.plugin.io.track_files import ask_about_layer, file_of
from napari_bdm.plugin.io.track_reader import TrackReader
from napari_bdm.plugin.messages import READ_AS
from napari_bdm.plugin.qt.controls import tooltip
from napari_bdm.plugin.qt.track_dialog import TrackFileDialog


class ReadAsButton(QPushButton):
    """Opens the dialog for the selected row, or else for the last row that comes from a file.

    `get_sources` returns what each row stands for.
    """

    def __init__(
        self,
        viewer: Any,
        rows: QListWidget,
        get_sources: Callable[[], list[Any]],
        get_reader: Callable[[], TrackReader],
    ) -> None:
        super().__init__(READ_AS)
        self._viewer, self._rows = viewer, rows
        self._get_sources, self._get_reader = get_sources, get_reader
        self.setToolTip(tooltip("See what the selected file was taken for, and change it."))
        self.clicked.connect(self._ask)

    def refresh(self) -> None:
        """Call this when the rows have changed."""
        self.setEnabled(self._source() is not None)

    def ask_if_needed(self, path: Path) -> None:
        TrackFileDialog(self.parentWidget(), path, self._reader()).ask_if_needed()

    def _ask(self, *_: Any) -> None:
        if isinstance(source := self._source(), Path):
            TrackFileDialog(self.parentWidget(), source, self._reader()).ask()
        else:
            ask_about_layer(self._viewer, source, self.parentWidget())

    def _source(self) -> Any:
        sources, row = self._get_sources(), self._rows.currentRow()
        return next(filter(_is_from_file, [*sources[row : row + 1], *sources[::-1]]), None)

    def _reader(self) -> TrackReader:
        try:
            return self._get_reader()
        except InputError:  # The tab names the box with the mistake when its work starts.
            return TrackReader()


def _is_from_file(source: Any) -> bool:
    return isinstance(source, Path) or (not isinstance(source, str) and bool(file_of(source)))


def choose_track_files(parent: QWidget) -> list[Path]:
    filters = f"Tracks ({' '.join(f'*{ending}' for ending in ENDINGS)});;All files (*)"
    return list(map(Path, QFileDialog.getOpenFileNames(parent, "Add track files", "", filters)[0]))
