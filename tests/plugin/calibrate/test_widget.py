import numpy as np
import pytest
import tifffile
from napari.layers._source import layer_source
from skimage.transform import resize

import napari_bdm as bdm
from benchmarks.calibration_recovery import imaged, tracked
from napari_bdm.model.world import World
from napari_bdm.plugin.calibrate import side_by_side
from napari_bdm.plugin.calibrate.widget import CalibrateWidget
from napari_bdm.plugin.compat import camera_of
from napari_bdm.plugin.layers.convert import run_layers, tracks_layer
from napari_bdm.plugin.layers.display import look_at_run, show_run
from napari_bdm.plugin.layers.metadata import run_of, shown_run
from napari_bdm.plugin.movie.choice import MovieChoice
from napari_bdm.plugin.movie.frames import OpenMovie
from napari_bdm.plugin.qt import jobs as background
from tests.plugin.driving import close_dock


@pytest.fixture(scope="module")
def run():
    return bdm.simulate(imaged(20)[0], seed=1)


def test_from_a_track_file_to_a_simulated_movie(model, tabs, finish, run, tmp_path):
    tracked(run, 1).to_csv(tmp_path / "spots.csv", index=False)
    widget = tabs("Calibrate")
    widget.setup.tracks.add_file(tmp_path / "spots.csv")
    widget.setup.scales.boxes["interval_s"].setText("0,1")
    widget.calibrate_button.native.click()
    finish(widget.bar)
    assert widget.bar.message.text() == "Under “Data”, type the size of a pixel."

    widget.setup.scales.boxes["pixel_um"].setText("0.12")
    widget.setup.numbers["seeds"].setText("2")
    widget.calibrate_button.native.click()
    finish(widget.bar)
    assert widget.verdict.text().startswith("The simulations")
    simulator = tabs("Simulate")
    assert simulator.settings.scenario == widget.calibration.scenario
    simulator.simulate()
    finish(simulator)
    assert model.layers["a"].data.shape[0] == 20
    assert widget.minimumSizeHint().width() <= 420 and widget.minimumSizeHint().height() < 500


@pytest.fixture
def widget(model, qtbot):
    """The tab alone, which spares the Simulate tab's form."""
    qtbot.addWidget(widget := CalibrateWidget(model, MovieChoice(model), lambda *_: None))
    return widget


@pytest.mark.usefixtures("quick_fits")
@pytest.mark.slow
def test_layers_give_the_scales_the_cell_and_the_look(model, widget, finish, run):
    data, options, _ = tracks_layer(run.tracks, "mine", translate=(0, 5, -7))
    place = {key: options[key] for key in ("scale", "units", "translate")}
    model.add_image(np.asarray(run.movie)[:, 0], name="movie", **place)
    model.add_tracks(data, **options)
    corners_um = np.array([[5, -7], [5, 18], [26, 18], [26, -7]])
    model.add_shapes([corners_um], shape_type="polygon", name="drawn", units=("µm", "µm"))
    widget.setup.cell.native.setCurrentText("drawn")
    widget.setup.numbers["seeds"].setText("0")
    widget.calibrate()
    finish(widget)
    found = widget.calibration.scenario
    assert (found.acquisition.interval_s, found.acquisition.shape) == (0.1, (180, 240))
    assert np.array(World(found).cell.bounds) == pytest.approx(
        np.array([[0, 0], [21, 25]]), abs=0.15
    )
    assert list(found.species) == ["a"] and side_by_side.NAME in model.layers


@pytest.fixture
def movie_file(run, tmp_path):
    """An ImageJ hyperstack with its scales. The spots are in its second channel."""
    spots = np.asarray(run.movie)[:, 0]
    pixels = np.stack([np.full_like(spots, 7), spots], axis=1)
    notes = {"axes": "TCYX", "unit": "um", "finterval": 0.1}
    path = tmp_path / "cell.tif"
    tifffile.imwrite(path, pixels, imagej=True, resolution=(1 / 0.12,) * 2, metadata=notes)
    return path, spots


