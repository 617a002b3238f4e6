"""Small scenarios run straight through the engine, in micrometres, and checks on their means."""

from functools import cached_property

import numpy as np
import pandas as pd

from napari_bdm.engine.loop import run_engine
from napari_bdm.model.history import EVENT_NAMES
from napari_bdm.model.world import World
from napari_bdm.scenario import Scenario

STILL = {"kind": "brownian", "diffusion_um2_s": 0}
OPEN_2D = {"kind": "box", "low_um": [-1e4, -2e4], "high_um": [1e4, 2e4]}
OPEN_3D = {"kind": "box", "low_um": [-1e4, -2e4, -3e4], "high_um": [1e4, 2e4, 3e4]}


def scenario_of(frames=2, interval_s=1.0, ndim=2, acquisition=(), **parts):
    """By default, still particles in an empty box of 10 × 20 µm, and 4 µm deep in 3D."""
    field = {"shape": [8, 50, 100], "slice_um": 0.5} if ndim == 3 else {"shape": [50, 100]}
    field |= {"frames": frames, "interval_s": interval_s, "pixel_um": 0.2, **dict(acquisition)}
    defaults = {
        "cell": {"kind": "box", "low_um": [0] * ndim, "high_um": [4, 10, 20][-ndim:]},
        "species": {"a": {"one": STILL}},
        "start": {"kind": "population"},
    }
    return Scenario.from_data({"acquisition": field, **defaults, **parts})


def box(low_um, high_um):
    return {"kind": "box", "low_um": low_um, "high_um": high_um}


def counts(**groups):
    named = {group.replace("_", "/"): count for group, count in groups.items()}
    return {"kind": "population", "counts": named}


def placed(**groups):
    named = {
        group.replace("_", "/"): np.asarray(at, float).tolist() for group, at in groups.items()
    }
    return {"kind": "positions", "positions_um": named}


class Outcome:
    def __init__(self, scenario):
        self.world = World(scenario)
        self.history = run_engine(self.world)
        self.axes = ["z", "y", "x"][-self.world.ndim :]

    @cached_property
    def rows(self):
        return self._table(self.history.samples, frame=self.history.samples.frame)

    @cached_property
    def events(self):
        events = self.history.events
        return self._table(
            events,
            time_s=events.time_s,
            event=np.array(EVENT_NAMES)[events.event],
            partner_id=events.partner_id,
        )

    def _table(self, source, **columns):
        names = np.array(self.history.marks)[source.mark]
        positions = dict(zip(self.axes, source.position_um.T, strict=True))
        marks = {"species": names[:, 0], "regime": names[:, 1]}
        return pd.DataFrame({**positions, "id": source.track_id, **marks, **columns})

    def of(self, event):
        return self.events[self.events.event == event]

    def at(self, frame):
        return self.rows[self.rows.frame == frame]

    @property
    def paths(self):
        """(particle, frame, axis), where nobody is born or dies."""
        shape = (self.history.track_count, self.world.acquisition.frames, -1)
        return self.history.samples.position_um.reshape(shape)


def simulate(**parts):
    return Outcome(scenario_of(**parts))


def assert_mean(values, expected):
    """Independent values have this mean, within four standard errors."""
    values = np.asarray(values, float).ravel()
    error = values.std(ddof=1) / np.sqrt(len(values))
    assert abs(values.mean() - expected) <= 4 * error, f"{values.mean()} ± {error}, not {expected}"


def assert_poisson(count, expected):
    assert abs(count - expected) <= 4 * np.sqrt(expected), f"{count}, not {expected}"
