"""The top of the Compare tab: which truth, which trackers, and how they are scored."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from magicgui.widgets import CheckBox
from qtpy.QtCore import Qt
from qtpy.QtGui import QAction
from qtpy.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QWidget

from napari_bdm.errors import InputError
from napari_bdm.evaluate.comparison import ComparisonOptions
from napari_bdm.evaluate.scoring import species_names
from napari_bdm.evaluate.trackers.catalogue import DEFAULT_TRACKERS, tracker_names, unused_name
from napari_bdm.evaluate.trackers.true_detections import DetectionErrors
from napari_bdm.plugin.compare.overlay import in_pixels_of, is_comparable
from napari_bdm.plugin.io.track_reader import TrackReader
from napari_bdm.plugin.layers.metadata import FOUND_IN, run_of, shown_run
from napari_bdm.plugin.layers.units import stated_scales
from napari_bdm.plugin.qt.controls import (
    TINY,
    NumberBox,
    column,
    drop_down,
    folded,
    follow_layers,
    labelled,
    panel,
    push_button,
    row,
    tooltip,
)
from napari_bdm.plugin.qt.read_as import ReadAsButton, choose_track_files

CONTROLS = {
    "--species": "Options › Species",
    "--gate": "Options › Match within (px)",
    "--z-scale": "Options › 1 slice counts as (px)",
    "--height-scale": "Options › 1 µm of height (px)",
    "--event-window": "Options › Merge or split within (frames)",
    "--partial-truth": "Options › The truth covers only some spots",
    "--linking-only": "Options › Give trackers the true spots",
    "--miss-rate": "Options › Share left out",
    "--clutter": "Options › False per true spot",
    "--jitter-px": "Options › Position error (px)",
}
ADD_SPOTS = "Add spots of known truth to my movie"
_ALL_SPECIES = "all species"
_LIST_PX = 84
_TICKED, _UNTICKED = Qt.CheckState.Checked, Qt.CheckState.Unchecked


def _label(flag: str) -> str:
    return CONTROLS[flag].removeprefix("Options › ")


class OptionsPanel(QWidget):
    """The options of `compare`."""

    def __init__(self) -> None:
        super().__init__()
        self.species = drop_down([_ALL_SPECIES], label=_label("--species"))
        self.gate = NumberBox(
            _label("--gate"), 5, low=TINY, tip="A found spot matches a true one that is this near."
        )
        self.z_scale = NumberBox(
            _label("--z-scale"), 1, tip="How many pixels a slice counts as. 0 scores in the plane."
        )
        self.height_scale = NumberBox(
            _label("--height-scale"), 0, tip="For tracks with a z_um. 0 scores in the plane."
        )
        self.event_window = NumberBox(
            _label("--event-window"), 5, whole=True, tip="How early or late one may be found."
        )
        self.partial_truth = CheckBox(
            text=_label("--partial-truth"), tooltip="Found spots that match none are not counted."
        )
        self.linking_only = CheckBox(
            text=_label("--linking-only"), tooltip="Test their linking without their detection."
        )
        self.miss_rate = NumberBox(
            _label("--miss-rate"), 0, high=1, tip="The share of the true spots that is left out."
        )
        self.clutter = NumberBox(
            _label("--clutter"), 0, high=100, tip="False spots that are added for each true one."
        )
        self.jitter_px = NumberBox(
            _label("--jitter-px"), 0, tip="The standard deviation of the error along each axis."
        )
        self._detection_errors = panel(labelled(self.miss_rate, self.clutter, self.jitter_px))
        self._detection_errors.setEnabled(False)
        self.linking_only.native.toggled.connect(self._detection_errors.setEnabled)
        scoring = labelled(
            self.species, self.gate, self.z_scale, self.height_scale, self.event_window
        )
        self.setLayout(
            column(scoring, self.partial_truth, self.linking_only, self._detection_errors)
        )

    def options(self) -> ComparisonOptions:
        """Raises `InputError`, which names the box, if a number does not fit."""
        species = None if self.species.value == _ALL_SPECIES else self.species.value
        detection_errors = None
        if self.linking_only.value:
            detection_errors = DetectionErrors(
                *(box.required() for box in (self.miss_rate, self.clutter, self.jitter_px))
            )
        return ComparisonOptions(
            self.gate.required(),
            species,
            self.z_scale.required(),
            detection_errors=detection_errors,
            partial_truth=self.partial_truth.value,
            height_scale=self.height_scale.required(),
            event_window=int(self.event_window.required()),
        )


class CompareSetup(QWidget):
    """`add_typed` checks the text of a tracker, and calls `add` if it is right."""

    def __init__(self, viewer: Any, add_typed: Callable[[str], None]) -> None:
        super().__init__()
        self._viewer, self._add_typed = viewer, add_typed
        self._truths: list[Any] = []
        self._truth_is_picked = False
        self._sources: list[Any] = []  # For each row of the list: a text, a path or a layer.
        self._names: dict[Any, str] = {}
        self._added: list[str | Path] = list(tracker_names())
        self.truth, self.trackers = drop_down((), label="Truth"), QListWidget()
        self.truth.native.setPlaceholderText("Simulate, or open a run or tracks")
        self.trackers.setFixedHeight(_LIST_PX)
        self.trackers.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.removal = QAction("Remove from the list", self.trackers, enabled=False)
        self.removal.triggered.connect(self._remove_current)
        self.trackers.addAction(self.removal)
        self.trackers.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.trackers.currentRowChanged.connect(self._offer_removal)
        self.variant = QLineEdit(placeholderText="trackpy,search_px=4,memory=1")
        self.variant.setToolTip(tooltip("A tracker with settings, or FILE.py:FUNCTION."))
        self.variant.returnPressed.connect(self._add_variant)
        self.scoring = OptionsPanel()
        self.options = folded("Options", column(self.scoring))
        self.read_as = ReadAsButton(viewer, self.trackers, lambda: self._sources, self.reader)
        adding = row(
            self.variant,
            push_button("Add", self._add_variant, "Add the tracker typed here to the list."),
            push_button("Files…", self._choose_files, "Add the output of any other tracker."),
            self.read_as,
        )
        self.setLayout(column(labelled(self.truth), self.trackers, adding, self.options))
        self.truth.native.activated.connect(self._pick_truth)
        follow_layers(self, viewer, self.refresh)
        self.refresh()

    @property
    def truth_layer(self) -> Any:
        index = self.truth.native.currentIndex()
        return self._truths[index] if index >= 0 else None

    def add(self, source: str | Path, name: str | None = None) -> None:
        """Put a tracker or a track file in the list, ticked. `name` stands for a long text."""
        if name is not None and source not in self._names:
            self._names[source] = unused_name(name, dict.fromkeys(self._names.values()))
        if source not in self._added:
            self._added.append(source)
        self.refresh()
        item = self.trackers.item(self._sources.index(source))
        item.setCheckState(_TICKED)
        self.trackers.setCurrentItem(item)
        if isinstance(source, Path):
            self.read_as.ask_if_needed(source)

    def reader(self) -> TrackReader:
        """Files are read in the truth's pixels and frames."""
        layer = self.truth_layer
        return TrackReader({} if layer is None else stated_scales(layer))

    def chosen(self) -> dict[str, Any]:
        """Return the ticked rows as `compare` takes them, with a copy of each layer's tracks."""
        if self.truth_layer is None:
            raise InputError("There is no truth: simulate a movie, or open a run or a track file.")
        chosen: dict[str, Any] = {}
        for source, ticked in self._ticks().items():
            if ticked:
                is_layer = not isinstance(source, str | Path)
                name = unused_name(self._name_of(source), chosen)
                chosen[name] = in_pixels_of(self.truth_layer, source) if is_layer else source
        if not chosen:
            raise InputError("Tick at least one tracker, layer or file.")
        return chosen

    def refresh(self) -> None:
        """Follow the viewer's Tracks layers, and keep what the user chose."""
        layers = [layer for layer in self._viewer.layers if is_comparable(layer)]
        truth, ticks = self.truth_layer, self._ticks()
        self._truth_is_picked &= truth in layers
        if not self._truth_is_picked:
            # Beside a run, other tracks are results, and so are those of the Track tab anywhere.
            has_run = shown_run(self._viewer) is not None
            others = [one for one in layers if not has_run and FOUND_IN not in one.metadata]
            truth = next(iter([*filter(run_of, layers[::-1]), *others]), None)
        self._truths = layers
        self.truth.choices = ()
        self.truth.choices = [(layer.name, index) for index, layer in enumerate(layers)]
        self.truth.native.setCurrentIndex(-1 if truth is None else layers.index(truth))
        species = [] if truth is None else species_names(truth.features)
        self.scoring.species.choices = [_ALL_SPECIES, *species]
        self._sources = [*self._added, *(layer for layer in layers if layer is not truth)]
        self.trackers.clear()
        for source in self._sources:
            kind = "file" if isinstance(source, Path) else "layer"
            item = QListWidgetItem(
                self._name_of(source) + f" ({kind})" * (not isinstance(source, str))
            )
            item.setCheckState(
                _TICKED if ticks.get(source, source in DEFAULT_TRACKERS) else _UNTICKED
            )
            self.trackers.addItem(item)
        self.read_as.refresh()

    def _name_of(self, source: Any) -> str:
        return self._names.get(source, source) if isinstance(source, str) else source.name

    def _ticks(self) -> dict[Any, bool]:
        return {
            source: self.trackers.item(index).checkState() == _TICKED
            for index, source in enumerate(self._sources)
        }

    def _pick_truth(self, *_: Any) -> None:
        self._truth_is_picked = True
        self.refresh()

    def _offer_removal(self, index: int) -> None:
        """The built-in trackers come first in the list, and the layers last. Both stay."""
        self.removal.setEnabled(len(tracker_names()) <= index < len(self._added))

    def _remove_current(self, *_: Any) -> None:
        del self._added[self.trackers.currentRow()]
        self.refresh()

    def _add_variant(self) -> None:
        if text := self.variant.text().strip():
            self._add_typed(text)

    def _choose_files(self) -> None:
        for path in choose_track_files(self):
            self.add(path)
