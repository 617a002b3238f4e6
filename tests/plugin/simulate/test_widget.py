import copy
from unittest.mock import Mock

import numpy as np
import pytest
from napari.layers import Layer

import napari_bdm as bdm
from napari_bdm.plugin.layers.convert import run_layers
from napari_bdm.plugin.layers.metadata import run_of
from napari_bdm.plugin.simulate.save_dialog import SaveDialog
from tests.plugin.driving import click, save_as, type_at, type_in


@pytest.fixture
def shown(widget, finish):
    click(widget.simulate_button)
    finish(widget)
    return widget


def names(model):
    return [layer.name for layer in model.layers]


def assert_all_layers_show(model, run):
    assert (model.layers["spot"].data[3] == run.movie[3, 0]).all()
    assert (model.layers["spot labels"].data[3] == run.labels[3, 0]).all()
    assert np.array_equal(model.layers["true spots"].data, run.tracks[["frame", "y", "x"]])
    assert np.array_equal(model.layers["true tracks"].features["snr"], run.tracks["snr"])
    assert run_of(model.layers["true tracks"]) is run
    fresh = {
        options["name"]: Layer.create(d, options, kind) for d, options, kind in run_layers(run)[-2:]
    }
    assert np.array_equal(model.layers["true tracks"].data, fresh["true tracks"].data)
    assert np.allclose(model.layers["true tracks"].track_colors, fresh["true tracks"].track_colors)
    assert np.allclose(model.layers["true spots"].border_color, fresh["true spots"].border_color)


def test_simulating_again_replaces_its_layers_and_no_others(shown, model, finish):
    twin = Layer.create(*copy.deepcopy(model.layers["true spots"].as_layer_data_tuple()))
    image = model.layers["spot"]
    derived = Layer.create(np.ones((2, 3, 4)), image.as_layer_data_tuple()[1], "image")
    twin.name, derived.name = "twin", "derived"
    model.layers.extend([twin, derived])
    model.layers["true tracks"].visible = False
    before, first = names(model), shown.run
    type_in(shown.settings.sliders.seed, "5")
    assert "Press Simulate" in shown.pending.text()
    click(shown.simulate_button)
    finish(shown)
    assert names(model) == before and not model.layers["true tracks"].visible
    assert shown.run.scenario.seed == 5 and not shown.run.tracks.equals(first.tracks)
    assert_all_layers_show(model, shown.run)
    assert "Press Simulate" not in shown.pending.text()
    shown.settings.pick("anomalous")
    click(shown.simulate_button)
    finish(shown)
    assert names(model)[:3] == ["twin", "derived", "probe"] and "spot" not in names(model)


def test_a_locked_layer_is_kept(shown, model, finish):
    if not hasattr(model.layers[0], "locked"):
        pytest.skip("this napari cannot lock layers")
    kept, rows = model.layers["true tracks"], len(shown.run.tracks)
    kept.locked = True
    type_in(shown.settings.sliders.length.box, "4")
    shown.simulate()
    finish(shown)
    assert kept in model.layers and len(kept.data) == rows and len(model.layers) == 6
    assert kept.name == "true tracks (earlier run)" and run_of(kept) is None
    assert run_of(model.layers["true tracks"]) is shown.run


def test_an_imaging_change_shows_at_once_with_the_same_tracks(shown, model, finish):
    before = shown.run
    model.dims.set_current_step(0, 3)
    type_in(shown.settings.sliders.snr.box, "2")
    finish(shown)
    assert shown.run.tracks[["y", "x"]].equals(before.tracks[["y", "x"]])
    assert shown.run.tracks["snr"].median() == pytest.approx(2, rel=0.1)
    assert shown.run.scenario == shown.settings.scenario and model.dims.current_step[0] == 3
    assert_all_layers_show(model, shown.run)
    type_at(shown.settings, ("imaging", "drift", "velocity_um_s"), "0, 3")
    finish(shown)
    assert (shown.run.tracks["x"] - before.tracks["x"]).max() == pytest.approx(21)
    assert_all_layers_show(model, shown.run)


def test_truth_turns_grey_when_the_microscope_loses_it(shown, model, finish):
    type_at(shown.settings, ("imaging", "vignetting"), "0.9")
    type_at(shown.settings, ("imaging", "min_snr"), "8")
    finish(shown)
    assert 0 < shown.run.tracks["visible"].mean() < 1 and "too&nbsp;dim" in shown.legend.text()
    assert_all_layers_show(model, shown.run)


