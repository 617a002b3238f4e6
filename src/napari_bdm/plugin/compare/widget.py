"""The Compare tab: trackers against a truth, and the places where each fails."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QTabWidget, QWidget

from napari_bdm.errors import InputError
from napari_bdm.evaluate.comparison import Comparison, Trial, notices_of
from napari_bdm.evaluate.score_text import cell_text, settings_lines
from napari_bdm.evaluate.scoring import MEASURES, relevant_measures
from napari_bdm.evaluate.trackers.catalogue import resolve_trackers
from napari_bdm.io.csv_table import write_csv
from napari_bdm.plugin.compare.biology_view import BiologyView
from napari_bdm.plugin.compare.overlay import TrialLayers, legend_of
from napari_bdm.plugin.compare.setup import ADD_SPOTS, CONTROLS, CompareSetup
from napari_bdm.plugin.compare.verdict import verdict
from napari_bdm.plugin.compat import unwrapped
from napari_bdm.plugin.layers.convert import table_of
from napari_bdm.plugin.layers.metadata import origins_in, run_of, shown_run
from napari_bdm.plugin.layers.overlap import overlap_note, users_movies
from napari_bdm.plugin.qt.controls import (
    Message,
    column,
    drop_down,
    follow_layers,
    panel,
    push_button,
    row,
    scrolling,
)
from napari_bdm.plugin.qt.jobs import JobBar
from napari_bdm.plugin.qt.legend import Legend
from napari_bdm.plugin.qt.save_path import ask_save_path
from napari_bdm.plugin.qt.table_view import TableView
from napari_bdm.progress import Progress

_FIRST_MEASURES = ("hota", "idf1", "recall", "precision")
_HEADINGS = {
    **MEASURES,
    "seconds": {"label": "Seconds", "meaning": "time that the tracker took"},
    "truth_points": {"label": "Points", "meaning": "true points in this group"},
    "link_recall": {"label": "Links", "meaning": "share of true steps that a found track follows"},
    "truth_id": {"label": "True id"},
    "result_id": {"label": "Found id"},
    "previous_id": {"label": "Was", "meaning": "the found id before the switch"},
}
_DETAILS_PX = 170
_NO_BIOLOGY = "The truth covers only some spots, so its measurements cannot be compared."
_CHANGED = "The movie that was scored has been replaced or removed. Press Compare again."


class CompareWidget(QWidget):
    """Its results are of the run on screen. They are dropped when that run goes.

    `add_spots` makes a run from the user's own movie.
    """

    def __init__(self, napari_viewer: Any, add_spots: Callable[[], object]) -> None:
        super().__init__()
        self._viewer = viewer = unwrapped(napari_viewer)
        self.comparison: Comparison | None = None
        self._layers: TrialLayers | None = None
        self._trial: Trial | None = None
        self.setup, self.bar = CompareSetup(viewer, self._add_tracker), JobBar()
        self.bar.message.controls = CONTROLS
        self.compare_button = push_button(
            "Compare", self.compare, "Run and score all that is ticked."
        )
        self.save_button = push_button(
            "Save table…", self._choose_file, "Save all measures as CSV."
        )
        self.add_button = push_button(
            ADD_SPOTS, add_spots, "Score trackers on your movie's real noise and clutter."
        )
        self.overlap, self.biology = Message(), BiologyView()
        self.verdict, self.settings, self.legend = Message(), Message(), Legend()
        self.scores, self.measures = TableView(_HEADINGS), TableView({})
        self.breakdown, self.errors = TableView(_HEADINGS), TableView(_HEADINGS, digits=1)
        self.error_kind = drop_down(()).native
        self._had_spots = False
        self._lay_out()
        self._clear_results()

        self.bar.busy_changed.connect(self._enable_button)
        self.scores.chosen.connect(self._show_trial)
        self.error_kind.currentIndexChanged.connect(self._list_errors)
        self.errors.chosen.connect(self._go_to_error)
        self.errors.clicked.connect(self._return_to_error)
        # A failed replacement puts the old run back, so the layers are looked at when it is over.
        self._later = QTimer(self, singleShot=True)
        self._later.timeout.connect(self._drop_if_stale)
        self._later.timeout.connect(self._note_users_movies)
        follow_layers(self, viewer, lambda: self._later.start(0), also=("visible",))
        self._note_users_movies()

    @property
    def busy(self) -> bool:
        return self.bar.busy or self._later.isActive()

    def compare(self) -> None:
        try:
            chosen, layer = self.setup.chosen(), self.setup.truth_layer
            truth, options = run_of(layer) or table_of(layer), self.setup.scoring.options()
        except InputError as error:
            self.bar.message.say(str(error), "error")
            return
        layers = TrialLayers(self._viewer, layer)
        reader = self.setup.reader()
        options = replace(options, read=lambda path, _: reader.read(path))

        def work(progress: Progress) -> Comparison:
            comparison = options.run(truth, resolve_trackers(chosen), progress)
            for trial in comparison.trials.values():
                progress(1, 1)
                _ = trial.biology  # It is worked out at first use, which would stall the window.
            return comparison

        done = partial(self._show_comparison, layers=layers)
        self.bar.start("Comparing", work, done, lambda: _CHANGED * self._is_stale(layers))

    def save(self, path: Path) -> None:
        """Save all measures and counts as CSV, in the order shown. The dialog has asked already."""
        if self.comparison is None:
            return
        try:
            table = self.comparison.table.loc[self.scores.table.index]
            write_csv(table, path, overwrite=True)
            self.bar.message.say(f"Saved {path.name}.")
        except InputError as error:
            self.bar.message.say(str(error), "error")

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        if self._layers is not None:
            self._layers.show_scored_movie()

    def _add_tracker(self, text: str) -> None:
        """Check it off the GUI thread, because a user's script can take long to import."""

        def done(_: object) -> None:
            self.setup.add(text)
            if self.setup.variant.text().strip() == text:
                self.setup.variant.clear()

        if self.bar.busy:  # The next comparison will check it.
            done(None)
        else:
            self.bar.start("Checking the tracker", lambda _: resolve_trackers(text), done)

    def _choose_file(self) -> None:
        if path := ask_save_path(self, "Save", "comparison.csv", ["Table (*.csv)"])[0]:
            self.save(path)

    def _lay_out(self) -> None:
        self.details = QTabWidget(usesScrollButtons=False)
        self.details.tabBar().setStyleSheet("QTabBar::tab { padding: 3px 5px; }")
        self.details.setMinimumHeight(_DETAILS_PX)
        self.details.addTab(panel(column(self.error_kind, self.errors)), "Errors")
        self.details.addTab(scrolling(self.biology), "Biology")
        self.details.addTab(self.measures, "Measures")
        self.details.addTab(self.breakdown, "By group")
        self.details.addTab(scrolling(self.settings), "Settings")
        self.measures.setSortingEnabled(False)
        self._results = panel(column(self.verdict, self.scores, self.details))
        content = column(self.setup, self.add_button)
        content.addWidget(self._results, 100)
        content.addStretch(1)
        buttons = row(self.compare_button, self.save_button)
        self.setLayout(
            column(scrolling(panel(content)), self.overlap, self.bar, self.legend, buttons)
        )

    def _enable_button(self, is_busy: bool) -> None:
        self.compare_button.enabled = not is_busy

    def _show_comparison(self, comparison: Comparison, layers: TrialLayers) -> None:
        self.comparison, self._layers = comparison, layers
        table = comparison.table
        columns = dict.fromkeys(["tracker", *_FIRST_MEASURES, *relevant_measures(table), "seconds"])
        self.verdict.say(verdict(comparison))
        self.scores.show_table(table[list(columns)])
        self.scores.fit_rows(5)
        self.measures.show_table(_by_measure(table))
        self._results.show()
        self.save_button.enabled = True
        self.bar.message.say("\n".join(notices_of(comparison)), "notice")
        origins = origins_in(self._viewer.layers)[::-1] if layers.run else []
        truth = [entry for origin in origins for entry in origin.legend if entry.symbol in "●○"]
        self.legend.show_entries([*legend_of(comparison), *truth])
        self.scores.selectRow(int(table["hota"].fillna(-1).argmax()))

    def _clear_results(self) -> None:
        self.comparison = self._layers = self._trial = None
        self._results.hide()
        self.legend.show_entries(())
        self.save_button.enabled = False

    def _is_stale(self, layers: TrialLayers | None) -> bool:
        return layers is not None and layers.run not in (None, shown_run(self._viewer))

    def _note_users_movies(self) -> None:
        self.overlap.say(overlap_note(self._viewer), "notice")
        run = shown_run(self._viewer)
        has_spots = run is not None and run.added_to is not None
        self.add_button.native.setVisible(bool(users_movies(self._viewer)) and not has_spots)
        if has_spots != self._had_spots:
            # Within the usual gate, the movie's own spots would stand in for added ones.
            gate, (old, new) = self.setup.scoring.gate, ("5", "2") if has_spots else ("2", "5")
            gate.setText(new if gate.text() == old else gate.text())
            self._had_spots = has_spots

    def _drop_if_stale(self) -> None:
        if self._is_stale(self._layers):
            self._clear_results()
            self.bar.message.say(_CHANGED, "notice")

    def _show_trial(self, index: int) -> None:
        if self.comparison is None or self._layers is None:
            return
        self._name, self._trial = list(self.comparison.trials.items())[index]
        self._layers.show(self._name, self._trial)
        score = self._trial.score
        self._errors = score.errors if score else pd.DataFrame({"error": []})
        self.breakdown.show_table(score.breakdown if score else pd.DataFrame())
        self.biology.show_biology(self._trial.biology, self._trial.failure or _NO_BIOLOGY)
        used = settings_lines(Comparison({self._name: self._trial}))
        self.settings.say(self._trial.failure or "\n".join(used) or "None are known.")
        counts = self._errors["error"].value_counts(sort=False)
        kept = min(max(self.error_kind.currentIndex(), 0), len(counts))
        self.error_kind.clear()
        self.error_kind.addItems(
            [
                f"all errors of {self._name} ({len(self._errors):,})",
                *(f"{kind} ({count:,})" for kind, count in counts.items()),
            ]
        )
        self.error_kind.setCurrentIndex(kept)

    def _list_errors(self, choice: int) -> None:
        errors = self._errors
        if choice > 0:
            errors = errors[errors["error"] == errors["error"].cat.categories[choice - 1]]
        self.errors.show_table(errors)

    def _return_to_error(self, index: Any) -> None:
        """A click on the row that is already chosen changes no selection."""
        self._go_to_error(self.errors.table.index[index.row()])

    def _go_to_error(self, index: int) -> None:
        if self._layers is None or self._trial is None:
            return
        if not self._layers.go_to(error := self._errors.loc[index]):
            self._layers.show(self._name, self._trial)
            self._layers.go_to(error)


def _by_measure(table: pd.DataFrame) -> pd.DataFrame:
    """Turn the table, so that every measure fits a narrow dock, with its meaning last."""
    about = {key: _HEADINGS[key] for key in (*relevant_measures(table), "seconds")}
    turned = {name: list(map(cell_text, row)) for name, *row in table[["tracker", *about]].values}
    labels, meanings = ([one[key] for one in about.values()] for key in ("label", "meaning"))
    return pd.DataFrame({"measure": labels, **turned, "meaning": meanings})
