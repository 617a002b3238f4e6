"""Simulating a run, imaging it again and saving it, while the form and the viewer change."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qtpy.QtCore import QObject, QTimer, Signal

from napari_bdm.io.scenario_file import load_scenario
from napari_bdm.plugin.layers.display import adopt_run, show_run
from napari_bdm.plugin.layers.metadata import LayerData, origins_in, shown_run
from napari_bdm.plugin.layers.units import load_units
from napari_bdm.plugin.qt.controls import listen
from napari_bdm.plugin.qt.jobs import Job, JobBar, Runner
from napari_bdm.progress import Progress
from napari_bdm.scenario import Scenario

if TYPE_CHECKING:
    from napari_bdm.run.run import Run


class RunController(QObject):
    """`adopted` tells of a run that came from a sample or a file, with its scenario and name."""

    changed = Signal()
    adopted = Signal(object, str)

    def __init__(self, viewer: Any, bar: JobBar) -> None:
        super().__init__(bar)
        self._viewer, self._bar, self._reimager = viewer, bar, Runner(self)
        self._known_run: Run | None = None
        self._wanted: Scenario | None = None
        self._name = ""
        self._is_form_of_run = False
        # Layers come and go one at a time, so they are looked at once all have.
        self._later = QTimer(self, singleShot=True)
        self._later.timeout.connect(self.follow_viewer)

        def on_layers(event: Any) -> None:
            if event.type in ("inserted", "removed", "name", "visible"):
                self._later.start(0)

        listen(self, on_layers, viewer.layers.events)
        bar.busy_changed.connect(self._on_busy_changed)

    @property
    def run(self) -> Run | None:
        return shown_run(self._viewer)

    @property
    def is_reimaging(self) -> bool:
        return self._reimager.job is not None

    @property
    def busy(self) -> bool:
        return self.is_reimaging or self._later.isActive()

    @property
    def has_pending_edits(self) -> bool:
        """Whether the form says something that is neither on screen nor on its way there."""
        if (run := self.run) is None:
            return False
        ignored = ("description", "imaging") if self.is_reimaging else ("description",)
        return self._wanted is None or not _agree(self._wanted, run.scenario, ignored)

    def simulate(self, scenario: Scenario, on_shown: Callable[[], object] = object) -> None:
        def work(progress: Progress) -> Run:
            from napari_bdm.run.simulation import simulate

            return simulate(scenario, progress=progress)

        def render(run: Run) -> None:
            label = "Rendering" + " (slow the first time)" * (self._known_run is None)
            self._bar.start(label, lambda _: _layers_of(run, name), done)

        def done(layers: list[LayerData]) -> None:
            run = self._show(layers)
            self._is_form_of_run = self._name == name
            if not len(run.tracks):
                self._bar.add_notices(["No particle was alive in any frame."])
            on_shown()

        name = self._name
        self._bar.start("Simulating", work, render)

    def save(self, run: Run, folder: Path, options: dict[str, Any]) -> None:
        left_out = ", without the changes that wait for Simulate" * self.has_pending_edits
        self._bar.start(
            "Saving",
            lambda progress: run.save(folder, progress=progress, **options),
            lambda path: self._bar.message.say(f"Saved in {path}{left_out}"),
        )

    def follow_form(self, scenario: Scenario | None, name: str, is_edit: bool) -> None:
        """Take note of the form. An edit of the microscope is shown at once."""
        self._wanted, self._name = scenario, name
        if not is_edit:
            self._is_form_of_run = self.run is not None and scenario == self.run.scenario
        self._reimage()

    def follow_viewer(self) -> None:
        """Take note of the layers. The scenario of a run from elsewhere goes into the form."""
        adopt_run(self._viewer)
        if (run := self.run) is not self._known_run:
            self._known_run = run
            self._reimager.cancel()
            self._bar.clear_message()  # What it said was of the run before.
            if run is not None:
                title = origins_in(self._viewer.layers)[0].title
                # Simulate would give the whole look-alike, and add nothing to the user's movie.
                self.adopted.emit(run.scenario, "source of added spots" if run.added_to else title)
        self.changed.emit()

    def _on_busy_changed(self, _: bool) -> None:
        self._reimage()

    def _show(self, layers: list[LayerData]) -> Run:
        show_run(self._viewer, layers)
        self._known_run = self.run
        assert self._known_run is not None
        return self._known_run

    def _reimage(self) -> None:
        """Film the run again if the form's microscope differs. Other work goes first."""
        self._reimager.cancel()
        run, wanted = self.run, self._wanted
        is_free = self._is_form_of_run and run is self._known_run and not self._bar.busy
        if is_free and run and wanted and wanted.imaging != run.scenario.imaging:
            title = origins_in(self._viewer.layers)[0].title
            self._reimager.start(
                lambda _: _layers_of(_reimaged(run, wanted), title),
                partial(self._show_reimaged, run, wanted),
            )
        self.changed.emit()

    def _show_reimaged(self, before: Run, wanted: Scenario, job: Job) -> None:
        # The new microscope may name a species that only the next simulation will have.
        is_early = job.error and not _agree(wanted, before.scenario, ("description", "imaging"))
        try:
            if self.run is before and not is_early:
                self._bar.clear_message()
                self._bar.deliver(job, self._show)
        finally:
            self.changed.emit()


@cache
def preload() -> Job:
    """Load the libraries and kernels once, while the user is still choosing."""

    def work(progress: Progress) -> None:
        from napari_bdm.run.simulation import simulate

        brief = load_scenario().with_values({"acquisition.frames": 3})
        _layers_of(simulate(brief, progress=progress), "")

    load_units()
    job = Job(work)
    job.start()
    return job


def _reimaged(run: Run, wanted: Scenario) -> Run:
    """Film a run with the form's microscope, and with its description if that fits the result."""
    from napari_bdm.run.run import Run, source_of
    from napari_bdm.run.source import Simulation

    if _agree(wanted, run.scenario, ("description", "imaging")):
        simulation = source_of(run).simulation()
        return Run(Simulation(wanted, simulation.history, real=simulation.real))
    return run.reimage(wanted.imaging)


def _layers_of(run: Run, title: str) -> list[LayerData]:
    from napari_bdm.plugin.layers.convert import run_layers

    return run_layers(run, title)


def _agree(first: Scenario, second: Scenario, ignored: tuple[str, ...]) -> bool:
    names = (name for name in Scenario.model_fields if name not in ignored)
    return all(getattr(first, name) == getattr(second, name) for name in names)
