"""Random use of the dock. After every action, all that is on screen is of one run.

A fixed tour uses a real window, and the random actions use a viewer without one, which is quicker.
NAPARI_BDM_WINDOW_STEPS sets their number and gives them a window.
NAPARI_BDM_WINDOW_SEED seeds them.
"""

import os
from collections import Counter
from functools import cache
from itertools import count

import numpy as np
import pandas as pd
import pytest
import tifffile
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test
from napari.layers import Image, Points, Tracks

import napari_bdm as bdm
from napari_bdm.evaluate.trackers.catalogue import BUILT_IN
from napari_bdm.evaluate.trackers.tracker import Tracker
from napari_bdm.plugin.layers.metadata import KEY, result_of, run_of
from tests.plugin.driving import click, close_dock, save_as, tick_only, type_in

STEPS = int(os.environ.get("NAPARI_BDM_WINDOW_STEPS", "12"))
SEED = int(os.environ.get("NAPARI_BDM_WINDOW_SEED", "0"))
STEPS_IN_A_ROW = 40
TIME_AS_DEPTH = "Displayed dimensions have mismatched dimensionality"

FLAT = {"acquisition.shape": [36, 48], "cell": {"kind": "ellipse"}}
PRESETS = {
    "brownian": FLAT,
    "langerin-rab11": FLAT,
    "cell-3d": FLAT | {"acquisition.shape": [5, 24, 32]},
}
SLIDERS = {"length": (2, 12), "density": (1, 40), "mobility": (0.2, 3), "snr": (1, 20)}


@cache
def tiny(preset):
    return bdm.load_scenario(preset).with_values({"acquisition.frames": 6, **PRESETS[preset]})


def first_pixel(movie):
    """A tracker that takes no time."""
    axes = dict.fromkeys("zyx"[4 - movie.ndim :], 0.0)
    return pd.DataFrame({"track_id": 1, "frame": range(len(movie)), **axes})


class Enough(BaseException):
    """Ends the test once it has taken its steps, however Hypothesis spread them over examples."""


