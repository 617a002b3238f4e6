"""Where a run's tables and pixels come from."""

import hashlib
import json
import uuid
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_bdm._arrays import run_starts
from napari_bdm._typing import Floats
from napari_bdm.errors import Notice
from napari_bdm.imaging.microscope import Microscope
from napari_bdm.imaging.random_draws import Draws
from napari_bdm.imaging.real_movie import RealMovie
from napari_bdm.io.stack import Frame, Stack
from napari_bdm.model.history import History
from napari_bdm.model.world import World
from napari_bdm.run.history_file import StoredHistory, write_history
from napari_bdm.scenario import Scenario
from napari_bdm.version import __version__

if TYPE_CHECKING:
    import pandas as pd

_ROWS_HELD_WHOLE = 250_000
_PATHS_LOST = "this run was saved in format version 1, without the paths within each exposure, so "
_BLUR_NOTICES = {
    True: f"{_PATHS_LOST}motion blur is approximated from the neighbouring frames",
    False: f"{_PATHS_LOST}spots are drawn without motion blur at their stored positions",
}


class Source(ABC):
    """A simulation in memory, or a saved run.

    Its images are movie, labels and clean, and original if its spots are added to a real movie.
    """

    scenario: Scenario
    channel_names: tuple[str, ...]
    simulated_by: str
    images: tuple[str, ...]
    formats: tuple[str, ...] = ()
    scenario_fingerprint = ""
    """The fingerprint of the original file if it was edited since, so that a copy still warns."""
    real: RealMovie | None = None
    """The real movie that the spots are added to."""

    @abstractmethod
    def table(self, name: str) -> "pd.DataFrame":
        """Return the tracks, events, particles or filaments, without a copy."""

    @property
    def tracks(self) -> "pd.DataFrame":
        return self.table("tracks")

    @property
    def events(self) -> "pd.DataFrame":
        return self.table("events")

    def track_parts(self, warn: bool = True) -> Iterator["pd.DataFrame"]:
        """Yield the tracks in parts, so that a long table need never be whole in memory."""
        yield self.tracks

    @property
    def row_count(self) -> int:
        """The length of the track table, or an upper bound on it."""
        return len(self.tracks)

    @abstractmethod
    def save_history(self, path: Path) -> None:
        """Write what imaging needs, unless the run was saved without it."""

    @property
    @abstractmethod
    def identity(self) -> str:
        """The same for equal runs, and different for all others."""

    @abstractmethod
    def stack(self, image: str) -> Stack: ...

    @abstractmethod
    def simulation(self) -> "Simulation":
        """The same particles, ready to be imaged again."""

    @cached_property
    def track_count(self) -> int:
        """The number of tracks that have rows."""
        return sum(map(_track_count, self.track_parts(warn=False)))

    def is_in(self, folder: Path) -> bool:
        """Whether this run was loaded from that folder."""
        return False

    def image_identity(self, image: str) -> str:
        return str(uuid.uuid5(uuid.NAMESPACE_OID, f"{self.identity} {image}"))

    def new_stack(self, frame: Any, dtype: Any) -> Stack:
        """Return a stack with this run's shape and scales."""
        acquisition = self.scenario.acquisition
        return Stack(
            frame=frame,
            shape=(acquisition.frames, len(self.channel_names), *acquisition.shape),
            dtype=np.dtype(dtype),
            voxel_um=acquisition.voxel_um,
            interval_s=acquisition.interval_s,
            channel_names=self.channel_names,
        )


class Simulation(Source):
    """A history under the scenario's microscope. The other arguments are the microscope's."""

    simulated_by = f"napari-bdm {__version__}"

    def __init__(
        self,
        scenario: Scenario,
        history: History,
        world: World | None = None,
        draws: Draws | None = None,
        blur: Floats | None = None,
        real: RealMovie | None = None,
    ) -> None:
        self.scenario, self.history, self._blur, self.real = scenario, history, blur, real
        self.images = ("movie", "labels", "clean", *(("original",) if real else ()))
        imaging = scenario.imaging
        if blur is not None and not imaging.motion_blur:
            # Each row's only sample stays where it is, since the start of its exposure is lost.
            imaging, blur = imaging.model_copy(update={"motion_blur": True}), None
        self._microscope = Microscope(imaging, world or World(scenario), history, draws, blur, real)
        self.channel_names = self._microscope.channel_names

    def __reduce__(self) -> tuple[Any, ...]:
        origin = {
            "simulated_by": self.simulated_by,
            "scenario_fingerprint": self.scenario_fingerprint,
        }
        return Simulation.restored, (self.scenario, self._stored, self.real), origin

    @staticmethod
    def restored(
        scenario: Scenario, stored: StoredHistory, real: RealMovie | None = None
    ) -> "Simulation":
        """Return the simulation that `stored` was taken from, given its scenario."""
        return Simulation(scenario, stored.history, None, Draws(stored.draws), stored.blur, real)

    def reimaged(self, scenario: Scenario) -> "Simulation":
        """Return the same particles under the imaging of `scenario`, with the draws that fit it."""
        if self._blur is not None:
            warnings.warn(_BLUR_NOTICES[scenario.imaging.motion_blur], Notice, stacklevel=3)
        draws = Draws(self._microscope.draws.arrays, self._microscope.draws.settings)
        other = Simulation(scenario, self.history, None, draws, self._blur, self.real)
        other.simulated_by, other.scenario_fingerprint = (
            self.simulated_by,
            self.scenario_fingerprint,
        )
        return other

    def table(self, name: str) -> "pd.DataFrame":
        return getattr(self._microscope, name)

    def track_parts(self, warn: bool = True) -> Iterator["pd.DataFrame"]:
        is_built = "tracks" in vars(self._microscope)
        if is_built or (warn and self.row_count <= _ROWS_HELD_WHOLE):
            yield self.tracks
            return
        count = 0
        for part in self._microscope.track_parts(warn):
            count += _track_count(part)
            yield part
        self.track_count = count  # Reporting it after a save then needs no second pass.

    @cached_property
    def row_count(self) -> int:
        samples = self.history.samples
        return int(np.count_nonzero(run_starts(samples.track_id, samples.frame)))

    def save_history(self, path: Path) -> None:
        write_history(self._stored, path)

    @property
    def _stored(self) -> StoredHistory:
        return StoredHistory(self.history, self._microscope.draws.arrays, self._blur)

    @cached_property
    def identity(self) -> str:
        digest = hashlib.sha256(f"napari-bdm {__version__} {data_digest(self.scenario)}".encode())
        # Positions too: the code of a user's own class is no part of the scenario.
        positions = self.history.samples.position_um
        digest.update(positions[:: 1 + len(positions) // 10_000].tobytes())
        if self.real:
            digest.update(self.real.pairs.tobytes())
        return digest.hexdigest()

    def stack(self, image: str) -> Stack:
        if self.real and image == "original":
            return self.new_stack(self.real.frame, np.uint16)
        dtypes = {"movie": np.uint16, "clean": np.float32, "labels": self._microscope.label_dtype}
        return self.new_stack(partial(self._render, image), dtypes[image])

    def simulation(self) -> "Simulation":
        return self

    def _render(self, image: str, frame: int) -> Frame:
        return getattr(self._microscope, image)(frame)


def _track_count(tracks: "pd.DataFrame") -> int:
    return int(np.count_nonzero(run_starts(tracks["track_id"].to_numpy())))


def data_digest(scenario: Scenario) -> str:
    text = json.dumps(
        scenario.to_data(), default=lambda value: getattr(value, "digest", str(value))
    )
    return hashlib.sha256(text.encode()).hexdigest()
