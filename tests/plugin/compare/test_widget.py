import threading

import numpy as np
import pandas as pd
import pytest
from qtpy.QtCore import Qt

import napari_bdm as bdm
from napari_bdm.evaluate.trackers.catalogue import BUILT_IN
from napari_bdm.evaluate.trackers.tracker import Tracker
from napari_bdm.plugin.compare.widget import CompareWidget
from napari_bdm.plugin.compat import camera_of
from napari_bdm.plugin.layers.convert import run_layers, tracks_layer
from napari_bdm.plugin.layers.display import show_run
from tests.evaluate.runs import own_tracks, small_run
from tests.plugin.driving import click, close_dock, tick_only, type_in

LEFT = Qt.MouseButton.LeftButton
SHOWN = ("image", "tracks")


def show(viewer, run):
    show_run(viewer, [layer for layer in run_layers(run) if layer[2] in SHOWN])


def click_row(qtbot, view, row):
    index = view.model().index(row, 0)
    view.scrollTo(index)
    qtbot.mouseClick(view.viewport(), LEFT, pos=view.visualRect(index).center())


@pytest.fixture
def widget(model, qtbot):
    show(model, small_run())
    widget = CompareWidget(model, lambda: None)
    qtbot.addWidget(widget)
    return widget


@pytest.fixture
def held(monkeypatch):
    """Puts a tracker in laptrack's place that works until it is released or cancelled."""
    started, release, ended = (threading.Event() for _ in range(3))

    def track(movie, progress):
        started.set()
        try:
            while not release.wait(0.005):
                progress(0, 1)
        finally:
            ended.set()
        return own_tracks(small_run()).iloc[1:]

    monkeypatch.setitem(BUILT_IN, "laptrack", Tracker(track))

    def start(widget):
        tick_only(widget, "laptrack")
        widget.compare()
        assert started.wait(60)
        return release, ended

    yield start
    release.set()


def test_compare_two_trackers_and_go_to_an_error(model, tabs, qtbot, finish, tmp_path):
    run = small_run("filaments", 5)
    show(model, run)
    widget = tabs("Compare")
    widget.window().show()
    click(widget.compare_button)
    finish(widget.bar)
    assert widget.scores.table.tracker.tolist() == ["trackpy", "laptrack"]

    best = widget.scores.table.set_index("tracker").hota.idxmax()
    assert widget.verdict.text().startswith(best)
    assert widget.measures.table.set_index("measure").loc["Misses", "laptrack"] == str(
        widget.comparison.trials["laptrack"].score.misses
    )

    click_row(qtbot, widget.scores, 0)
    score = widget.comparison.trials["trackpy"].score
    assert "trackpy result" in model.layers and "laptrack result" not in model.layers
    assert len(model.layers["misses"].data) == score.misses > 0

    found = widget.biology.table.table.set_index("quantity")["found"]
    assert float(found["tracks"]) == widget.comparison.trials["trackpy"].tracks.track_id.nunique()

    widget.error_kind.setCurrentIndex(1)
    click_row(qtbot, widget.errors, score.misses - 1)
    error = score.errors[score.errors.error == "miss"].iloc[-1]
    pixel_um = run.scenario.acquisition.pixel_um
    assert model.dims.current_step[0] == error.frame > 0
    assert camera_of(model).center[1:] == pytest.approx((error.y * pixel_um, error.x * pixel_um))

    widget.scores.sortByColumn(0, Qt.SortOrder.AscendingOrder)
    widget.save(tmp_path / "table.csv")
    saved = pd.read_csv(tmp_path / "table.csv")
    assert saved.tracker.tolist() == ["laptrack", "trackpy"]
    assert saved.hota[1] == pytest.approx(score.hota)
    assert widget.scores.selectionModel().selectedRows()[0].row() == 1


def test_layers_and_files_are_scored_in_the_pixels_of_the_truth(model, widget, finish, tmp_path):
    tracks = own_tracks(small_run())
    model.add_tracks(tracks.to_numpy(), name="pixels")
    in_nm = tracks.to_numpy() * [1, 1, 100, 100] - [0, 0, 0, 500]
    model.add_tracks(in_nm, name="nanometres", units=("ms", "nm", "nm"), translate=(0, 0, 500))
    bdm.write_tracks(tracks, tmp_path / "trackmate.xml", pixel_um=0.1, interval_s=0.1)
    (tmp_path / "torn.xml").write_text("<root><Track")
    for name in ("trackmate.xml", "torn.xml"):
        widget.setup.add(tmp_path / name)
    tick_only(widget, "pixels", "nanometres", "trackmate", "torn")
    widget.compare()
    finish(widget.bar)
    alphas = widget.scores.table.set_index("tracker").alpha
    assert alphas[["pixels", "nanometres", "trackmate.xml"]].tolist() == pytest.approx([1, 1, 1])
    assert "torn.xml failed" in widget.bar.message.text()

    widget.scores.selectRow(alphas.index.get_loc("torn.xml"))
    assert "misses" not in model.layers and widget.errors.table.empty


