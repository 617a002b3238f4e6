"""The Simulate tab: a scenario on top, and below it the legend, Simulate and Save."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from qtpy.QtWidgets import QWidget

from napari_bdm.plugin.compat import unwrapped
from napari_bdm.plugin.layers.display import look_at_run
from napari_bdm.plugin.layers.metadata import origins_in
from napari_bdm.plugin.layers.overlap import overlap_note
from napari_bdm.plugin.qt.controls import Message, column, main_button, push_button, row
from napari_bdm.plugin.qt.jobs import JobBar
from napari_bdm.plugin.qt.legend import Legend
from napari_bdm.plugin.simulate.controller import RunController, preload
from napari_bdm.plugin.simulate.settings import SettingsPanel

if TYPE_CHECKING:
    from napari_bdm.plugin.simulate.save_dialog import SaveDialog
    from napari_bdm.run.run import Run


class SimulateWidget(QWidget):
    """`settings.scenario` is what the form holds. `run` is what is on screen."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        self._viewer = viewer = unwrapped(napari_viewer)
        self.bar, self.legend, self.pending = JobBar(), Legend(), Message()
        self.overlap = Message()
        self.settings = SettingsPanel(viewer)
        self.save_dialog: SaveDialog | None = None
        self._controller = RunController(viewer, self.bar)
        self._wants_to_save = False
        self.simulate_button = main_button(
            "Simulate", self.simulate, "Make the movie and its truth."
        )
        self.save_button = push_button(
            "Save movie…", self.ask_to_save, "Save the movie that is on screen, with its truth."
        )
        self.save_button.native.setStyleSheet("padding: 6px;")
        buttons = row(self.simulate_button, self.save_button)
        self.setLayout(
            column(self.settings, self.overlap, self.pending, self.bar, self.legend, buttons)
        )
        self.layout().setStretch(0, 1)

        self.settings.changed.connect(self._follow_settings)
        self.settings.forecast_ready.connect(preload)
        self._controller.changed.connect(self._refresh)
        self._controller.adopted.connect(self.settings.offer)
        self._follow_settings(is_edit=False)
        self._controller.follow_viewer()

    @property
    def run(self) -> Run | None:
        return self._controller.run

    @property
    def busy(self) -> bool:
        return self.bar.busy or self._controller.busy or self.settings.busy

    def simulate(self, on_shown: Callable[[], object] = object) -> None:
        self.settings.stop_drawing()  # This ends an outline, which changes the scenario.
        if (scenario := self.settings.commit()) is not None:
            self._controller.simulate(scenario, on_shown)

    def ask_to_save(self) -> None:
        """Open `save_dialog`, once a change of the microscope that is on its way has been shown."""
        self.settings.commit()
        look_at_run(self._viewer)  # The dialog saves the movie that is on screen.
        self._wants_to_save = True
        self._refresh()

    def _follow_settings(self, is_edit: bool) -> None:
        self.bar.clear_error()
        self._controller.follow_form(self.settings.scenario, self.settings.name, is_edit)

    def _refresh(self) -> None:
        run, has_edits = self.run, self._controller.has_pending_edits
        self.simulate_button.enabled = not self.bar.busy
        self.save_button.enabled = run is not None and not self.bar.busy
        origins = origins_in(self._viewer.layers)
        self.legend.show_entries(entry for origin in origins for entry in origin.legend)
        self.overlap.say(overlap_note(self._viewer), "notice")
        is_waiting = has_edits and not self.bar.busy
        self.pending.say("Press Simulate to see your changes." * is_waiting, "notice")
        if self.save_dialog is not None and self.save_dialog.run is not run:
            self.save_dialog.reject()
        if self._wants_to_save and not self._controller.is_reimaging:
            self._wants_to_save = False
            if run is not None:
                self._open_save_dialog(run, origins[0].title, has_edits)

    def _open_save_dialog(self, run: Run, name: str, has_edits: bool) -> None:
        from napari_bdm.plugin.simulate.save_dialog import SaveDialog

        self.save_dialog = SaveDialog(self, run, name, has_edits, self._controller.save)
        self.save_dialog.finished.connect(lambda _: setattr(self, "save_dialog", None))
        self.save_dialog.open()
