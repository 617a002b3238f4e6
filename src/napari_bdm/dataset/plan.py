"""Plans a dataset, and makes the movies that are missing from it."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

from napari_bdm.dataset import spotiflow
from napari_bdm.dataset.manifest import write_manifest
from napari_bdm.dataset.movies import Movies, refuse_foreign_movies, remove_movies
from napari_bdm.dataset.recipe import Recipe, checked_count, checked_split
from napari_bdm.dataset.settings import (
    DATASET,
    MANIFEST,
    refuse_other_release,
    refuse_other_settings,
    settings_of,
)
from napari_bdm.dataset.variation import parse_variations
from napari_bdm.engine.forecast import forecast
from napari_bdm.io import atomic_folder as folders
from napari_bdm.io.disk import check_room
from napari_bdm.io.scenario_file import save_scenario
from napari_bdm.model.world import World
from napari_bdm.parallel.tasks import check_workers, run_tasks
from napari_bdm.progress import Progress, silent
from napari_bdm.run.fingerprints import text_fingerprint
from napari_bdm.run.formats import SCENARIO, chosen_formats, expected_bytes
from napari_bdm.run.simulation import ScenarioLike, as_scenario

MAX_MOVIES = 1_000_000

_MOVIES_CHECKED = 200
_MOVIES_FORECAST = 3


@dataclass(frozen=True)
class Order:
    """The checked arguments of `make_dataset`."""

    recipe: Recipe
    folder: Path
    count: int
    split: tuple[float, ...]
    formats: list[str]

    @classmethod
    def checked(
        cls,
        scenario: ScenarioLike,
        folder: str | os.PathLike[str],
        count: int,
        vary: Mapping[str, Any] | None,
        split: Sequence[float],
        formats: Iterable[str] | None,
        tracks_only: bool,
    ) -> "Order":
        scenario = as_scenario(scenario)
        return cls(
            Recipe(scenario, parse_variations(vary, scenario)),
            Path(folder).expanduser(),
            checked_count(count, "--count", MAX_MOVIES),
            checked_split(split),
            chosen_formats(formats, tracks_only),
        )

    def fulfil(
        self,
        workers: int | None,
        scheduler: str | None,
        overwrite: bool,
        progress: Progress,
        announce: Callable[[int, int], None] = silent,
    ) -> int:
        """Make the missing movies, and return how many the manifest lists.

        `announce` is first called with the number of movies to make and their expected bytes.
        """
        check_workers(workers, scheduler)
        folder, settings = self.folder, settings_of(self.recipe, self.split, self.formats)
        staging = folder / f".dataset{folders.STAGING_SUFFIX}"
        with ExitStack() as cleanup:
            with folders.writing_to(folder):
                folders.recover(folder)
                if (record := DATASET.read(folder)) is None:
                    folders.check_output_folder(folder, DATASET, overwrite)
                else:
                    cleanup.enter_context(folders.locked(staging, folder))
                movies, missing = self._find_missing(None if overwrite else record, settings)
                if overwrite and record is not None:
                    refuse_foreign_movies(movies, self.count, record.get("identity", ""))
                if spotiflow.NAME in self.formats:
                    spotiflow.check_gathering(folder, self.recipe.scenario, self.count, self.split)
                size = self._expected_bytes(missing)
                announce(len(missing), size)
                check_room(folder, size)
                if record is None or overwrite:
                    self._begin(record, settings)
                if record is None:
                    cleanup.enter_context(folders.locked(staging, folder))
                if missing and self._is_listed(missing[0]):
                    (folder / MANIFEST).unlink()
            cleanup.callback(folders.clear_staging_folders, folder)
            self._make(movies, missing, workers, scheduler, progress)
            with folders.writing_to(folder):
                (staging / "new").mkdir()
                listed = write_manifest(movies, self.count, self.split, staging / "new")
                if spotiflow.NAME in self.formats:
                    spotiflow.gather(movies, listed, self.split)
                return listed

    def _find_missing(
        self, record: dict[str, Any] | None, settings: dict[str, Any]
    ) -> tuple[Movies, Sequence[int]]:
        identity = (record or settings).get("identity", "")
        movies = Movies(self.folder.absolute(), identity, self.recipe, self.formats)
        if record is None:
            return movies, range(self.count)
        refuse_other_settings(self.folder, record, self.recipe, settings)
        missing = [index for index in range(self.count) if not movies.is_done(index)]
        if missing:
            refuse_other_release(self.folder, record)
        return movies, missing

    def _expected_bytes(self, missing: Sequence[int]) -> int:
        """Estimate the size from the first movies. That also finds most values that are refused."""
        rows: list[float] = []
        sizes = []
        for index in missing[:_MOVIES_CHECKED]:
            with self.recipe.naming_errors(index):
                scenario = self.recipe.scenario_of(index)
                if len(rows) < _MOVIES_FORECAST:
                    expected = forecast(World(scenario))
                    rows.append(expected.particles * scenario.acquisition.frames + expected.jumps)
                sizes.append(expected_bytes(scenario, self.formats, fmean(rows)))
        return round(fmean(sizes or [0]) * len(missing))

    def _begin(self, earlier: dict[str, Any] | None, settings: dict[str, Any]) -> None:
        with folders.atomic_folder(
            self.folder, DATASET, overwrite=earlier is not None
        ) as temporary:
            save_scenario(self.recipe.scenario, temporary / SCENARIO)
            fingerprint = text_fingerprint(temporary / SCENARIO)
            DATASET.write(temporary, settings | {"scenario_fingerprint": fingerprint})
            if earlier is not None:
                remove_movies(self.folder, earlier.get("identity", ""))
                spotiflow.remove_gathered(self.folder)

    def _is_listed(self, index: int) -> bool:
        """Return whether the manifest lists this movie."""
        if not (self.folder / MANIFEST).is_file():
            return False
        with (self.folder / MANIFEST).open("rb") as file:
            return index < sum(1 for _ in file) - 1

    def _make(
        self,
        movies: Movies,
        missing: Sequence[int],
        workers: int | None,
        scheduler: str | None,
        progress: Progress,
    ) -> None:
        def report(done: int, total: int) -> None:
            progress(self.count - total + done, self.count)

        tasks = run_tasks(
            movies.make, missing, workers=workers, scheduler=scheduler, progress=report
        )
        with closing(tasks):
            deque(tasks, maxlen=0)
