"""The Describe tab: the descriptors of one or more sets of tracks, side by side."""

from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QTabWidget, QWidget

from napari_bdm.errors import InputError
from napari_bdm.io.atomic import atomic_file
from napari_bdm.io.colours import regime_colours
from napari_bdm.io.csv_table import write_csv
from napari_bdm.plugin.describe.descriptor_rows import descriptor_rows
from napari_bdm.plugin.describe.descriptor_view import GroupedTable, Pictures, descriptor_pictures
from napari_bdm.plugin.io.track_reader import TrackReader
from napari_bdm.plugin.layers.metadata import shown_run
from napari_bdm.plugin.qt.controls import column, panel, push_button, row, scrolling
from napari_bdm.plugin.qt.jobs import JobBar
from napari_bdm.plugin.qt.save_path import ask_save_path
from napari_bdm.plugin.qt.scale_boxes import SCALE_CONTROLS, ScaleBoxes
from napari_bdm.plugin.qt.track_source import TrackSource
from napari_bdm.progress import Progress
from napari_bdm.tracks.description import Description, describe, estimates_table, to_json
from napari_bdm.tracks.description_text import provenance

_FILTERS = ("Figure (*.png *.svg *.pdf)", "Numbers (*.json)")
_CHANGED = "The tracks that were described have been replaced or removed. Press Describe again."


class DescribeWidget(QWidget):
    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self._viewer = viewer
        self.descriptions: list[Description] = []
        self._described: list[Any] = []
        self.source = TrackSource(viewer, "Tracks", self._reader)
        self.scales, self.bar = ScaleBoxes(), JobBar()
        self.source.changed.connect(self._show_scales)
        self._show_scales()
        self.bar.message.controls = SCALE_CONTROLS
        self.describe_button = push_button("Describe", self.describe, "Measure all that is ticked.")
        self.save_button = push_button("Save…", self._choose_file, "As a figure, or as JSON.")
        self.estimates_button = push_button(
            "Save estimates…", self._choose_table, "The diffusion and speed of each track, as CSV."
        )
        self.save_button.enabled = self.estimates_button.enabled = False
        self.pictures, self.table, self.results = Pictures(viewer), GroupedTable(), QTabWidget()
        self.results.addTab(self.pictures, "Pictures")
        self.results.addTab(self.table, "Numbers")
        self.results.hide()
        buttons = row(self.describe_button, self.save_button, self.estimates_button)
        content = column(self.source, self.scales, buttons, self.bar)
        content.addWidget(self.results, 100)
        content.addStretch(1)
        self.setLayout(column(scrolling(panel(content))))
        self.setMinimumWidth(340)
        self.source.changed.connect(self._drop_if_stale)

    def describe(self) -> None:
        try:
            if not self.source.ticked:
                raise InputError("Tick a Tracks layer, or press “Add files…”.")
            read = self.source.reader()
        except InputError as error:
            self.bar.message.say(str(error), "error")
            return

        def work(progress: Progress) -> list[Description]:
            return [describe(table, name=name, progress=progress) for name, table in read().items()]

        def done(descriptions: list[Description]) -> None:
            self._described = layers
            self._show(descriptions)
            self._drop_if_stale()

        layers = [source for source in self.source.ticked if not isinstance(source, Path)]
        self.bar.start("Describing", work, done)

    def save(self, path: Path) -> None:
        """The file's ending picks the format. The dialog has asked before overwriting."""
        try:
            with atomic_file(path, overwrite=True) as temporary:
                if path.suffix.lower() == ".json":
                    temporary.write_text(to_json(self.descriptions), encoding="utf-8")
                else:
                    self.descriptions[0].figure(*self.descriptions[1:]).savefig(temporary)
            self.bar.message.say(f"Saved {path.name}.")
        except InputError as error:
            self.bar.message.say(str(error), "error")

    def save_estimates(self, path: Path) -> None:
        """Write a row for each track. The dialog has asked before overwriting."""
        descriptions = self.descriptions
        self.bar.start(
            "Estimating",
            lambda _: write_csv(estimates_table(descriptions), path, overwrite=True),
            lambda _: self.bar.message.say(f"Saved {path.name}."),
        )

    def _drop_if_stale(self) -> None:
        """A new layer often has the name of the one that it replaces, and would pass for it."""
        if any(layer not in list(self._viewer.layers) for layer in self._described):
            self.descriptions, self._described = [], []
            self.results.hide()
            self.save_button.enabled = self.estimates_button.enabled = False
            self.bar.message.say(_CHANGED, "notice")

    def _reader(self) -> TrackReader:
        return TrackReader(self.scales.typed(), keeps_micrometres=True)

    def _show_scales(self) -> None:
        self.scales.show_stated(self.source.stated_scales)

    def _choose_table(self) -> None:
        if path := ask_save_path(self, "Save", "estimates.csv", ["Table (*.csv)"])[0]:
            self.save_estimates(path)

    def _choose_file(self) -> None:
        if path := ask_save_path(self, "Save", "descriptors.png", _FILTERS)[0]:
            self.save(path)

    def _show(self, descriptions: list[Description]) -> None:
        self.descriptions = descriptions
        # The viewer's colours are chosen for a black canvas.
        run = shown_run(self._viewer) if self._viewer.theme != "light" else None
        colours = regime_colours(run.scenario) if run else {}
        self.pictures.show_pictures(descriptor_pictures(descriptions, colours))
        self.table.show_rows([each.name for each in descriptions], descriptor_rows(descriptions))
        self.bar.message.say("\n".join(map(provenance, descriptions)))
        self.results.show()
        self.save_button.enabled = self.estimates_button.enabled = True