def test_another_presets_microscope_is_not_put_on_the_old_run(shown, finish):
    before = shown.run
    shown.settings.pick("isbi-vesicles")
    type_in(shown.settings.sliders.snr.box, "2")
    finish(shown)
    assert shown.run is before and "Press Simulate" in shown.pending.text()


def test_a_run_with_no_particles_works(shown, model, finish):
    type_at(shown.settings, ("rules", 0, "rate_per_s"), "0")
    click(shown.simulate_button)
    finish(shown)
    assert names(model) == ["spot", "spot labels", "cell outline"]
    assert "No particle" in shown.bar.message.text()


def test_deleting_layers_during_a_run_or_a_preview_is_safe(shown, model, finish):
    before = names(model)
    shown.simulate()
    model.layers.remove("true tracks")
    finish(shown)
    assert names(model) == before
    type_in(shown.settings.sliders.snr.box, "3")
    model.layers.remove("spot")
    finish(shown)
    assert names(model) == before


def test_saving_over_a_run_needs_consent_and_other_folders_are_refused(
    shown, tmp_path, finish, monkeypatch
):
    monkeypatch.setattr(SaveDialog, "_last_extras", frozenset())
    bdm.simulate(shown.run.scenario, seed=9).save(tmp_path / "run", tracks_only=True)
    click(shown.save_button)
    dialog = shown.save_dialog
    dialog.formats["isbi"].value = True
    for folder, says in ((tmp_path, "not empty"), (tmp_path / "run", "tick Replace")):
        dialog.folder.value = str(folder)
        click(dialog.save_button)
        assert says in dialog.error.text() and not shown.bar.busy
    dialog.replace.native.click()
    assert not dialog.error.text()
    click(dialog.save_button)
    finish(shown)
    assert bdm.load_run(tmp_path / "run").scenario == shown.settings.scenario
    click(shown.save_button)
    assert shown.save_dialog.formats["isbi"].value and not shown.save_dialog.formats["geff"].value


def test_save_waits_for_an_imaging_change_that_is_on_its_way(shown, model, tmp_path, finish):
    type_in(shown.settings.sliders.snr.box, "3")
    assert not save_as(shown, tmp_path / "run", finish)
    assert np.array_equal(
        bdm.load_run(tmp_path / "run").movie[:, 0].compute(), model.layers["spot"].data.compute()
    )
    assert shown.run.scenario == shown.settings.scenario


def test_save_says_that_pending_edits_are_left_out(shown, tmp_path, finish):
    type_in(shown.settings.sliders.length.box, "3")
    assert "without your latest changes" in save_as(shown, tmp_path / "run", finish)
    assert bdm.load_run(tmp_path / "run").movie.shape[0] == 8
    assert "without the changes" in shown.bar.message.text()


def test_there_is_nothing_to_save_once_the_layers_are_deleted(shown, model, finish):
    click(shown.save_button)
    model.layers.clear()
    finish(shown)
    assert shown.run is None and shown.save_dialog is None
    assert not shown.save_button.enabled and not shown.legend.text()


def test_a_cancelled_or_failed_simulation_leaves_the_run_and_says_that_edits_wait(
    shown, model, finish, monkeypatch
):
    run, layers = shown.run, list(model.layers)
    type_in(shown.settings.sliders.length.box, "4")
    click(shown.simulate_button)
    click(shown.bar.cancel_button)
    monkeypatch.setattr(
        "napari_bdm.plugin.layers.display.Layer.create", Mock(side_effect=MemoryError)
    )
    click(shown.simulate_button)
    finish(shown)
    assert "not enough memory" in shown.bar.message.text()
    assert shown.run is run and list(model.layers) == layers and model.dims.nsteps[0] == 8
    assert "Press Simulate" in shown.pending.text() and shown.save_button.enabled


def test_the_legend_names_every_layer_that_draws_something(shown, model, finish):
    text = shown.legend.text().replace("&nbsp;", " ")
    for name in ("spot", "cell outline", "brownian", "true position", "recent path"):
        assert name in text
    model.layers.remove("cell outline")
    finish(shown)
    assert "outline" not in shown.legend.text()


def test_a_users_image_over_the_movie_is_pointed_out_while_it_is_visible(shown, model, finish):
    real = model.add_image(np.zeros((3, 9, 9)), name="real")
    finish(shown)
    assert "“real” overlaps" in shown.overlap.text()
    real.visible = False
    finish(shown)
    assert not shown.overlap.text()
