"""From a movie to its tracks. The fit is replaced by the true scenario, and the tuning is brief."""

import threading
from functools import partial
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from napari.layers import Layer
from napari.layers._source import layer_source
from qtpy.QtWidgets import QApplication, QFileDialog

import napari_bdm as bdm
from napari_bdm.evaluate.biology import DIFFUSION, LIFETIME
from napari_bdm.plugin.compat import camera_of, is_playing
from napari_bdm.plugin.io.track_files import get_reader
from napari_bdm.plugin.launch import show_and_play
from napari_bdm.plugin.layers.convert import run_layers, table_of
from napari_bdm.plugin.layers.display import show_run
from napari_bdm.plugin.layers.metadata import result_of, shown_run
from napari_bdm.plugin.layers.units import stated_scales
from tests.plugin.driving import click, pick, tick_only, type_in
from tests.plugin.layers.test_convert import STACK, still_run

SMALL = {
    "acquisition.frames": 8,
    "acquisition.shape": [44, 60],
    "cell.high_um": [4, 5.5],
    "rules.0.rate_per_s": 0.5,
}
QUICK = "kalman, default settings"


@pytest.fixture(scope="module")
def run():
    return bdm.simulate(bdm.load_scenario("brownian").with_values(SMALL), seed=1)


@pytest.fixture
def fits(monkeypatch, run):
    """Stands in for the fit and shortens the tuning. It records the calls of both."""
    fits = SimpleNamespace(calls=[], tunings=[], is_poor=False)
    tune = partial(bdm.tune, trials=1, seeds=2, workers=1)

    def calibrate(progress, **arguments):
        fits.calls.append(arguments)
        look_alike = SimpleNamespace(check=SimpleNamespace(is_poor=fits.is_poor), channel=0)
        return SimpleNamespace(scenario=run.scenario, notices=(), _look_alikes=(look_alike,))

    def brief(scenario, trackers, progress):
        fits.tunings.append(tune(scenario, ["kalman", "kalman,threshold=999"], progress=progress))
        return fits.tunings[-1]

    monkeypatch.setattr("napari_bdm.calibration.calibrate.calibrate", calibrate)
    monkeypatch.setattr("napari_bdm.evaluate.tuning.tune.tune", brief)
    return fits


@pytest.fixture
def tab(tabs):
    return tabs("Track")


def press(tab, button, finish):
    finish(tab)
    click(button)
    finish(tab)
    assert tab.bar.message.tone != "error", tab.bar.message.text()


def track_now(tab, finish):
    pick(tab.tracker, QUICK)
    press(tab, tab.track_button, finish)


def assert_on_spots(tracks, image):
    """Each point, taken through the world to the image, is on a pixel that is bright."""
    places = np.rint([image.world_to_data(tracks.data_to_world(row[1:])) for row in tracks.data])
    pixels = np.asarray(image.data)
    values = pixels[tuple(places.astype(int).T)]
    assert len(values) > 10 and np.mean(values > np.quantile(pixels[pixels > 0], 0.95)) > 0.9