@pytest.mark.usefixtures("quick_fits")
def test_a_part_of_a_file_alone_plays_beside_its_look_alike(model, widget, finish, movie_file):
    path, spots = movie_file
    widget.calibrate()
    assert "Choose a “Movie”" in widget.bar.message.text()
    widget.setup.movie.add_file(path)
    finish(widget)
    assert widget.setup.scales.boxes["pixel_um"].placeholderText() == "0.12"
    widget.setup.movie.channel.value = "1"
    widget.setup.numbers["seeds"].setText("0")
    ranges = widget.setup.part.ranges
    for name, ends in {
        "Frames": ("2", ""),
        "Rows": ("20", "119"),
        "Columns": ("30", "999"),
    }.items():
        for box, text in zip(ranges[name], ends, strict=True):
            box.setText(text)
    widget.calibrate()
    finish(widget)
    assert widget.bar.message.text() == "“Columns”: type a rising range within 0 to 239."
    ranges["Columns"][1].setText("159")
    widget.calibrate()
    finish(widget)
    pair, look_alike = model.layers[side_by_side.NAME], shown_run(model)
    assert look_alike.scenario == widget.calibration.scenario
    left, right = np.asarray(pair.data[3, :, :130]), np.asarray(pair.data[3, :, -130:])
    assert np.array_equal(left, spots[5, 20:120, 30:160])
    assert right == pytest.approx(np.asarray(look_alike.movie[3, 0]), abs=0.01)
    image = next(layer for layer in model.layers if run_of(layer))
    assert pair.extent.world[0, -2] > image.extent.world[1, -2] and model.dims.nsteps[0] == 18
    assert "Kymograph" in widget.pictures.choice.choices
    choice = widget.setup.choice
    assert choice.fit_of(choice.chosen()).calibration is widget.calibration
    widget.setup.movie.channel.value = "0"
    assert choice.fit_of(choice.chosen()) is None
    assert "plays on the left" in widget.next_step.text()
    look_at_run(model)
    assert not pair.visible and "plays on the left" not in widget.next_step.text()
    assert camera_of(model).center[-2:] == pytest.approx(image.extent.world[:, -2:].mean(axis=0))


@pytest.mark.usefixtures("quick_fits")
def test_a_stack_plays_beside_its_look_alike(model, widget, finish):
    small = {"acquisition.frames": 6, "acquisition.shape": [9, 36, 48], "cell": {"kind": "box"}}
    stack = np.asarray(bdm.simulate(bdm.load_scenario("cell-3d").with_values(small)).movie[:, 0])
    model.add_image(stack, scale=(1, 0.3, 0.12, 0.12), units=("s", "um", "um", "um"))
    widget.setup.numbers["seeds"].setText("0")
    widget.calibrate()
    finish(widget)
    pair = model.layers[side_by_side.NAME]
    assert np.array_equal(np.asarray(pair.data[2])[..., :48], stack[2]) and model.dims.ndisplay == 2
    assert pair.data.shape[:3] == (6, 9, 36) and model.dims.nsteps[:2] == (6, 9)
    assert pair.scale.tolist() == [1, 0.3, 0.12, 0.12]
    show_run(model, run_layers(bdm.simulate(widget.calibration.scenario, seed=9)))
    assert side_by_side.NAME not in model.layers
    assert camera_of(model).center[-2] < 36 * 0.12


@pytest.mark.parametrize("name", ["frames", "cell.mp4"])
@pytest.mark.slow
def test_a_folder_of_frames_and_a_video_are_taken(widget, finish, run, tmp_path, name):
    path, spots = tmp_path / name, np.asarray(run.movie[:, 0])
    if name == "frames":
        path.mkdir()
        for index, frame in enumerate(spots):
            tifffile.imwrite(path / f"t{index}.tif", frame)
    else:
        (run.save(tmp_path / "run", formats=["mp4"]) / "preview.mp4").rename(path)
    widget.setup.movie.add_file(path)
    finish(widget)
    assert widget.setup.movie.message.text().startswith("20 frames of")
    movie = widget.setup.choice.chosen()
    read = OpenMovie(movie.source.pixels, **movie.one_channel).frame(11)
    resized = resize(read, spots.shape[1:])
    assert np.argmax([np.corrcoef(resized.ravel(), one.ravel())[0, 1] for one in spots]) == 11