class Window(RuleBasedStateMachine):
    """Actions that do not apply do nothing, so that the draws never depend on timing."""

    def __init__(self, viewer, open_tab, finish, folders, problems, actions, most_steps):
        super().__init__()
        self.viewer, self.open_tab, self.finish = viewer, open_tab, finish
        self.folders, self.problems, self.actions = folders, problems, actions
        self.mine, self.is_idle, self.most_steps = [], False, most_steps
        self.open_dock()
        self.choose_preset("brownian")

    def open_dock(self):
        self.compare_tab, self.tab = self.open_tab("Compare"), self.open_tab("Simulate")
        if self.tab.run is None:
            self.tab.settings.offer(tiny("brownian"), "brownian")

    def teardown(self):
        close_dock(self.viewer)
        self.viewer.layers.clear()

    def settle(self):
        for tab in (self.tab, self.compare_tab, self.tab):
            self.finish(tab)

    def layer(self, index):
        return self.viewer.layers[index % len(self.viewer.layers)]

    @rule()
    def be_idle(self):
        """Hypothesis pads its examples with the first rule, so that one costs nothing."""
        self.is_idle = True

    @rule(preset=st.sampled_from(list(PRESETS)))
    def choose_preset(self, preset):
        self.tab.settings.offer(tiny(preset), preset)
        self.simulate(is_another=False)

    @rule(is_another=st.booleans())
    def simulate(self, is_another):
        self.actions["simulate"] += 1
        if is_another:
            type_in(self.tab.settings.sliders.seed, str(self.actions.total()))
        click(self.tab.simulate_button)
        self.settle()
        assert self.tab.run.scenario == self.tab.settings.scenario

    @rule(name=st.sampled_from(list(SLIDERS)), is_up=st.booleans(), then_simulate=st.booleans())
    def move_slider(self, name, is_up, then_simulate):
        self.actions[f"{name} {'up' if is_up else 'down'}"] += 1
        type_in(getattr(self.tab.settings.sliders, name).box, str(SLIDERS[name][is_up]))
        if then_simulate:
            self.simulate(is_another=False)

    @rule(share=st.sampled_from([1, 0.5, 0]))
    def move_in_time(self, share):
        self.actions["move in time"] += 1
        self.viewer.dims.set_current_step(0, round(share * (self.viewer.dims.nsteps[0] - 1)))

    @rule()
    def switch_2d_and_3d(self):
        self.actions["switch 2D and 3D"] += 1
        self.viewer.dims.ndisplay = 5 - self.viewer.dims.ndisplay if self.viewer.layers else 2

    @rule(index=st.integers(0, 11))
    def hide_or_show_layer(self, index):
        self.actions["hide or show"] += 1
        if self.viewer.layers:
            self.layer(index).visible ^= True

    def hide_every_layer(self):
        for layer in self.viewer.layers:
            layer.visible = False

    @rule(index=st.integers(0, 12))
    def delete_layer(self, index):
        self.actions["delete"] += 1
        if index == 12:
            self.viewer.layers.clear()
        elif self.viewer.layers:
            self.viewer.layers.remove(self.layer(index))
        self.mine = [(layer, is_um) for layer, is_um in self.mine if layer in self.viewer.layers]

    @rule(kind=st.sampled_from(["image", "tracks"]), is_in_um=st.booleans())
    def open_foreign_layer(self, kind, is_in_um):
        self.actions["foreign layer"] += 1
        if len(self.mine) == 2:
            self.viewer.layers.remove(self.mine.pop(0)[0])
        data = np.ones((2, 9, 7)) if kind == "image" else [[1, 0, 2, 3], [1, 1, 4, 5]]
        options = {"scale": (1, 0.2, 0.2), "units": ("pixel", "um", "um")} if is_in_um else {}
        self.mine.append((getattr(self.viewer, f"add_{kind}")(data, **options), is_in_um))

    @rule(job=st.sampled_from(["simulate", "compare"]))
    def start_and_cancel(self, job):
        self.actions["cancel"] += 1
        before, tab = list(self.viewer.layers), self.tab if job == "simulate" else self.compare_tab
        tick_only(self.compare_tab, "laptrack")
        click(getattr(tab, f"{job}_button"))
        click(tab.bar.cancel_button)
        self.settle()
        assert list(self.viewer.layers) == before

    @rule()
    def compare(self):
        self.actions["compare"] += 1
        if "true tracks" in self.viewer.layers:
            tick_only(self.compare_tab, "laptrack")
            click(self.compare_tab.compare_button)
            self.settle()
            misses = self.compare_tab.comparison.trials["laptrack"].score.misses
            assert len(self.viewer.layers["misses"].data) == misses

    @rule()
    def save(self):
        self.actions["save"] += 1
        if self.tab.run is None:
            return
        warning = save_as(self.tab, folder := next(self.folders), self.finish)
        assert bool(warning) == bool(self.tab.pending.text())
        saved = bdm.load_run(folder)
        movie = tifffile.imread(folder / "movie.ome.tif").reshape(saved.movie.shape)
        self.assert_layers_show(saved, movie)

    @rule(is_busy=st.booleans())
    def close_and_reopen(self, is_busy):
        self.actions["close and reopen"] += 1
        before = list(self.viewer.layers)
        if is_busy:
            click(self.tab.simulate_button)
        close_dock(self.viewer)
        self.open_dock()
        self.settle()
        assert list(self.viewer.layers) == before

    def assert_layers_show(self, run, movie):
        """By name and content, so that it does not rest on the layers' metadata."""
        keys = [key for key in ("track_id", "frame", "z", "y", "x") if key in run.tracks]
        for layer in self.viewer.layers:
            if layer.name in run.channel_names:
                channel = run.channel_names.index(layer.name)
                assert layer.data.shape == movie[:, channel].shape
                assert np.array_equal(np.asarray(layer.data[-1]), np.asarray(movie[-1, channel]))
            elif layer.name in ("true tracks", "true spots"):
                columns = keys if isinstance(layer, Tracks) else keys[1:]
                assert np.allclose(layer.data, run.tracks[columns], rtol=0, atol=1e-3)

    @invariant()
    def all_is_of_one_run(self):
        if self.is_idle:
            self.is_idle = False
            return
        self.settle()
        assert self.problems() == []
        run, layers = self.tab.run, list(self.viewer.layers)
        mine = [layer for layer, _ in self.mine]
        own = [layer for layer in layers if layer not in mine and not result_of(layer)]
        assert all(layer in layers for layer in mine)
        assert self.tab.save_button.enabled == bool(own) == (run is not None)
        if run is not None:
            assert all(run_of(layer) is run for layer in own)
            assert all(layer.name == layer.metadata[KEY].role for layer in own)
            self.assert_layers_show(run, run.movie)
            self.assert_sliders_fit(run, own)
            self.assert_lined_up(run, own[0])
        self.assert_compare_is_of(run)
        self.actions["steps"] += 1
        if self.actions["steps"] % 25 == 0:
            print(dict(self.actions), flush=True)
        if self.actions["steps"] > self.most_steps:
            raise Enough

    def assert_sliders_fit(self, run, own):
        form = self.tab.settings.scenario.model_copy(update={"description": ""})
        is_edited = form != run.scenario.model_copy(update={"description": ""})
        assert bool(self.tab.pending.text()) == is_edited
        if any(isinstance(layer, Image) for layer in own):
            assert self.viewer.dims.nsteps[0] == run.scenario.acquisition.frames
            assert self.viewer.dims.ndim == run.movie.ndim - 1

    def assert_lined_up(self, run, reference):
        pixel_um = run.scenario.acquisition.pixel_um
        for layer in self.viewer.layers:
            size = 0.2 / pixel_um if (layer, True) in self.mine else 1
            assert layer.scale[-1] == pytest.approx(reference.scale[-1] * size), layer.name
            assert layer.units[-1] == reference.units[-1], layer.name

    def assert_compare_is_of(self, run):
        if (comparison := self.compare_tab.comparison) is not None:
            score = comparison.trials["laptrack"].score
            assert score.truth_points == run.tracks["visible"].sum()
        for layer in self.viewer.layers:
            if isinstance(layer, Points) and layer.name == "misses" and run is not None:
                assert set(layer.data[:, -1]) <= set(run.tracks["x"])