def test_one_press_takes_a_plain_tiff_to_tracks(
    model, tab, run, fits, finish, tmp_path, monkeypatch
):
    click(tab.tune_button)
    assert "Open your movie" in tab.bar.message.text()
    image = model.add_image(np.asarray(run.movie[:, 0]), name="cell")
    press(tab, tab.tune_button, finish)
    [tuning], layer = fits.tunings, model.layers[-1]
    assert_on_spots(layer, image)
    reached = bdm.score(run.tracks, table_of(layer)).hota
    assert reached > 0.7 and f"(HOTA) of about {tuning.hota:.2f}" in tab.accuracy.text()
    assert tab.tuning_view.rivals.table["rank"].tolist() == ["best", "behind"]

    # What rests on the assumed scales is in pixels and frames, and none of them is saved.
    assert "lacks scales" in tab.notices.text()
    shown = tab.tuning_view.biology.table.table.set_index("quantity")["true"]
    true = tuning.biology.table.set_index("quantity")["true"]
    assert float(shown[f"{DIFFUSION} (px²/frame)"]) == pytest.approx(true[DIFFUSION] * 10, rel=0.01)
    assert f"{LIFETIME} (frames)" in shown
    choice = (str(tmp_path / "mine"), "CSV (*.csv)")
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: choice)
    press(tab, tab.save_button, finish)
    saved = bdm.read_tracks(tmp_path / "mine.csv")
    assert np.allclose(saved[["y", "x"]], layer.data[:, 2:], atol=1e-3) and not saved.attrs

    assert tab.bar.message.text() == "Saved mine.csv, as CSV."
    for text, is_outdated in (("0.2", True), ("wide", False), ("", False)):
        tab.movie.scales.boxes["pixel_um"].setText(text)
        assert ("changed “Pixel (µm)”" in tab.scale_warning.text()) == is_outdated

    assert not tab.settings_view.note.text()
    tab.tuning_view.rivals.selectRow(1)
    assert "not made with these" in tab.settings_view.note.text()
    tab.tuning_view.rivals.selectRow(0)
    click(tab.settings_view.copy_own)
    again = bdm.track(image.data, QApplication.clipboard().text())
    assert np.array_equal(again[["y", "x"]], layer.data[:, 2:])

    press(tab, tab.tune_button, finish)
    assert (len(fits.calls), len(fits.tunings)) == (1, 1)
    assert [one.name for one in model.layers] == ["cell", "tuned kalman on cell"]
    tab.movie.part.ranges["Frames"][0].setText("2")
    press(tab, tab.track_button, finish)
    assert "of another channel, part or scale" in tab.accuracy.text()
    assert "in a part of cell" in tab.accuracy.text()
    assert [one.visible for one in model.layers] == [True, False, True]
    fits.is_poor = True
    press(tab, tab.tune_button, finish)
    assert fits.calls[-1]["frame_range"] == (2, 8)
    assert "look-alike is poor" in tab.accuracy.text() and "Expect" not in tab.accuracy.text()


@pytest.mark.parametrize("layout", ["one layer", "channel slider", "two layers", "channels first"])
def test_tracks_of_a_part_of_one_channel_lie_on_the_movie(model, tab, run, finish, layout):
    spots = np.asarray(run.movie[:, 0])
    place = {"scale": (140, 0.2, 0.3), "translate": (280, 5, -7)}
    both = np.stack([np.zeros_like(spots), spots])
    if layout == "one layer":
        image = model.add_image(spots, rotate=20, **place)
    elif layout == "channel slider":
        place = {name: (values[0], 1, *values[1:]) for name, values in place.items()}
        image = model.add_image(both.swapaxes(0, 1), **place)
    elif layout == "two layers":
        image = [model.add_image(channel, **place) for channel in both][1]
        pick(tab.movie.input.list, "all images, as channels")
    else:
        model.add_image(both)
        tab.movie.axes.value = "ctyx"
    finish(tab)
    if layout != "one layer":
        pick(tab.movie.input.channel, "1")
    for name, first in {"Frames": "2", "Rows": "3", "Columns": "5"}.items():
        tab.movie.part.ranges[name][0].setText(first)
    track_now(tab, finish)
    tracks = model.layers[-1]
    assert_on_spots(tracks, model.layers[-2] if layout == "channels first" else image)
    assert tracks.data[:, 1].min() == 2 and "accuracy is not known" in tab.accuracy.text()
    assert tab.settings_view.own.toPlainText().startswith("kalman,")


def test_a_file_gets_a_layer_under_its_tracks_and_a_run_gives_way(
    model, tab, run, finish, tmp_path
):
    tifffile.imwrite(tmp_path / "cell.tif", np.asarray(run.movie[:, 0]))
    show_run(model, run_layers(run))
    tab.movie.input.add_file(tmp_path / "cell.tif")
    tab.movie.scales.boxes["pixel_um"].setText("0.2")
    for _ in range(2):
        track_now(tab, finish)
    image, tracks = (layer for layer in model.layers if layer.visible)
    assert_on_spots(tracks, image)
    assert (image.name, tab.tracks.attrs["pixel_um"]) == ("cell", 0.2)
    show_run(model, run_layers(run.reimage({"snr": 9})))
    assert model.layers["spot"].visible


