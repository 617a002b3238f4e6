"""Which tracks to describe or calibrate on, from layers and files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
from napari.layers import Tracks
from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import (
    QLabel,
    QListWidget,
    QListWidgetItem,
    QSizePolicy,
    QWidget,
)

from napari_bdm.plugin.io.track_reader import TrackReader
from napari_bdm.plugin.layers.convert import table_of
from napari_bdm.plugin.layers.metadata import FOUND_IN, role_of
from napari_bdm.plugin.layers.units import stated_scales
from napari_bdm.plugin.qt.controls import (
    column,
    follow_layers,
    push_button,
    row,
    tooltip,
)
from napari_bdm.plugin.qt.read_as import ReadAsButton, choose_track_files


class TrackSource(QWidget):
    """A list of Tracks layers and files to tick.

    A new layer is ticked beforehand only if it `fits`.
    `get_reader` says how the tab reads files at the moment, or raises `InputError`.
    """

    changed = Signal()

    def __init__(
        self,
        viewer: Any,
        hint: str,
        get_reader: Callable[[], TrackReader],
        fits: Callable[[Any], bool] = lambda _: True,
    ) -> None:
        super().__init__()
        self._viewer, self._fits = viewer, fits
        self._get_reader = get_reader
        self._files: list[Path] = []
        self._sources: list[Any] = []
        self.list = QListWidget()
        self.list.setFixedHeight(60)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        adding = push_button("Add files…", self._choose_files, "Track files of any tracker.")
        self.read_as = ReadAsButton(viewer, self.list, lambda: self._sources, get_reader)
        self.setLayout(column(row(QLabel(hint), adding, self.read_as, stretch=(1,)), self.list))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.list.itemChanged.connect(lambda _: self.changed.emit())
        follow_layers(self, viewer, self._refresh)
        self._refresh()

    @property
    def ticked(self) -> list[Any]:
        """Layers and paths."""
        states = (self.list.item(index).checkState() for index in range(len(self._sources)))
        pairs = zip(self._sources, states, strict=True)
        return [source for source, state in pairs if state == Qt.CheckState.Checked]

    @property
    def stated_scales(self) -> dict[str, float]:
        """The scales of the first ticked layer. Those of files are known only once read."""
        ticked = self.ticked
        only_layers = ticked and not any(isinstance(source, Path) for source in ticked)
        return stated_scales(ticked[0]) if only_layers else {}

    def add_file(self, path: Path) -> None:
        if path not in self._files:
            self._files.append(path)
        self._refresh()
        item = self.list.item(self._sources.index(path))
        item.setCheckState(Qt.CheckState.Checked)
        self.list.setCurrentItem(item)
        self.read_as.ask_if_needed(path)

    def untick_all(self) -> None:
        for index in range(self.list.count()):
            self.list.item(index).setCheckState(Qt.CheckState.Unchecked)

    def reader(self) -> Callable[[], dict[str, pd.DataFrame]]:
        """Copies the layers now; the function that it returns reads the files, on any thread."""
        sources: dict[str, Path | pd.DataFrame] = {}
        reader = self._get_reader()
        for source in self.ticked:
            name = source.stem if isinstance(source, Path) else source.name
            name = f"{name} {len(sources) + 1}" if name in sources else name
            sources[name] = source if isinstance(source, Path) else table_of(source)

        def read(source: Path | pd.DataFrame) -> pd.DataFrame:
            table = reader.read(source) if isinstance(source, Path) else source
            table.attrs = table.attrs | dict(reader.fixed)
            return table

        return lambda: {name: read(source) for name, source in sources.items()}

    def _refresh(self) -> None:
        """Follow the viewer. While nothing else is ticked, a new layer is."""
        layers = [layer for layer in self._viewer.layers if isinstance(layer, Tracks)]
        sources = [*layers, *self._files]
        is_new_file = any(path not in self._sources for path in self._files)
        ticked = [source for source in self.ticked if source in sources]
        if is_new_file:
            ticked = [source for source in ticked if isinstance(source, Path)]
        elif roles := set(filter(None, (role_of(one) for one in ticked if one in layers))):
            # The next run's layer arrives before this one leaves, and takes over its tick.
            ticked += [layer for layer in layers if role_of(layer) in roles]
        elif not ticked:
            new = (one for one in layers if one not in self._sources and self._fits(one))
            # The tracks of the user's own movie go before those of a run that was made from it.
            ticked = sorted(new, key=lambda one: FOUND_IN in one.metadata)[-1:]
        self._sources = []
        self.list.clear()
        for source in sources:
            item = QListWidgetItem(source.name)
            item.setToolTip(tooltip(str(source) if isinstance(source, Path) else "A Tracks layer."))
            state = Qt.CheckState.Checked if source in ticked else Qt.CheckState.Unchecked
            item.setCheckState(state)
            self.list.addItem(item)
        self._sources = sources
        self.read_as.refresh()
        self.changed.emit()

    def _choose_files(self) -> None:
        for path in choose_track_files(self):
            self.add_file(path)