TOUR = [
    ("move_in_time", 1),
    ("move_slider", "length", False, True),
    ("open_foreign_layer", "image", False),
    ("compare",),
    ("move_slider", "density", True, False),
    ("start_and_cancel", "simulate"),
    ("save",),
    ("close_and_reopen", True),
    ("open_foreign_layer", "tracks", True),
    ("choose_preset", "cell-3d"),
    ("delete_layer", 2),
    ("switch_2d_and_3d",),
    ("hide_every_layer",),
    ("simulate", True),
]
"""A short random run misses some kinds of action, which these include."""

WINDOW_TOUR = [
    ("open_foreign_layer", "tracks", True),
    ("choose_preset", "cell-3d"),
    ("delete_layer", 2),
    ("switch_2d_and_3d",),
    ("hide_every_layer",),
    ("close_and_reopen", True),
    ("simulate", True),
]
"""The actions that have failed in napari's canvas or its dock frames."""


@pytest.fixture
def start(request, finish, qtbot, notifications, tmp_path, monkeypatch, brownian_first):
    """Returns a function that opens the dock, with or without a window."""
    monkeypatch.setitem(BUILT_IN, "laptrack", Tracker(first_pixel))
    monkeypatch.setattr("napari_bdm.plugin.simulate.widget.preload", lambda: None)
    folders, actions = (tmp_path / str(number) for number in count()), Counter()

    def problems():
        # napari rightly says this when a flat movie's time is shown as the depth of a 3D view.
        return raised + [text for text in notifications if not text.startswith(TIME_AS_DEPTH)]

    def start(has_window, most_steps):
        names = ("viewer", "dock") if has_window else ("model", "tabs")
        viewer, open_tab = map(request.getfixturevalue, names)
        return Window(viewer, open_tab, finish, folders, problems, actions, most_steps)

    with qtbot.captureExceptions() as raised:
        yield start


@pytest.mark.parametrize(
    ("has_window", "tour"), [(False, TOUR), pytest.param(True, WINDOW_TOUR, marks=pytest.mark.slow)]
)
def test_a_tour(start, has_window, tour):
    window = start(has_window, len(tour))
    for name, *arguments in tour:
        getattr(window, name)(*arguments)
        window.all_is_of_one_run()
    window.teardown()


def test_random_use(start):
    options = settings(
        max_examples=10 * STEPS,
        stateful_step_count=STEPS_IN_A_ROW,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )

    @seed(SEED)
    def window():
        return start("NAPARI_BDM_WINDOW_STEPS" in os.environ, STEPS)

    with pytest.raises(Enough):
        run_state_machine_as_test(window, settings=options)