@pytest.mark.usefixtures("fits")
def test_nothing_of_one_movie_passes_for_the_next(model, tab, run, finish):
    pixels = np.asarray(run.movie[:, 0])
    second = model.add_image(pixels[:, ::-1], name="second")
    first = model.add_image(pixels, name="first")
    finish(tab)
    tab.movie.part.ranges["Rows"][0].setText("9")
    press(tab, tab.tune_button, finish)
    assert not tab.tuning_view.isHidden()
    pick(tab.movie.input.list, "second")
    press(tab, tab.track_button, finish)
    assert "in second. It was tuned for the earlier movie “first”" in tab.accuracy.text()
    assert tab.tuning_view.isHidden() and tab.look_button.native.isHidden()
    assert [layer for layer in model.layers if layer.visible] == [second, model.layers[-1]]

    model.layers.remove(second)
    assert tab.movie.input.layers == [first]
    third = model.add_image(pixels)
    assert tab.movie.input.layers == [third]


@pytest.mark.usefixtures("fits")
def test_the_result_and_what_is_saved_follow_the_movie_in_view(model, tab, run, finish, tmp_path):
    tab.window().show()
    pixels, said = np.asarray(run.movie[:, 0]), {}
    for name, frames, button in (("long", 8, tab.tune_button), ("short", 5, tab.track_button)):
        model.add_image(pixels[:frames], name=name)
        finish(tab)
        assert not tab.save_button.enabled and not tab.tabs.isTabEnabled(1)
        press(tab, button, finish)
        said[name] = tab.accuracy.text(), tab.notices.text(), tab.tuning_view.isHidden()
    assert all(first != second for first, second in zip(*said.values(), strict=True))
    for name, frames in (("long", 8), ("short", 5)):
        pick(tab.movie.input.list, name)
        finish(tab)
        assert (tab.accuracy.text(), tab.notices.text(), tab.tuning_view.isHidden()) == said[name]
        tab.save(tmp_path / "tracks.csv")
        finish(tab)
        assert bdm.read_tracks(tmp_path / "tracks.csv")["frame"].max() == frames - 1


def test_the_result_is_that_of_the_visible_tracks(model, tab, run, finish):
    model.add_image(np.asarray(run.movie[:, 0]))
    for first in "025":
        tab.movie.part.ranges["Frames"][0].setText(first)
        track_now(tab, finish)
    model.layers.pop()
    assert tab.tracks["frame"].min() == 2
    model.layers[1].visible = True
    assert tab.tracks["frame"].min() == 0 and "a part of" not in tab.accuracy.text()
    del model.layers[1:]
    assert tab.save_button.enabled


def test_each_movie_keeps_what_was_typed_and_is_saved_with_it(model, tab, run, finish, tmp_path):
    boxes = tab.movie.scales.boxes["pixel_um"], tab.movie.part.ranges["Rows"][0]
    for box in boxes:
        box.setText("2")
    model.add_image(np.asarray(run.movie[:, 0]), name="first")
    tab.movie.axes.value = "tyx"
    track_now(tab, finish)
    assert tab.tracks.attrs["pixel_um"] == 2
    model.add_image(np.asarray(run.movie[:, 0]), name="second")
    for name, text in (("second", ""), ("first", "2"), ("none", ""), ("first", "2")):
        pick(tab.movie.input.list, name)
        assert [box.text() for box in boxes] == [text, text]
        assert tab.movie.input.axes == ("tyx" if text else None)
    for text, saved in (("0.5", {"pixel_um": 0.5}), ("", {})):
        boxes[0].setText(text)
        tab.save(tmp_path / "tracks.xml", "trackmate")
        finish(tab)
        assert bdm.read_tracks(tmp_path / "tracks.xml").attrs == saved


def test_tracks_that_arrive_for_an_earlier_movie_wait_with_it(model, tab, run, finish):
    tab.window().show()
    model.add_image(np.asarray(run.movie[:, 0]), name="first")
    finish(tab)
    pick(tab.tracker, QUICK)
    click(tab.track_button)
    second = model.add_image(np.asarray(run.movie[:5, 0]))
    finish(tab)
    assert [layer for layer in model.layers if layer.visible] == [second] and tab.tracks is None
    assert "tracks of first are ready" in tab.bar.message.text()
    pick(tab.movie.input.list, "first")
    finish(tab)
    assert model.layers["kalman on first"].visible and tab.save_button.enabled


