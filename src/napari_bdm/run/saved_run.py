"""A saved run as a source of tables, pixels and the history to image again."""

import hashlib
import warnings
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from napari_bdm.errors import InputError, Notice
from napari_bdm.imaging.real_movie import RealMovie
from napari_bdm.imaging.truth.columns import with_scales
from napari_bdm.imaging.truth.particles import stays_table
from napari_bdm.imaging.truth.tables import filament_table
from napari_bdm.io.movie_formats.stored_tiff import StoredTiff
from napari_bdm.io.scenario_file import load_scenario
from napari_bdm.io.stack import Stack
from napari_bdm.model.history import History
from napari_bdm.run import version_1
from napari_bdm.run.fingerprints import changed, read_checked_table, text_fingerprint
from napari_bdm.run.formats import FORMATS, HISTORY, IMAGE_FILES, SCENARIO, TABLE_FILES
from napari_bdm.run.history_file import StoredHistory, read_history
from napari_bdm.run.source import Simulation, Source

_ROUNDING = 1e-6  # Processors differ in the last bits.


class SavedRun(Source):
    """The tables and the history are read at once, so that only frames need the folder later."""

    def __init__(self, folder: Path, record: dict[str, Any]) -> None:
        self._folder, self._identity = folder, str(record["identity"])
        self.simulated_by, self.channel_names = record["simulated_by"], tuple(record["channels"])
        self.formats = tuple(name for name in record["formats"] if name in FORMATS)
        self.scenario = load_scenario(folder / SCENARIO)
        self._check_scenario(record)
        self._tables = {
            name: self._read_table(file, record)
            for name, file in TABLE_FILES.items()
            if record["version"] > 1 or name in ("tracks", "events")
        }
        fingerprint = record["history_fingerprint"] if record["version"] > 1 else None
        self._history_bytes = None if fingerprint is None else self._read_history(fingerprint)
        self.images = tuple(image for image, name in IMAGE_FILES.items() if name in record["files"])
        shape = self.new_stack(None, np.uint16).shape
        self._readers = {
            image: StoredTiff(folder / IMAGE_FILES[image], shape, self.image_identity(image))
            for image in self.images
        }
        if record["version"] > 2 and (note := record.get("added_to")):
            original = self._readers.get("original") or partial(_lost_original, folder)
            self.real = RealMovie(frame=original, frames=shape[0], **note)

    def table(self, name: str) -> pd.DataFrame:
        if name not in self._tables:  # Version 1 stored only the tracks and events.
            scenario = self.scenario
            if name == "particles":
                table = stays_table(self._rebuilt_history, scenario.imaging, scenario.acquisition)
            else:
                table = filament_table(self._rebuilt_history, scenario.acquisition)
            self._tables[name] = table
        return self._tables[name]

    @property
    def identity(self) -> str:
        return self._identity

    def is_in(self, folder: Path) -> bool:
        try:
            return folder.samefile(self._folder)
        except OSError:
            return False

    def stack(self, image: str) -> Stack:
        if self.real and not self.images:
            _lost_original(self._folder, 0)
        if image not in self.images:
            how = "without the format clean" if self.images else "with its tracks only"
            raise InputError(
                f"{self._folder} was saved {how}, and a loaded run renders nothing; "
                f"use run.reimage().{image}"
            )
        return self.new_stack(self._readers[image], self._readers[image].dtype)

    def save_history(self, path: Path) -> None:
        if self._history_bytes is not None:
            path.write_bytes(self._history_bytes)

    def simulation(self) -> Simulation:
        return self._simulation

    @cached_property
    def _simulation(self) -> Simulation:
        try:
            simulation = Simulation.restored(self.scenario, self._stored_history(), self.real)
            differing = _differing_columns(self.tracks, simulation)
        except InputError:
            raise
        except (ValueError, IndexError) as error:
            raise self._cannot_image(error) from error
        # With an exposure, a position is a mean over photons, so it may change when they do.
        may_move = self.scenario.acquisition.exposure_s and "photons" in differing
        is_fixed = self.scenario_fingerprint or not may_move
        if wrong := differing & {
            "track_id",
            "frame",
            *(("z", "y", "x", "z_um") if is_fixed else ()),
        }:
            raise self._cannot_image(f"it would give other values of {', '.join(sorted(wrong))}")
        if differing and not self.scenario_fingerprint:
            message = (
                f"{self._folder} is from {self.simulated_by}, whose imaging differs from this "
                f"release's: the same settings now give other {', '.join(sorted(differing))}"
            )
            warnings.warn(message, Notice, stacklevel=5)
        simulation.simulated_by = self.simulated_by
        simulation.scenario_fingerprint = self.scenario_fingerprint
        return simulation

    def _stored_history(self) -> StoredHistory:
        if self._history_bytes is None:
            stored = version_1.match_light(self.scenario, self._rebuilt_history, self.tracks)
        else:
            stored = read_history(self._history_bytes, self.scenario)
        if self.scenario_fingerprint:
            # The other draws belong to settings that the edit may have changed.
            return replace(stored, draws={k: v for k, v in stored.draws.items() if k == "drift"})
        return stored

    @cached_property
    def _rebuilt_history(self) -> History:
        try:
            history = version_1.rebuild_history(self.scenario, self.tracks, self.events)
        except (KeyError, ValueError) as error:
            raise self._cannot_image(error) from error
        if self.scenario_fingerprint:
            return history  # An edited scenario may draw other filaments.
        return replace(history, filaments=version_1.redraw_filaments(self.scenario))

    def _cannot_image(self, cause: object) -> InputError:
        fix = f"undo the edit of {SCENARIO}" if self.scenario_fingerprint else "restore its files"
        return InputError(
            f"{self._folder} cannot be imaged again, since its history, scenario and tracks do not "
            f"fit together ({cause}); {fix}"
        )

    def _check_scenario(self, record: dict[str, Any]) -> None:
        path, acquisition = self._folder / SCENARIO, self.scenario.acquisition.to_data()
        if text_fingerprint(path) == record["scenario_fingerprint"]:
            return
        self.scenario_fingerprint = record["scenario_fingerprint"]
        regimes = {mark.regime for mark in self.scenario.marks}
        if (
            any(acquisition.get(key) != value for key, value in record["acquisition"].items())
            or self.scenario.imaging.channel_names(self.scenario.species) != self.channel_names
            or regimes != set(record["regimes"])
        ):
            raise InputError(
                f"{path} was edited: its acquisition, channels or regimes are not those of the "
                "stored run; undo the edit, or simulate it into another folder"
            )
        message = f"{path} was edited after the run was saved, and may no longer describe it"
        warnings.warn(message, Notice, stacklevel=4)

    def _read_table(self, file: str, record: dict[str, Any]) -> pd.DataFrame:
        table = read_checked_table(self._folder / file, record["tables"][file], record["version"])
        return with_scales(dict(table.items()), self.scenario.acquisition)

    def _read_history(self, fingerprint: str) -> bytes:
        path = self._folder / HISTORY
        try:
            data = path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}; restore it") from error
        if hashlib.sha256(data).hexdigest() != fingerprint:
            raise changed(path, "it is damaged, cut short, or from another run")
        return data


def _lost_original(folder: Path, frame: int) -> NoReturn:
    raise InputError(
        f"{folder} was saved with its tracks only, so it lacks the real movie that its spots were "
        "added to; add them again, and save the run whole"
    )


def _differing_columns(stored: pd.DataFrame, simulation: Simulation) -> set[str]:
    """Image the history with the stored settings, and name the columns that come out otherwise."""
    names = stored.columns.intersection(["track_id", "frame", "z", "y", "x", "z_um", "photons"])
    differing, done = set(), 0
    for part in simulation.track_parts(warn=False):
        rows = stored.iloc[done : (done := done + len(part))]
        if len(rows) != len(part):
            return {"track_id"}
        for name in names:
            relative = _ROUNDING if name == "photons" else 0
            if not np.allclose(rows[name], part[name], rtol=relative, atol=_ROUNDING):
                differing.add(name)
    return differing if done == len(stored) else {"track_id"}
