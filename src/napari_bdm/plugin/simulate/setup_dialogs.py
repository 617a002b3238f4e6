"""The dialogs of the common experiments. Each asks for a few values in a biologist's terms."""

import copy
from collections.abc import Callable
from typing import Any

from magicgui.widgets import CheckBox, LineEdit
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDialog, QDialogButtonBox, QWidget

from napari_bdm.errors import InputError
from napari_bdm.model.rules.base import Rule
from napari_bdm.plugin.captions import capitalised, kind_label, place
from napari_bdm.plugin.numbers import rounded_text
from napari_bdm.plugin.qt.controls import TINY, Message, NumberBox, column, drop_down, labelled
from napari_bdm.plugin.simulate import setups
from napari_bdm.plugin.simulate.setups import Data
from napari_bdm.scenario import Scenario, ScenarioError

_EVENTS = {"birth": "births", "death": "deaths", "merge": "fusions", "split": "fissions"}
_EVENTS |= dict.fromkeys(["switch", "transformation", "adopt"], "switches")


class SetupDialog(QDialog):
    """Hands the changed data and a sentence to `apply`, or stays open and says what is wrong."""

    title = ""
    purpose = ""

    def __init__(self, parent: QWidget, data: Data, apply: Callable[[Data, str], None]) -> None:
        super().__init__(parent)
        self.setWindowTitle(self.title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._data, self._apply, self.error = data, apply, Message()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.add_button = buttons.addButton("Add", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self._accept)
        buttons.rejected.connect(self.reject)
        self.rows = labelled(*self._controls(data))
        layout = column(Message(self.purpose), self.rows, self.error, buttons)
        layout.setContentsMargins(14, 14, 14, 14)
        layout.setSpacing(10)
        self.setLayout(layout)
        self.setMinimumWidth(400)

    def _controls(self, data: Data) -> list[Any]:
        raise NotImplementedError

    def _change(self, data: Data) -> str:
        """Change the data in place, and say what was done."""
        raise NotImplementedError

    def _accept(self) -> None:
        data = copy.deepcopy(self._data)
        try:
            note = self._change(data)
            scenario = Scenario.from_data(data)
        except ScenarioError as error:
            location, message = error.problems[0]
            self._refuse(f"“{place(location, data)}”: {message}")
        except InputError as error:
            self._refuse(str(error))
        else:
            self._apply(scenario.to_data(), note)
            self.accept()

    def _refuse(self, reason: str) -> None:
        """Show an error. A dialog does not grow for wrapped text by itself."""
        self.error.say(reason, "error")
        self.layout().activate()
        self.resize(self.width(), self.layout().totalHeightForWidth(self.width()))


class SpeciesDialog(SetupDialog):
    title = "Add a species"
    purpose = "Spots that appear anywhere in the cell, diffuse and vanish, in a new channel."

    def _controls(self, data: Data) -> list[Any]:
        self.name = LineEdit(value=setups.unused_name("species", data["species"]), label="Name")
        self.particles = NumberBox("Particles in a frame", setups.PARTICLES, low=TINY, high=1e6)
        lifetime_s = setups.time_of(data, setups.LIFETIME_FRAMES)
        self.lifetime = NumberBox("Mean lifetime (s)", lifetime_s, low=TINY)
        self.diffusion = NumberBox("Diffusion (µm²/s)", 0.05)
        return [self.name, self.particles, self.lifetime, self.diffusion]

    def _change(self, data: Data) -> str:
        name = self.name.value.strip()
        numbers = (box.required() for box in (self.particles, self.lifetime, self.diffusion))
        setups.add_species(data, name, *numbers)
        return f"Added {name}, with its birth and its death."


class RecruitmentDialog(SetupDialog):
    title = "Let one species recruit another"
    purpose = "Recruits appear on a partner and ride on it, until they let go or it vanishes."

    def _controls(self, data: Data) -> list[Any]:
        species = [(name, name) for name in data["species"]]
        self.partner = drop_down(species, label="Partner")
        self.recruit = drop_down([("a new species", ""), *species], label="Recruits")
        name = setups.unused_name("species", data["species"])
        self.name = LineEdit(value=name, label="Name of the new species")
        self.keep_free = CheckBox(enabled=False)
        self.keep_free.label, self.keep_free.text = "", "It also goes on appearing on its own"
        self.recruit.changed.connect(self._enable_controls)
        typical_s = setups.time_of(data, 30)
        tip = "Mean time between two arrivals on one partner."
        self.wait = NumberBox("One arrives every (s)", typical_s, low=TINY, tip=tip)
        tip = "Mean time until it lets go. Its other deaths, or its partner's, can come sooner."
        self.stay = NumberBox("It stays for (s)", typical_s, low=TINY, tip=tip)
        return [self.partner, self.recruit, self.name, self.keep_free, self.wait, self.stay]

    def _enable_controls(self, species: str) -> None:
        self.name.enabled, self.keep_free.enabled = not species, bool(species)

    def _change(self, data: Data) -> str:
        partner, species = self.partner.value, self.recruit.value or self.name.value.strip()
        if not self.recruit.value and species in data["species"]:
            raise InputError(f"The name {species!r} is taken; choose it under “Recruits”.")
        times = self.wait.required(), self.stay.required()
        setups.recruit(data, partner, species, *times, self.keep_free.value)
        return f"{partner} now recruits {species}."


class DrugDialog(SetupDialog):
    title = "Add a drug"
    purpose = "From a given time on, one kind of event becomes rarer or more frequent."

    def _controls(self, data: Data) -> list[Any]:
        self._targets = drug_targets(data)
        self._duration_s = setups.acquisition_of(data).duration_s
        self.target = drop_down(list(self._targets), label="Acts on")
        self.start = NumberBox("Added at (s)", setups.halfway_s(data))
        self.factor = NumberBox(
            "Multiplies the rate by", setups.DRUG_FACTOR, tip="0 blocks it, and 2 doubles it."
        )
        self.end = NumberBox("Washed out at (s)", placeholder="never")
        return [self.target, self.start, self.factor, self.end]

    def _change(self, data: Data) -> str:
        if not self._targets:
            raise InputError(f"There is no rate to act on; add one under “{place(('rules',))}”.")
        start_s, factor, target = self.start.required(), self.factor.required(), self.target.value
        if start_s >= self._duration_s:
            raise InputError(
                f"The movie ends at {rounded_text(self._duration_s)} s; lower “{self.start.label}”."
            )
        setups.add_drug(data, self._targets[target], start_s, factor, end_s := self.end.number())
        until = "on" if end_s is None else f"to {end_s:g} s"
        return f"{capitalised(target)} are multiplied by {factor:g} from {start_s:g} s {until}."


def drug_targets(data: Data) -> dict[str, list[int]]:
    """Return the indices of the rules that have a rate, by what they do, as "deaths of rab11"."""
    targets: dict[str, list[int]] = {}
    timed = [r["species"] for r in data["rules"] if r["kind"] == "lifetime" and not r.get("to")]
    for index, rule in enumerate(data["rules"]):
        if rule["kind"] != "lifetime" and "schedule" in Rule.kinds()[rule["kind"]].model_fields:
            events = _EVENTS.get(rule["kind"], f"{kind_label(rule['kind'])} events")
            who = rule.get("species") or "all species"
            is_partial = rule["kind"] == "death" and who in timed
            aside = " (not those at the end of a set lifetime)" * is_partial
            targets.setdefault(f"{events} of {who}{aside}", []).append(index)
    return targets