def test_an_error_in_a_stack_is_shown_in_its_slice_in_the_units_of_the_viewer(
    model, widget, finish
):
    model.layers.clear()
    run = small_run("cell-3d", 2)
    show(model, run)
    tracks = run.tracks[["track_id", "frame", "z", "y", "x"]]
    lost = tracks[run.tracks.visible & (tracks.frame == 1)].z.idxmin()
    scale = np.array([1, *run.scenario.acquisition.voxel_um]) * 1000
    units = ("ms", "nm", "nm", "nm")
    model.add_tracks(tracks.drop(lost).to_numpy(), name="mine", scale=scale, units=units)
    tick_only(widget, "mine")
    widget.compare()
    finish(widget.bar)
    widget.errors.selectRow(0)
    assert model.dims.current_step[0] == 1
    assert model.dims.point[1] == pytest.approx(np.rint(tracks.z[lost]) * scale[1])
    assert camera_of(model).center[2] == pytest.approx(tracks.x[lost] * scale[3])


def test_options_and_settings_reach_the_comparison(widget, finish, qtbot):
    tick_only(widget)
    qtbot.keyClicks(widget.setup.variant, "laptrack,memory=4\r")
    finish(widget.bar)
    widget.setup.scoring.linking_only.value = True
    widget.setup.scoring.miss_rate.setText("0,5")
    widget.setup.scoring.gate.setText("2")
    widget.compare()
    finish(widget.bar)
    [trial] = widget.comparison.trials.values()
    assert trial.score.gate == 2 and trial.score.recall < 0.7
    assert "memory=4" in widget.settings.text()


def test_mistakes_are_explained_in_the_widget(model, widget, finish):
    model.layers.clear()
    widget.compare()
    assert "no truth" in widget.bar.message.text()
    show(model, small_run())
    tick_only(widget)
    widget.compare()
    assert "Tick at least one" in widget.bar.message.text()
    type_in(widget.setup.variant, "trakpy")
    finish(widget.bar)
    assert "did you mean 'trackpy'" in widget.bar.message.text()
    assert widget.setup.variant.text() == "trakpy"
    type_in(widget.setup.variant, "kalman,memory=1")
    finish(widget.bar)
    assert list(widget.setup.chosen()) == ["kalman,memory=1"] and not widget.setup.variant.text()
    widget.setup.scoring.gate.setText("0")
    widget.compare()
    assert "Match within (px)”: type a number above 0" in widget.bar.message.text()


def test_cancel_stops_the_tracker(widget, held):
    _, ended = held(widget)
    widget.bar.cancel_button.click()
    assert ended.wait(10) and widget.comparison is None


def test_closing_during_a_run_stops_it_and_adds_nothing(model, tabs, held, qtbot):
    show(model, small_run())
    widget = tabs("Compare")
    _, ended = held(widget)
    close_dock(model)
    qtbot.waitUntil(ended.is_set)
    model.layers.remove("true tracks")
    assert len(model.layers) == 1


def test_a_deleted_layer_of_errors_comes_back_when_an_error_is_chosen(model, widget, held, finish):
    held(widget)[0].set()
    finish(widget)
    model.layers.remove("misses")
    widget.errors.selectRow(0)
    assert len(model.layers["misses"].data) == 1


def test_results_leave_with_their_movie(model, widget, held, finish):
    held(widget)[0].set()
    finish(widget)
    show(model, small_run().reimage({"snr": 3}))
    assert [layer.name for layer in model.layers] == ["spot", "true tracks"]
    finish(widget)
    assert widget.comparison is None and not widget.save_button.enabled
    assert "replaced or removed" in widget.bar.message.text()


def test_a_comparison_is_stopped_when_its_movie_goes(model, widget, held, finish):
    _, ended = held(widget)
    model.layers.clear()
    finish(widget)
    assert ended.wait(10) and widget.comparison is None and not model.layers


def test_errors_are_drawn_after_the_dock_was_closed_and_reopened(model, tabs, held, finish):
    show(model, small_run())
    held(widget := tabs("Compare"))[0].set()
    finish(widget)
    show(model, small_run().reimage({"snr": 9}))
    close_dock(model)
    held(widget := tabs("Compare"))
    finish(widget)
    assert len(model.layers["misses"].data) == len(widget.errors.table) == 1


def test_an_added_tracker_can_be_removed_and_a_built_in_one_cannot(widget):
    setup, before = widget.setup, widget.setup.chosen()
    for text in ("trackmate", "kalman,memory=1"):
        setup.add(text)
    setup.trackers.setCurrentRow(0)
    assert not setup.removal.isEnabled()
    setup.trackers.setCurrentRow(setup.trackers.count() - 2)
    setup.removal.trigger()
    assert list(setup.chosen()) == [*before, "kalman,memory=1"]


def test_errors_of_a_flat_truth_lie_on_its_channel(model, widget, finish):
    model.layers.clear()
    movie, flat = model.add_image(np.zeros((4, 3, 20, 30))), pd.DataFrame({"frame": range(4)})
    flat = flat.assign(track_id=1, y=5.0, x=7.0)
    for name, table in {"truth": flat, "found": flat[:3]}.items():
        data, options, _ = tracks_layer(table, name, movie, 2)
        model.add_tracks(data, **options)
    tick_only(widget, "found")
    widget.compare()
    finish(widget)
    assert model.layers["misses"].data.tolist() == [[3, 2, 5, 7]]
    widget.errors.selectRow(0)
    assert model.dims.current_step[:2] == (3, 2)