@pytest.mark.parametrize("way", ["compare", "simulate", "save"])
@pytest.mark.usefixtures("brownian_first")
def test_the_run_comes_back_in_place_of_a_tracked_movie(model, tabs, tab, run, finish, way):
    show_run(model, run_layers(run))
    model.layers["true spots"].visible = False
    before = [layer.name for layer in model.layers if layer.visible]
    model.add_image(np.asarray(run.movie[:, 0]), name="mine")
    track_now(tab, finish)
    assert [layer.name for layer in model.layers if layer.visible] == ["mine", "kalman on mine"]
    if way == "compare":
        tick_only(compare := tabs("Compare"), "kalman")
        press(compare, compare.compare_button, finish)
    elif way == "save":
        click(tabs("Simulate").save_button)
    else:
        show_run(model, run_layers(bdm.simulate(run.scenario, seed=2)))
    assert [one.name for one in model.layers if one.visible and not result_of(one)] == before
    if way == "compare":
        tab.window().show()
        for name in ("Track", "Compare"):
            finish(tabs(name))
            assert model.layers["misses"].visible == (name == "Compare")
        click(compare.compare_button)
        for waited in (tabs("Track"), compare, tab):
            finish(waited)
        assert [one.name for one in model.layers if one.visible] == ["mine", "kalman on mine"]


@pytest.mark.parametrize("frames", [5, 24])
def test_the_slider_ends_with_the_movie_in_view(model, tab, run, finish, frames):
    show_run(model, run_layers(run))
    pixels = np.tile(np.asarray(run.movie[:, 0]), (3, 1, 1))[:frames]
    image = model.add_image(pixels, scale=(0.5, 0.2, 0.3), units=("s", "um", "um"))
    track_now(tab, finish)
    assert model.dims.nsteps[0] == frames
    show_run(model, run_layers(run))
    model.add_points([[1, 2]])
    assert model.dims.nsteps[0] == 8
    for is_visible in (True, False):  # What the user hides is left to napari.
        image.visible = is_visible
        assert model.dims.nsteps[0] == max(frames, 8)


def test_the_canvas_follows_the_work_and_is_never_left_blank(
    model, tabs, tab, run, finish, monkeypatch
):
    def visible():
        finish(tab)
        return [layer.name for layer in model.layers if layer.visible]

    tab.window().show()
    show_run(model, run_layers(run))
    of_run = visible()
    for name in ("first", "second"):
        model.add_image(np.asarray(run.movie[:, 0]), name=name)
        track_now(tab, finish)
    pick(tab.movie.input.list, "first")
    assert visible() == ["first", "kalman on first"]
    monkeypatch.setattr("napari_bdm.plugin.movie.part.MoviePart._draw", lambda _: None)
    monkeypatch.setattr("napari_bdm.plugin.movie.part.compile_shapes", lambda _: None)
    for go_back in (
        lambda: (click(tab.track_button), click(tab.bar.cancel_button)),
        lambda: (tabs("Describe"), tabs("Track")),
        lambda: tab.movie.input.list.native.activated.emit(0),
        tab.movie.part.draw_button.native.click,
    ):
        show_run(model, run_layers(run))
        assert visible() == of_run
        go_back()
        assert visible() == ["first", "kalman on first"]
    tabs("Describe")
    model.layers.remove("first")
    assert visible() == ["second", "kalman on second"]
    model.layers.remove("second")
    assert visible() == of_run


def test_trackmate_is_told_of_the_whole_movie_of_a_tracked_part(model, tab, run, finish, tmp_path):
    tifffile.imwrite(tmp_path / "cell.tif", pixels := np.asarray(run.movie[:, 0]))
    with layer_source(path=str(tmp_path / "cell.tif")):
        model.add_image(pixels)
    finish(tab)
    tab.movie.part.ranges["Frames"][1].setText("5")
    tab.movie.part.ranges["Columns"][1].setText("40")
    track_now(tab, finish)
    tab.save(tmp_path / "part.xml", "trackmate")
    finish(tab)
    image = ElementTree.parse(tmp_path / "part.xml").find("Settings/ImageData").attrib
    told = [image[key] for key in ("filename", "nframes", "height", "width")]
    assert told == ["cell.tif", "8", "44", "60"]


