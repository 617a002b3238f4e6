"""The Calibrate tab: from the user's movie or tracks to a scenario, and its look-alike."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from qtpy.QtWidgets import QTabWidget, QWidget

from napari_bdm.calibration.inputs.arguments import MissingScales
from napari_bdm.errors import InputError
from napari_bdm.plugin.calibrate import side_by_side
from napari_bdm.plugin.calibrate.setup import CONTROLS, CalibrateSetup
from napari_bdm.plugin.captions import label
from napari_bdm.plugin.describe.descriptor_view import GroupedTable, Pictures, descriptor_pictures
from napari_bdm.plugin.layers.convert import run_layers
from napari_bdm.plugin.layers.display import show_run
from napari_bdm.plugin.layers.metadata import is_side_by_side
from napari_bdm.plugin.layers.visibility import remove_layers
from napari_bdm.plugin.movie.assumed_scales import assumed_scales, assumption
from napari_bdm.plugin.movie.choice import ChosenMovie, Fit, MovieChoice
from napari_bdm.plugin.movie.scale_warning import ScaleWarning
from napari_bdm.plugin.qt.controls import (
    Message,
    column,
    follow_layers,
    panel,
    push_button,
    scrolling,
)
from napari_bdm.plugin.qt.jobs import JobBar
from napari_bdm.progress import Progress
from napari_bdm.run.simulation import simulate
from napari_bdm.scenario import Scenario

if TYPE_CHECKING:
    from napari_bdm.calibration.result import Calibration

_PURPOSE = "Finds a scenario that looks and moves like your data. A movie and its scales will do."
_AFTER_TRACKS = "The fitted scenario is in the Simulate tab. Press Simulate there to see its movie."
_PLAYING = "“{}” plays on the left, and its look-alike on the right, at the same contrast."
_AFTER_MOVIE = (
    "The scenario is among the Simulate tab's presets, where you can edit it or save the "
    "look-alike with its truth. The Track tab uses it to find the best tracker, or to add spots of "
    "known truth to your movie."
)


class CalibrateWidget(QWidget):
    """`show_scenario` takes the fitted scenario and a name for it."""

    def __init__(
        self, viewer: Any, movie: MovieChoice, show_scenario: Callable[[Scenario, str], None]
    ) -> None:
        super().__init__()
        self._viewer, self._movie, self._show_scenario = viewer, movie, show_scenario
        self.calibration: Calibration | None = None
        self._fitted_movie: str | None = None
        self.verdict, self.next_step, self.limits, self.notices = (Message() for _ in range(4))
        self.setup, self.bar = CalibrateSetup(viewer, movie), JobBar(self.notices)
        self.bar.message.controls = self.notices.controls = CONTROLS
        self.calibrate_button = push_button(
            "Calibrate", self.calibrate, "Fit a scenario. With a movie, it takes a minute or two."
        )
        self.scale_warning = ScaleWarning(movie, "Calibrate")
        self.check, self.estimates, self.pictures = GroupedTable(), GroupedTable(), Pictures(viewer)
        for change in (movie.input.changed, self.setup.tracks.list.itemChanged):
            change.connect(self.bar.clear_error)
        movie.switched.connect(self.bar.clear_message)
        self.bar.busy_changed.connect(self._enable_button)
        self._lay_out()
        follow_layers(self, viewer, self._say_next_step, also=("visible",))

    @property
    def busy(self) -> bool:
        return self.bar.busy or self._movie.busy

    def calibrate(self) -> None:
        try:
            movie = self._movie.chosen()
            read = self.setup.arguments(movie)
        except InputError as error:
            self.bar.message.say(str(error), "error")
            return

        def work(progress: Progress) -> Fit:
            # This import is too slow for the tab's opening.
            from napari_bdm.calibration.calibrate import calibrate

            try:
                return Fit(calibrate(**read(), progress=progress), movie)
            except MissingScales as missing:
                raise InputError(f"Under “Data”, type {missing.meanings}.") from None

        def done(fit: Fit) -> None:
            # Tracks can lie on any channels, but the Track tab needs a look-alike of its own one.
            if [each.channel for each in fit.calibration._look_alikes] == [0]:
                self._movie.fit = fit
            self._show(fit)

        self.notices.say("")
        self.bar.start(
            "Calibrating", work, done, partial(movie.loss_in, self._viewer) if movie else str
        )

    def show_fit(self, fit: Fit) -> None:
        """Show a fit that the Track tab made, as if it had been made here."""
        assert fit.movie is not None, "the Track tab fits movies"
        assumed = assumed_scales(fit.movie)
        self.notices.say("")
        self.bar.add_notices([*[assumption(assumed)] * bool(assumed), *fit.calibration.notices])
        self._show(fit)

    def _lay_out(self) -> None:
        data = column(Message(_PURPOSE), self.setup)
        report = column(self.verdict, self.next_step, self.limits, self.notices)
        for layout in (data, report):
            layout.setSpacing(8)
            layout.addStretch()
        self.tabs = QTabWidget(usesScrollButtons=False)
        self.tabs.tabBar().setStyleSheet("QTabBar::tab { padding: 3px 5px; }")
        self.tabs.addTab(scrolling(panel(data)), "Data")
        self._results = {
            "Report": scrolling(panel(report)),
            "Check": self.check,
            "Estimates": self.estimates,
            "Pictures": self.pictures,
        }
        for title, page in self._results.items():
            self.tabs.setTabEnabled(self.tabs.addTab(page, title), False)
        self.setLayout(column(self.tabs, self.scale_warning, self.bar, self.calibrate_button))
        self.layout().setStretch(0, 1)
        self.setMinimumWidth(340)

    def _enable_button(self, is_busy: bool) -> None:
        self.calibrate_button.enabled = not is_busy

    def _show(self, fit: Fit) -> None:
        self.calibration = result = fit.calibration
        self.verdict.say(result.verdict)
        self.scale_warning.watch(fit.movie)
        self._fitted_movie = fit.movie.source.name if fit.movie else None
        limits = [f"- {line}" for line in result._limits]
        self.limits.say("\n".join(["What the movie cannot tell:", *limits]) if limits else "")
        missed = [(row.group, row.descriptor) for row in result.check if not row.reproduced]
        self.check.show_rows(*result._check_rows(), marked=missed)
        header, rows = result._estimate_rows()
        self.estimates.show_rows(header, {(at, label(key)): row for (at, key), row in rows.items()})
        of_movie = result._look_alike.pictures if result._look_alike else {}
        self.pictures.show_pictures(of_movie | descriptor_pictures(result._descriptions))
        for page in self._results.values():
            self.tabs.setTabEnabled(self.tabs.indexOf(page), True)
        self.tabs.setCurrentWidget(self._results["Report"])
        self._show_scenario(result.scenario, _name_of(fit.movie))
        remove_layers(self._viewer, filter(is_side_by_side, self._viewer.layers))
        self._say_next_step()
        if fit.movie is not None:
            self._play_look_alike(result.scenario, result._look_alike, fit.movie)

    def _say_next_step(self) -> None:
        if (name := self._fitted_movie) is None:
            self.next_step.say(_AFTER_TRACKS)
        elif any(is_side_by_side(layer) and layer.visible for layer in self._viewer.layers):
            self.next_step.say(f"{_PLAYING.format(name)} {_AFTER_MOVIE}")
        else:
            self.next_step.say(f"Fitted to “{name}”. {_AFTER_MOVIE}")

    def _play_look_alike(self, scenario: Scenario, look_alike: Any, movie: ChosenMovie) -> None:
        """Simulate in a job of its own, so that a failure or a cancel leaves the report."""

        def work(progress: Progress) -> tuple[Any, Any]:
            run = simulate(scenario, progress=progress)
            frames = side_by_side.paired_frames(
                movie.source.pixels, movie.reading, look_alike, run.movie[:, 0]
            )
            return run_layers(run, _name_of(movie)), frames

        def done(made: tuple[Any, Any]) -> None:
            show_run(self._viewer, made[0])
            limits, scales = look_alike.contrast_limits, scenario.acquisition.to_data()
            side_by_side.show_side_by_side(self._viewer, made[1], limits, scales)

        self.bar.start("Simulating the look-alike", work, done)


def _name_of(movie: ChosenMovie | None) -> str:
    """Each movie's look-alike has its own name, and so its own place in the list of presets."""
    return f"{movie.source.name} look-alike" if movie else "calibrated"