def test_typed_scales_do_not_pass_to_another_movie(model, widget, finish):
    first = model.add_image(np.zeros((4, 20, 30)))
    widget.setup.scales.boxes["pixel_um"].setText("0.2")
    first.name = "renamed"
    finish(widget)
    assert widget.setup.scales.typed() == {"pixel_um": 0.2}
    model.add_image(np.zeros((5, 20, 30)))
    finish(widget)
    assert not widget.setup.scales.typed()


def test_a_layer_gets_the_scales_of_its_file_and_a_drawn_crop(model, widget, finish, movie_file):
    with layer_source(path=str(movie_file[0])):
        movie = model.add_image(movie_file[1], scale=(1, 2, 3), translate=(0, 10, -6))
    finish(widget)
    movie.name = "renamed"
    assert widget.setup.movie.layers == [movie]
    widget.setup.part.draw_button.native.click()
    finish(widget.setup.part)
    crop = model.layers["crop"]
    corners = [movie.data_to_world((0, *at))[1:] for at in ((9.6, -20), (60.4, 99.3))]
    crop.add_rectangles([np.array([crop.world_to_data(corner) for corner in corners])])
    arguments = widget.setup.arguments(widget.setup.choice.chosen())()
    assert arguments["crop"] == (10, 61, 0, 100) and arguments["frame_range"] is None
    assert (arguments["pixel_um"], arguments["interval_s"]) == pytest.approx((0.12, 0.1))


def test_an_opened_file_is_shown_and_a_crop_can_be_drawn_on_it(model, widget, finish, movie_file):
    widget.show()
    widget.setup.movie.add_file(movie_file[0])
    finish(widget)
    assert len(widget.setup.movie.list.choices) == 2
    [shown] = model.layers
    assert shown.data.shape == movie_file[1].shape and widget.setup.movie.layers == []
    model.layers.clear()
    widget.setup.movie.channel.value = "1"
    widget.setup.part.draw_button.native.click()
    finish(widget.setup.part)
    movie, crop = model.layers
    assert np.array_equal(np.asarray(movie.data[3]), movie_file[1][3])
    corners = [movie.data_to_world((0, *at))[1:] for at in ((9.6, 4.5), (60.4, 99.3))]
    crop.add_rectangles([np.array([crop.world_to_data(corner) for corner in corners])])
    assert widget.setup.choice.chosen().reading["crop"] == (10, 61, 5, 100)


def test_a_simulations_own_layers_are_not_chosen_beforehand(model, widget, small_run):
    show_run(model, run_layers(small_run))
    assert widget.setup.tracks.list.count() == 1 and len(widget.setup.movie.list.choices) == 2
    assert not widget.setup.tracks.ticked and widget.setup.movie.source() is None


def start_endless_run(viewer, widget, run):
    """Returns its threads, with the layer that it reads already gone."""
    data, options, _ = tracks_layer(run.tracks, "mine")
    viewer.add_tracks(data, **options)
    widget.setup.numbers["seeds"].setText("100000")
    widget.calibrate()
    jobs = [job for job in background._jobs if job.is_alive()]
    viewer.layers.clear()
    return jobs


def test_cancelling_leaves_nothing(model, widget, qtbot, run):
    jobs = start_endless_run(model, widget, run)
    widget.bar.cancel_button.click()
    qtbot.waitUntil(lambda: not any(job.is_alive() for job in jobs), timeout=60_000)
    assert jobs and widget.calibration is None


def test_closing_during_a_run_leaves_nothing(model, tabs, qtbot, run):
    jobs = start_endless_run(model, widget := tabs("Calibrate"), run)
    close_dock(model)
    qtbot.waitUntil(lambda: not any(job.is_alive() for job in jobs), timeout=60_000)
    assert jobs and widget.calibration is None
