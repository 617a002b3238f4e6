"""A grid of scenario values, run for several seeds and trackers."""

import json
import math
import sys
from collections.abc import Iterable
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import pandas as pd
from scipy import stats

from napari_bdm.errors import InputError, unknown
from napari_bdm.evaluate.comparison import Comparison, ComparisonOptions, Trial
from napari_bdm.evaluate.scoring import relevant_measures
from napari_bdm.evaluate.trackers.catalogue import (
    named_trackers,
    on_this_worker,
    runnable_trackers,
    with_absolute_path,
)
from napari_bdm.io.scenario_file import parse_value
from napari_bdm.parallel import run_tasks
from napari_bdm.progress import Progress
from napari_bdm.run.simulation import simulate
from napari_bdm.scenario import Scenario

FORMAT_VERSION = 2
MAX_MOVIES = 10_000
CONFIDENCE = 0.95


def parse_grid(options: Iterable[str]) -> dict[str, list[Any]]:
    """The values of `--vary KEY=A,B,...` options, each read as in a scenario file."""
    grid: dict[str, list[Any]] = {}
    for option in options:
        key, _, text = (part.strip() for part in option.partition("="))
        try:
            values = parse_value(f"[{text}]")
        except InputError as error:
            raise InputError(f"--vary {option}: {error}") from None
        if not key or not isinstance(values, list) or not values:
            raise InputError(f"--vary {option}: write KEY=A,B,..., such as imaging.snr=2,4,7")
        if key == "seed":
            raise InputError(f"--vary {option}: give the number of seeds with --seeds instead")
        if key in grid or len(set(map(label_of, values))) < len(values):
            raise InputError(f"--vary {option}: give each key, and each of its values, only once")
        grid[key] = values
    return grid


def label_of(value: Any) -> Any:
    """A value as it stands in a table: a number, or else text."""
    return value if type(value) in (int, float, str) else json.dumps(value, ensure_ascii=False)


@dataclass(frozen=True, kw_only=True)
class Study:
    name: str
    scenario: Scenario
    grid: dict[str, list[Any]]
    seeds: int
    trackers: list[str]
    """The trackers' names and settings, which each worker resolves for itself."""
    options: ComparisonOptions

    def check(self) -> None:
        """Refuse a wrong study before any of it is run."""
        if self.seeds < 1:
            raise InputError(f"--seeds is {self.seeds}; give 1 or more")
        if (movies := math.prod(map(len, self.grid.values())) * self.seeds) > MAX_MOVIES:
            raise InputError(
                f"{movies:,} movies is past the limit of {MAX_MOVIES:,}; use fewer values or seeds"
            )
        runnable_trackers(self.trackers)
        options, names = self.options, self.scenario.species
        options.check_ranges()
        if options.species is not None and options.species not in names:
            raise InputError(unknown("species", options.species, names))
        for values in self.points():
            try:
                self.scenario.with_values(values)
            except InputError as error:
                setting = ", ".join(f"{key}={label_of(value)}" for key, value in values.items())
                raise InputError(f"--vary {setting}: {error}") from None

    def points(self) -> list[dict[str, Any]]:
        return [dict(zip(self.grid, row, strict=True)) for row in product(*self.grid.values())]

    def seed_range(self) -> range:
        """Return the seeds. All grid points share them, which reduces noise in differences."""
        first = self.scenario.seed or 0
        return range(first, first + self.seeds)

    def run(
        self, *, workers: int | None, scheduler: str | None, progress: Progress
    ) -> pd.DataFrame:
        """A row for each point of the grid, seed and tracker, in that order."""
        jobs = list(enumerate(product(self.points(), self.seed_range())))
        texts = {name: with_absolute_path(t) for name, t in named_trackers(self.trackers).items()}
        run_movie = partial(self._run_movie, texts)
        done = run_tasks(run_movie, jobs, workers=workers, scheduler=scheduler, progress=progress)
        tables = {job[0]: table for job, table in done}
        results = pd.concat([tables[index] for index, _ in jobs], ignore_index=True)
        return results.assign(format_version=FORMAT_VERSION)

    def _run_movie(
        self, trackers: dict[str, str], job: tuple[int, tuple[dict[str, Any], int]]
    ) -> pd.DataFrame:
        values, seed = job[1]
        with redirect_stdout(sys.stderr):
            sources = on_this_worker(trackers)
            try:
                run = simulate(self.scenario.with_values(values), seed=seed)
                comparison = self.options.run(run, sources)
            except InputError as error:
                comparison = Comparison(dict.fromkeys(sources, Trial(failure=str(error))))
        table, trials = comparison.table, comparison.trials.values()
        table["notices"] = ["; ".join(t.score.notices) if t.score else "" for t in trials]
        labels = {key: label_of(value) for key, value in values.items()} | {"seed": seed}
        return pd.concat([pd.DataFrame(labels, table.index), table], axis=1)


def summarise(results: pd.DataFrame, keys: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For each point and tracker: the measures' means over seeds, and their intervals' half-widths.

    The intervals are Student's, over the seeds where a measure is defined; NaN for fewer than two.
    Measures that the table lacks, as one of format version 1 does, are left out.
    """
    measures = results[[*relevant_measures(results), "seconds"]].astype(float)
    groups = measures.groupby([results[key] for key in (*keys, "tracker")], sort=False)
    return groups.mean(), groups.sem() * stats.t.ppf((1 + CONFIDENCE) / 2, groups.count() - 1)
