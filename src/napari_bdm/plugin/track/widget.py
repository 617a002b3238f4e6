"""The Track tab: the user's movie, its look-alike, the best tracker, and the user's tracks."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import pandas as pd
from qtpy.QtWidgets import QTabWidget, QWidget

from napari_bdm.errors import InputError
from napari_bdm.evaluate.trackers.catalogue import BUILT_IN, split_text, tracker_names, tracker_text
from napari_bdm.evaluate.tracking import track
from napari_bdm.plugin.compare.setup import ADD_SPOTS
from napari_bdm.plugin.layers.convert import run_layers
from napari_bdm.plugin.layers.display import show_run
from napari_bdm.plugin.movie.assumed_scales import assumed_scales, assumption
from napari_bdm.plugin.movie.choice import ChosenMovie, Fit, MovieChoice
from napari_bdm.plugin.movie.display import show_alone
from napari_bdm.plugin.movie.scale_warning import ScaleWarning
from napari_bdm.plugin.qt.controls import (
    Message,
    column,
    drop_down,
    follow_layers,
    main_button,
    offer_choices,
    panel,
    push_button,
    row,
    scrolling,
    tooltip,
)
from napari_bdm.plugin.qt.jobs import JobBar, Work
from napari_bdm.plugin.qt.save_path import ask_save_path
from napari_bdm.plugin.track.advice import Advice
from napari_bdm.plugin.track.outcome import Outcome, Outcomes
from napari_bdm.plugin.track.overlay import show_tracks
from napari_bdm.plugin.track.results import SettingsView, TuningView
from napari_bdm.plugin.track.setup import CONTROLS, TrackSetup
from napari_bdm.progress import Progress
from napari_bdm.run.simulation import simulate
from napari_bdm.scenario import Scenario
from napari_bdm.tracks.table import SCALES

if TYPE_CHECKING:
    from napari_bdm.evaluate.tuning.result import Tuning

_FIRST_TRACKER = "laptrack"  # It is the default of `track` too.
_FORMATS = {
    "CSV (*.csv)": (".csv", "csv"),
    "TrackMate XML (*.xml)": (".xml", "trackmate"),
    "ISBI XML (*.xml)": (".xml", "isbi"),
    "GEFF (*.geff)": (".geff", "geff"),
}
_FORMAT_NAMES = {format: text.partition(" (")[0] for text, (_, format) in _FORMATS.items()}
_WAITING = "The tracks of {} are ready. Choose it again to see them."
_ADDED = (
    "Spots of known truth were added to a copy of your movie, whose own layer is hidden. Press "
    "Compare to score the trackers on those spots alone. They are matched more strictly than in "
    "tuning, so set their recall, and not their HOTA, beside what the tuning predicted."
)


class OtherTabs(Protocol):
    def tab(self, name: str) -> Any: ...
    def show_tab(self, name: str) -> Any: ...


class TrackWidget(QWidget):
    """Each stage is a job of its own, so a cancel keeps the look-alike and the tuning."""

    def __init__(self, viewer: Any, movie: MovieChoice, others: OtherTabs) -> None:
        super().__init__()
        self._viewer, self.movie, self._others = viewer, movie, others
        self.advice: Advice | None = None
        self._outcomes = Outcomes(viewer)
        self._outcome: Outcome | None = None
        self.accuracy, self.notices = Message(), Message()
        self.setup, self.bar = TrackSetup(movie), JobBar(self.notices)
        self.bar.message.controls = self.notices.controls = CONTROLS
        self.tuning_view, self.settings_view = TuningView(), SettingsView()
        self.scale_warning = ScaleWarning(movie, "Tune and track")
        self.tracker = drop_down([""], tooltip=tooltip("The tracker for “Track now”."))
        self.tune_button = main_button(
            "Tune and track",
            self.tune_and_track,
            "Find the best tracker, and run it.",
        )
        self.track_button = push_button(
            "Track now", self.track_now, "Run this tracker at once, with no look-alike."
        )
        self.add_button = push_button(
            ADD_SPOTS, self.add_spots, "Test trackers on your movie's real noise and clutter."
        )
        self.save_button = push_button("Save tracks…", self._choose_file, "In any track format.")
        self.look_button = push_button(
            "See the look-alike", self._show_look_alike, "Play it beside your movie, with a report."
        )
        self._lay_out()
        self._offer_trackers()
        self._enable_buttons()
        movie.input.changed.connect(self.bar.clear_error)
        movie.switched.connect(self.bar.clear_message)
        movie.input.channel.changed.connect(self.bar.clear_message)
        movie.shown.connect(self._follow_movie)
        follow_layers(self, viewer, self._follow_layers, also=("visible",))
        self.setup.other.changed.connect(self._offer_trackers)
        self.tuning_view.chosen.connect(self._choose_tuned)
        self.bar.busy_changed.connect(self._enable_buttons)

    @property
    def busy(self) -> bool:
        return self.bar.busy or self.movie.busy

    @property
    def tracks(self) -> pd.DataFrame | None:
        """The tracks that the Result page is about."""
        return self._outcome.tracks if self._outcome else None

    def tune_and_track(self) -> None:
        self._begin(lambda movie: self._find_look_alike(movie, "1 of 3", self._tune))

    def track_now(self) -> None:
        name, is_tuned = self.tracker.value
        self._begin(lambda movie: self._track(movie, name, is_tuned, "Tracking"))

    def add_spots(self) -> None:
        def start(movie: ChosenMovie) -> None:
            add = partial(self._add_spots, self.setup.share.required())
            self._find_look_alike(movie, "1 of 2", add)

        self._begin(start)

    def save(self, path: Path, format: str | None = None) -> None:
        """Write `tracks`, with the scales as they are now. The dialog has asked about replacing."""
        outcome = self._outcome
        assert outcome is not None, "the button waits for tracks"
        try:
            scales = self.movie.scales_of(outcome.movie)
        except InputError as error:
            self.bar.message.say(str(error), "error")
            return
        self.bar.start(
            "Saving",
            lambda _: outcome.save(path, format, scales),
            lambda used: self.bar.message.say(f"Saved {path.name}, as {_FORMAT_NAMES[used]}."),
        )

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self.movie.bring_into_view()

    def _lay_out(self) -> None:
        data = column(self.setup, self.add_button)
        buttons = row(self.save_button, self.look_button)
        result = column(self.accuracy, buttons, self.scale_warning, self.tuning_view, self.notices)
        for layout in (data, result):
            layout.setSpacing(8)
            layout.addStretch()
        self.tabs = QTabWidget(usesScrollButtons=False)
        self._result_page = scrolling(panel(result))
        self.tabs.addTab(scrolling(panel(data)), "Movie")
        for title, page in {"Result": self._result_page, "Settings": self.settings_view}.items():
            self.tabs.setTabEnabled(self.tabs.addTab(page, title), False)
        self.tuning_view.hide()
        quick = row(self.tracker, self.track_button, stretch=(1, 0))
        self.setLayout(column(self.tabs, self.bar, self.tune_button, quick))
        self.layout().setStretch(0, 1)
        self.setMinimumWidth(340)

    def _enable_buttons(self, *_: Any) -> None:
        is_free = not self.bar.busy
        for button in (self.tune_button, self.track_button, self.add_button):
            button.enabled = is_free
        self.save_button.enabled = is_free and self.tracks is not None and len(self.tracks) > 0
        self.look_button.enabled = is_free and bool(self.advice and self.advice.fit)

    def _offer_trackers(self, *_: Any) -> None:
        """Each choice is a tracker's name or text, and whether it is tuned."""
        tuned = [(f"{name}, tuned", (name, True)) for name in self._tuned_names()]
        names = dict.fromkeys([_FIRST_TRACKER, *tracker_names()])
        plain = [(f"{name}, default settings", (name, False)) for name in names]
        others = [(text, (text, False)) for text in self.setup.other_trackers]
        offer_choices(self.tracker, [*tuned, *plain, *others])

    def _tuned_names(self) -> list[str]:
        return self.advice.trackers if self.advice else []

    def _begin(self, start: Callable[[ChosenMovie], None]) -> None:
        try:
            movie = self.movie.required()
            self.movie.bring_into_view()
            self.notices.say("")
            start(movie)
        except InputError as error:
            self.bar.message.say(str(error), "error")

    def _start(self, label: str, movie: ChosenMovie, work: Work, done: Callable[..., None]) -> None:
        self.bar.start(label, work, done, partial(movie.loss_in, self._viewer))

    def _find_look_alike(
        self, movie: ChosenMovie, step: str, then: Callable[[ChosenMovie, Scenario, Any], None]
    ) -> None:
        """Call `then` with the look-alike and its fit, which is made only if there is none yet."""
        if not self.setup.fits_look_alike:
            if (scenario := self._others.tab("Simulate").settings.scenario) is None:
                raise InputError("Correct the error in the Simulate tab first.")
            then(movie, scenario, None)
            return

        def go_on(fit: Fit) -> None:
            self.movie.fit = fit
            if assumed := assumed_scales(movie):
                self.bar.add_notices([assumption(assumed)])
            then(movie, fit.calibration.scenario, fit)

        if (fit := self.movie.fit_of(movie)) is not None:
            self.bar.add_notices(fit.calibration.notices)
            go_on(fit)
        else:
            label = f"{step}: fitting a look-alike of {movie.source.name}"
            self._start(label, movie, partial(_fitted, movie), go_on)

    def _tune(self, movie: ChosenMovie, scenario: Scenario, fit: Fit | None) -> None:
        others, earlier = self.setup.other_trackers, self.advice

        def go_on(tuning: Tuning) -> None:
            advice = Advice(tuning, scenario, movie, fit, others)
            self._record(Outcome(movie, tuning.name, advice, None, self.notices.text()))
            self._track(movie, tuning.name, True, "3 of 3: tracking your movie")

        if earlier and (earlier.scenario, earlier.other_trackers) == (scenario, others):
            go_on(earlier.tuning)
        else:
            self._start(
                "2 of 3: tuning the trackers", movie, partial(_tuned, scenario, others), go_on
            )

    def _track(self, movie: ChosenMovie, name: str, is_tuned: bool, label: str) -> None:
        advice = self.advice if is_tuned else None
        tracker = advice.tuning.results[name].tracker if advice else name
        scales = {key: value for key, value in movie.scales.items() if key in SCALES}

        def work(progress: Progress) -> pd.DataFrame:
            options: dict[str, Any] = movie.one_channel | scales
            return track(movie.source.pixels, tracker, **options, progress=progress)

        def done(tracks: pd.DataFrame) -> None:
            notices, title = self.notices.text(), "tuned " * is_tuned + split_text(name)[0]
            layer = show_tracks(self._viewer, movie, tracks, title) if len(tracks) else None
            self._record(Outcome(movie, name, advice, tracks, notices, layer))
            if self.movie.has_left(movie):
                self.movie.show_again()
                self.bar.message.say(_WAITING.format(movie.title), "notice")

        self._start(label, movie, work, done)

    def _record(self, outcome: Outcome) -> None:
        self._outcomes.add(outcome)
        self._show_outcome(outcome)
        self.tabs.setCurrentWidget(self._result_page)

    def _follow_movie(self, movie: ChosenMovie) -> None:
        """Another movie's figures and tracks must not pass for those of the one in view."""
        if (outcome := self._outcomes.of(movie)) is self._outcome:
            return
        if not self.bar.busy:
            self.notices.say(outcome.notices if outcome else "", "notice")
        if outcome is None:
            self.tabs.setCurrentIndex(0)
        self._show_outcome(outcome)

    def _follow_layers(self) -> None:
        if self._outcome is not None:
            self._follow_movie(self._outcome.movie)

    def _show_outcome(self, outcome: Outcome | None) -> None:
        self._outcome = outcome
        for index in range(1, self.tabs.count()):
            self.tabs.setTabEnabled(index, outcome is not None)
        if outcome is not None:
            self._show_tracker(outcome)
            self.accuracy.say(*outcome.summary())
            advice = self.advice if self.advice and self.advice.is_for(outcome.movie) else None
            for part in (self.tuning_view, self.look_button.native):
                part.setVisible(advice is not None)
            self.scale_warning.watch(advice.movie if advice and advice.fit else None)
        self._enable_buttons()

    def _show_tracker(self, outcome: Outcome) -> None:
        """The tuning of an outcome becomes the one that “Track now” offers."""
        if outcome.advice is None:
            assert outcome.tracks is not None, "only a tuning comes before its tracks"
            [used], name = outcome.tracks.attrs["settings"].values(), split_text(outcome.name)[0]
            self.settings_view.show_settings(name, tracker_text(name, used), None, True)
            return
        if outcome.advice is not self.advice:
            self.advice = outcome.advice
            self._offer_trackers()
            self.tuning_view.show_advice(self.advice)
        self.tuning_view.select(outcome.name)
        self._choose_tuned(outcome.name)  # The row may have been selected already.

    def _choose_tuned(self, name: str) -> None:
        assert self.advice is not None, "the table is empty without it"
        result = self.advice.tuning.results[name]
        is_used = self._outcome is not None and result.tracker == self._outcome.tuned_text
        self.settings_view.show_settings(name, result.tracker, result.code, is_used)
        self.tracker.value = (name, True)

    def _add_spots(
        self, share: float, movie: ChosenMovie, scenario: Scenario, fit: Fit | None
    ) -> None:
        def work(progress: Progress) -> list[Any]:
            options: dict[str, Any] = movie.one_channel | {"share": share}
            run = simulate(scenario, add_to=movie.source.pixels, **options, progress=progress)
            return run_layers(run, f"{movie.source.name} with added spots")

        def done(layers: list[Any]) -> None:
            show_alone(self._viewer, movie)  # The run then takes the place of just this movie.
            show_run(self._viewer, layers)
            compare = self._others.show_tab("Compare")
            if self.advice and self.advice.scenario == scenario:
                compare.setup.add(self.advice.tuning.tracker, f"tuned {self.advice.tuning.name}")
            compare.bar.message.say(f"{_ADDED}\n{self.notices.text()}".strip(), "notice")

        self._start("2 of 2: adding spots", movie, work, done)

    def _show_look_alike(self) -> None:
        assert self.advice is not None, "the button waits for a tuning"
        self._others.show_tab("Calibrate").show_fit(self.advice.fit)

    def _choose_file(self) -> None:
        assert self._outcome is not None, "the button waits for tracks"
        name = f"{self._outcome.movie.source.name} tracks"
        path, chosen = ask_save_path(self, "Save tracks", name, _FORMATS)
        if path is not None:
            ending, format = _FORMATS.get(chosen, (".csv", None))
            self.save(path, format if path.suffix.lower() == ending else None)


def _fitted(movie: ChosenMovie, progress: Progress) -> Fit:
    # This import and that of tuning are too slow for the tab's opening.
    from napari_bdm.calibration.calibrate import calibrate

    options: dict[str, Any] = assumed_scales(movie) | movie.scales | movie.one_channel
    return Fit(calibrate(movie=movie.source.pixels, **options, progress=progress), movie)


def _tuned(scenario: Scenario, others: list[str], progress: Progress) -> Tuning:
    from napari_bdm.evaluate.tuning.tune import tune

    return tune(scenario, [*BUILT_IN, *others] if others else None, progress=progress)
