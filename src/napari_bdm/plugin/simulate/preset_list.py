"""The list of presets, with a line that explains the chosen one, and scenario files."""

from functools import cache
from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QFileDialog, QLabel, QWidget

from napari_bdm.errors import InputError
from napari_bdm.io.scenario_file import load_scenario, preset_names, save_scenario
from napari_bdm.plugin.qt.controls import MenuButton, Message, column, drop_down, row
from napari_bdm.plugin.qt.save_path import ask_save_path
from napari_bdm.scenario import Scenario

_FILTER = "Scenarios (*.yaml *.yml);;All files (*)"
_EDITED = "Edited from the preset {}."


def true_description(scenario: Scenario, origin: str) -> str:
    """Return the description, unless it is a preset's and more than the seed has changed."""
    if (name := _preset_described_by(scenario.description, origin)) is None:
        return scenario.description
    preset = _preset(name)
    alike = {"description": preset.description, "seed": preset.seed}
    is_same = scenario.model_copy(update=alike) == preset
    return preset.description if is_same else _EDITED.format(name)


def _preset_described_by(description: str, likely: str) -> str | None:
    """Loading all presets takes a moment, so the likely one is tried first."""
    for name in sorted(preset_names(), key=lambda name: name != likely) if description else ():
        if description in (_EDITED.format(name), _preset(name).description):
            return name
    return None


_preset = cache(load_scenario)


class PresetList(QWidget):
    """The user's own and edited scenarios follow the presets in the list, the latest of each name.

    `description` is not in this widget's layout, so that it can scroll while the list stays.
    """

    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._presets, self._name = preset_names(), ""
        self._own: dict[str, tuple[str, dict[str, Any]]] = {}  # The name and data, by title.
        self._scenario: Scenario | None = None
        self.list = drop_down(self._titles())
        self.list.native.activated.connect(self._pick)
        offers = {"Load scenario…": self._ask_to_load, "Save scenario…": self._ask_to_save}
        self.file_button = MenuButton("File", lambda: offers)
        self.description, self.message = Message(), Message()
        self.description.setAlignment(Qt.AlignmentFlag.AlignTop)
        top = row(QLabel("Preset"), self.list, self.file_button, stretch=(0, 1, 0))
        self.setLayout(column(top, self.message))

    @property
    def name(self) -> str:
        return self._name

    def pick(self, preset: str) -> None:
        self._pick(self._presets.index(preset))

    def offer(self, scenario: Scenario, name: str) -> None:
        """Choose a scenario from elsewhere."""
        self._name = name
        if name in self._presets and scenario == _preset(name):
            self.list.value = self._presets.index(name)
        else:
            self._keep(scenario.to_data(), name)
        self.chosen.emit(scenario.to_data())

    def show_data(self, data: dict[str, Any], scenario: Scenario | None, is_edit: bool) -> None:
        self._scenario = scenario
        # A shorter text must not move the sliders from under the pointer.
        keeps_height = is_edit and self.description.isVisible()
        self.description.setMinimumHeight(self.description.height() if keeps_height else 0)
        self.description.say(data["description"])
        self.message.say("")
        if is_edit:
            self._keep(data, f"{self._name} (edited)")

    def load(self, path: Path) -> None:
        try:
            self.offer(load_scenario(path), path.stem)
        except InputError as error:
            self.message.say(str(error), "error")

    def save(self, path: Path, overwrite: bool = False) -> None:
        try:
            if self._scenario is None:
                raise InputError("Correct the fields that are marked below, then save.")
            save_scenario(self._scenario, path, overwrite=overwrite)
        except InputError as error:
            self.message.say(str(error), "error")
        else:
            self.message.say(f"Saved {path.name}.")

    def _keep(self, data: dict[str, Any], title: str) -> None:
        title = f"{title} (yours)" if title in self._presets else title
        self._own[title] = self._name, data
        self.list.choices = titles = self._titles()
        self.list.value = dict(titles)[title]

    def _titles(self) -> list[tuple[str, int]]:
        return [(title, index) for index, title in enumerate([*self._presets, *self._own])]

    def _pick(self, index: int) -> None:
        self.list.value = index
        title = self._titles()[index][0]
        self._name, data = self._own.get(title) or (title, _preset(title).to_data())
        self.chosen.emit(data)

    def _ask_to_load(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Load a scenario", "", _FILTER)[0]:
            self.load(Path(name))

    def _ask_to_save(self) -> None:
        name = f"{self._name}.yaml"
        if path := ask_save_path(self, "Save the scenario", name, [_FILTER])[0]:
            self.save(path, overwrite=True)