def test_a_cancelled_demonstration_leaves_another_run_alone(model, tabs, run, finish, monkeypatch):
    monkeypatch.setattr("napari_bdm.plugin.launch.open_tab", lambda _, name: tabs(name))
    show_run(model, run_layers(run))
    show_and_play(model, run.scenario, "demo").bar.cancel()
    model.add_image(np.asarray(run.movie[:, 0]))
    track_now(tabs("Track"), finish)
    assert shown_run(model) is run


def test_the_tracks_of_a_file_come_and_go_with_their_movie(
    model, tab, run, finish, tmp_path, monkeypatch
):
    monkeypatch.setattr("napari.current_viewer", lambda: model)
    run.tracks.to_csv(path := str(tmp_path / "saved.csv"), index=False)
    model.add_image(np.asarray(run.movie[:, 0]), name="first")
    tracks = model.add_layer(Layer.create(*get_reader(path)(path)[0]))
    model.add_image(np.asarray(run.movie[:5, 0]), name="second")
    track_now(tab, finish)
    assert not tracks.visible and model.dims.nsteps[0] == 5
    pick(tab.movie.input.list, "first")
    track_now(tab, finish)
    assert tracks.visible and model.dims.nsteps[0] == 8
    show_run(model, run_layers(run))
    assert not tracks.visible


def test_a_movie_is_shown_from_any_page_but_not_from_other_tabs(model, tabs, tab, run, finish):
    tab.window().show()
    model.add_image(np.asarray(run.movie[:, 0]))
    track_now(tab, finish)
    assert tab.tabs.currentIndex() == 1
    model.add_image(np.asarray(run.movie[:5, 0]))
    finish(tab)
    assert model.dims.nsteps[0] == 5
    tabs("Describe")
    model.add_image(np.asarray(run.movie[:3, 0]))
    finish(tab)
    assert model.dims.nsteps[0] == 5
    finish(tabs("Track"))
    assert model.dims.nsteps[0] == 3


def test_tracks_on_a_plain_movie_keep_its_typed_scales(model, tab, run, finish):
    image = model.add_image(np.asarray(run.movie[:, 0]))
    tab.movie.scales.boxes["pixel_um"].setText("0.3")
    tab.movie.scales.boxes["interval_s"].setText("0.2")
    track_now(tab, finish)
    tracks = model.layers[-1]
    show_run(model, run_layers(run))
    assert_on_spots(tracks, image)
    assert table_of(tracks).attrs == stated_scales(tracks) == {"pixel_um": 0.3, "interval_s": 0.2}
    tracks.units, tracks.scale = ("pixel", "um", "um"), (1, 0.5, 0.5)
    assert table_of(tracks).attrs == {"pixel_um": 0.5}


def test_a_hidden_stack_leaves_no_slider_or_label(model, tab, run, finish):
    def sliders():
        pairs = zip(model.dims.axis_labels[:-2], model.dims.nsteps, strict=False)
        return [pair for pair in pairs if pair[1] > 1]

    show_run(model, run_layers(stack := still_run(STACK)))
    model.add_points([[1, 2]], axis_labels=("y", "x"))
    before = sliders()
    model.add_image(np.asarray(run.movie[:, 0]))
    track_now(tab, finish)
    assert sliders() == [("-3", 8)]
    show_run(model, run_layers(stack))
    assert sliders() == before and [label for label, _ in before] == ["t", "z"]


def test_a_layer_has_the_axes_of_its_file_and_shows_the_chosen_channel(
    model, tab, run, finish, tmp_path
):
    pixels = np.stack([np.asarray(run.movie[:, 0])] * 5, axis=1)  # Unnamed, five would be slices.
    pixels[:, 3] //= 20
    tifffile.imwrite(tmp_path / "five.tif", pixels, imagej=True, metadata={"axes": "TCYX"})
    with layer_source(path=str(tmp_path / "five.tif")):
        model.add_image(pixels)
    tab.window().show()
    finish(tab)
    assert model.dims.current_step[1] == 0
    pick(tab.movie.input.channel, "3")
    finish(tab)
    assert model.dims.current_step[1] == 3
    assert model.layers[0].contrast_limits[1] <= pixels[:, 3].max()
    track_now(tab, finish)
    assert "z" not in table_of(model.layers[-1]) and not tab.notices.text()


