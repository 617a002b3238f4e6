"""The scenario's controls in the Simulate tab: presets, sliders, set-ups, form and forecast."""

from functools import partial
from typing import Any

from qtpy.QtCore import QTimer, Signal
from qtpy.QtWidgets import QApplication, QLabel, QWidget

from napari_bdm.io.scenario_file import DEFAULT_PRESET
from napari_bdm.plugin.captions import place
from napari_bdm.plugin.qt.controls import Message, column, panel, push_button, row, scrolling
from napari_bdm.plugin.qt.jobs import Job, Runner, error_text
from napari_bdm.plugin.simulate.advice import advice_on
from napari_bdm.plugin.simulate.forms.form import ScenarioForm
from napari_bdm.plugin.simulate.layer_sources import LayerSources
from napari_bdm.plugin.simulate.preset_list import PresetList, true_description
from napari_bdm.plugin.simulate.setup_dialogs import (
    DrugDialog,
    RecruitmentDialog,
    SetupDialog,
    SpeciesDialog,
)
from napari_bdm.plugin.simulate.sliders import Sliders
from napari_bdm.progress import Progress
from napari_bdm.scenario import Scenario

_PAUSE_MS = 80
_SETUPS = {"+ Species": SpeciesDialog, "+ Recruitment": RecruitmentDialog, "+ Drug": DrugDialog}


class SettingsPanel(QWidget):
    """Edits one scenario. `scenario` is what the form holds, or None while it has errors.

    `changed` says whether the user edited the scenario (True) or chose another one (False).
    """

    changed = Signal(bool)
    forecast_ready = Signal()

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self.scenario: Scenario | None = None
        self.forecast, self.advice, self.note = Message(), Message(), Message()
        self._sources = LayerSources(viewer, self.note)
        self.presets, self.sliders, self.form = PresetList(), Sliders(), ScenarioForm(self._sources)
        self.setup_buttons = {
            text: push_button(text, partial(self.open_setup, dialog), dialog.purpose)
            for text, dialog in _SETUPS.items()
        }
        self._forecaster = Runner(self)
        # A forecast competes with the window for the interpreter, so it waits for a pause.
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._start_forecast)
        self._scroller = QTimer(self, singleShot=True)
        self._scroller.timeout.connect(self._scroll_to_problem)
        self._lay_out()
        self.presets.chosen.connect(self._load)
        self.sliders.changed.connect(self._edit)
        self.form.changed.connect(lambda note: self._check(is_edit=True, note=note))
        self.pick(DEFAULT_PRESET)

    @property
    def name(self) -> str:
        """The name of the preset or file that the scenario came from."""
        return self.presets.name

    @property
    def busy(self) -> bool:
        return self._pause.isActive() or self._forecaster.job is not None or self._sources.busy

    def pick(self, preset: str) -> None:
        self.presets.pick(preset)

    def offer(self, scenario: Scenario, name: str) -> None:
        """Show a scenario from elsewhere, such as a file or a calibration."""
        self.presets.offer(scenario, name)

    def commit(self) -> Scenario | None:
        """Take in what is being typed, and return the scenario. If it has an error, show that."""
        focused = QApplication.focusWidget()
        if focused is not None and self._scroll.isAncestorOf(focused):
            focused.clearFocus()  # On macOS, a click on a button leaves the focus in a text box.
        if self.scenario is None:
            self.form.show_problems()
            self._scroller.start(50)  # The folds that have just opened are not laid out yet.
        return self.scenario

    def stop_drawing(self) -> None:
        self._sources.stop_drawing()
        self.note.say("")

    def open_setup(self, dialog_type: type[SetupDialog]) -> SetupDialog | None:
        if (scenario := self.commit()) is None:
            return None
        dialog = dialog_type(self, scenario.to_data(), self._edit)
        dialog.open()
        return dialog

    def _lay_out(self) -> None:
        heading = QLabel("All settings")
        heading.setStyleSheet("font-weight: bold; margin-top: 2px;")
        buttons = row(*self.setup_buttons.values())
        content = column(self.presets.description, self.sliders, buttons, heading, self.form)
        content.setSpacing(6)
        content.setContentsMargins(0, 0, 3, 0)
        content.addStretch()
        self._scroll = scrolling(panel(content))
        self.setLayout(column(self.presets, self._scroll, self.note, self.advice, self.forecast))
        self.layout().setStretch(1, 1)
        self.setMinimumWidth(340)

    def _load(self, data: dict[str, Any]) -> None:
        self._sources.forget_drawings()
        self.form.set_data(data)
        self.sliders.show_forecast(None)
        self._check(is_edit=False)

    def _edit(self, data: dict[str, Any], note: str = "") -> None:
        self.form.set_data(data)
        self._check(is_edit=True, note=note)

    def _check(self, is_edit: bool, note: str = "") -> None:
        scenario = self.form.validate()
        text = true_description(scenario, self.name) if is_edit and scenario else None
        if scenario and text not in (None, scenario.description):
            self.form.set_data(self.form.data() | {"description": text})
            scenario = scenario.model_copy(update={"description": text})
        self.scenario, data = scenario, self.form.data()
        self.presets.show_data(data, scenario, is_edit)
        self.sliders.show_data(data, scenario)
        self.note.say(note or self._sources.hint)
        self.advice.say("\n".join(advice_on(scenario) if scenario else ()), "notice")
        self._forecaster.cancel()
        if scenario is None:
            self._pause.stop()
            location, message = self.form.problems[0]
            self.forecast.say(f"“{place(location, data)}”: {message}", "error")
        else:
            self._pause.start()
        self.changed.emit(is_edit)

    def _start_forecast(self) -> None:
        assert self.scenario is not None, "an error stops the timer"
        self._forecaster.start(partial(_summarise, self.scenario), self._show_forecast)

    def _show_forecast(self, job: Job) -> None:
        self.sliders.show_forecast(job.result)
        if job.error is None:
            self.forecast.say(str(job.result))
            self.forecast_ready.emit()
        else:
            self.forecast.say(error_text(job.error), "error")

    def _scroll_to_problem(self) -> None:
        if entry := self.form.show_problems():
            self._scroll.ensureWidgetVisible(entry.error, 0, 80)


def _summarise(scenario: Scenario, progress: Progress) -> Any:
    # The forecast needs SciPy, whose import would slow the dock's opening.
    from napari_bdm.plugin.simulate.forecast import forecast_movie

    return forecast_movie(scenario, progress)