def test_ticked_tracks_lend_nothing_to_the_track_tab_or_the_next_movie(model, tabs, run, qtbot):
    model.add_image(np.asarray(run.movie[:, 0]))
    model.add_tracks([[1, 0, 5, 5]], scale=(1, 0.3, 0.3), units=("pixel", "um", "um"))
    setup = tabs("Calibrate").setup
    setup.window().show()
    box = setup.scales.boxes["pixel_um"]
    for name, is_lent in (("Calibrate", True), ("Track", False), ("Calibrate", True)):
        qtbot.waitUntil(partial(tabs(name).isAncestorOf, box))
        assert (box.placeholderText() == "0.3") == is_lent
    model.add_image(np.asarray(run.movie[:, 0]))
    assert not setup.tracks.ticked and box.placeholderText() != "0.3"


def test_found_tracks_never_become_the_truth_unasked(model, tabs, tab, run, finish):
    model.add_image(np.asarray(run.movie[:, 0]))
    track_now(tab, finish)
    setup = tabs("Compare").setup
    assert setup.truth_layer is None
    show_run(model, run_layers(run))
    model.add_tracks([[1, 0, 5, 5], [1, 1, 6, 6]])
    assert [layer.name for layer in tabs("Describe").source.ticked] == ["kalman on Image"]
    assert setup.truth_layer is model.layers["true tracks"]
    model.layers.remove("true tracks")
    assert setup.truth_layer is None


def test_the_users_movie_takes_the_place_of_the_demonstration(window, dock, run, finish):
    demo = run.scenario.with_values({"acquisition.frames": 90})
    finish(show_and_play(window, demo, "demo"))
    window.dims.set_current_step(0, 70)
    image = window.add_image(np.asarray(run.movie[:, 0]))
    assert shown_run(window) is not None
    finish(dock("Track"))
    assert list(window.layers) == [image]
    assert window.dims.nsteps[0] == 8 and not is_playing(window)


@pytest.mark.usefixtures("fits")
@pytest.mark.parametrize("way", ["cancel", "remove the movie"])
def test_stopping_keeps_the_look_alike(model, tab, run, finish, qtbot, monkeypatch, way):
    started, ended = threading.Event(), threading.Event()

    def endless(scenario, trackers, progress):
        started.set()
        try:
            while not ended.wait(0.005):
                progress(1, 2)
        finally:
            ended.set()

    monkeypatch.setattr("napari_bdm.evaluate.tuning.tune.tune", endless)
    model.add_image(np.asarray(run.movie[:, 0]))
    click(tab.tune_button)
    qtbot.waitUntil(started.is_set, timeout=60_000)
    assert tab.bar.progress_bar.format().startswith("2 of 3") and not tab.track_button.enabled
    movie = tab.movie.required()
    click(tab.bar.cancel_button) if way == "cancel" else model.layers.clear()
    finish(tab)
    assert ended.wait(10) and len(model.layers) == (way == "cancel") and tab.tune_button.enabled
    assert ("was removed" in tab.bar.message.text()) == (way != "cancel")
    assert tab.movie.fit_of(movie) is not None


@pytest.mark.usefixtures("fits")
def test_spots_are_added_from_compare_and_stay_on_the_real_movie(model, tabs, run, finish):
    compare = tabs("Compare")
    assert compare.add_button.native.isHidden()
    real = np.random.default_rng(0).poisson(120, (5, 44, 60)).astype(np.uint16)
    real[:, :4] += 5000
    image = model.add_image(real)
    finish(compare)
    assert not compare.add_button.native.isHidden()
    tabs("Track").setup.share.setText("1")
    show_run(model, run_layers(run))
    camera_of(model).center = (500, 500)
    click(compare.add_button)
    finish(tabs("Track"))
    assert shown_run(model).added_to and not image.visible
    assert camera_of(model).center[-2:] == pytest.approx((21.5, 29.5))
    assert "known truth were added" in compare.bar.message.text()
    image.visible = True
    finish(compare)
    assert "overlaps the simulated movie" in compare.overlap.text()
    assert compare.setup.scoring.options().gate == 2

    simulate = tabs("Simulate")
    finish(simulate)
    before = simulate.run
    type_in(simulate.settings.sliders.snr.box, "30")
    finish(simulate)
    assert simulate.run is not before and np.asarray(model.layers["spot"].data)[:, :4].min() > 5000
