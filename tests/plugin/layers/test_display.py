"""Replacing a run: all or nothing, and with the user's settings."""

import numpy as np
import pytest
from napari.layers import Layer

import napari_bdm as bdm
from napari_bdm.plugin.compat import camera_of
from napari_bdm.plugin.layers.convert import run_layers
from napari_bdm.plugin.layers.display import show_run
from napari_bdm.plugin.layers.metadata import run_of, shown_run
from napari_bdm.plugin.layers.tails import draw_only_tails
from tests.plugin.layers.test_convert import FLAT, STACK, still_run


def state_of(viewer):
    layers = [(layer, layer.name, run_of(layer), tuple(layer.scale)) for layer in viewer.layers]
    view = viewer.dims.nsteps, viewer.dims.current_step[0], viewer.dims.ndisplay
    return layers, view, camera_of(viewer).zoom, viewer.layers.selection.active


@pytest.mark.parametrize(
    ("event", "count", "acquisition"),
    [("inserted", 1, FLAT), ("inserted", 5, STACK), ("removed", 1, STACK), ("removed", 5, FLAT)],
)
def test_a_failure_at_any_point_puts_the_old_run_back(model, event, count, acquisition):
    def fail_once(_):
        calls.append(None)
        if len(calls) == count:
            raise RuntimeError("another plugin failed")

    show_run(model, run_layers(old := still_run(FLAT | {"frames": 9})))
    model.layers.move(model.layers.index(model.add_points([[1, 2, 3]])), 2)
    model.dims.set_current_step(0, 7)
    before, calls, new = state_of(model), [], still_run(acquisition)
    emitter = getattr(model.layers.events, event)
    emitter.connect(fail_once)
    with pytest.raises(RuntimeError, match="another plugin"):
        show_run(model, run_layers(new))
    assert state_of(model) == before and shown_run(model) is old
    show_run(model, run_layers(new))
    assert [run_of(layer) for layer in model.layers].count(new) == 5 == len(model.layers) - 1


def test_the_users_display_settings_go_to_the_next_run(model):
    show_run(model, run_layers(run := still_run(FLAT)))
    changes = {
        "s": {"gamma": 1.5, "contrast_limits": [3, 70000], "opacity": 0.4},
        "s labels": {"visible": True, "contour": 1},
        "true tracks": {"tail_length": 7, "color_by": "track_id", "display_id": True},
    }
    for name, values in changes.items():
        for key, value in values.items():
            setattr(model.layers[name], key, value)
    model.layers["s"].colormap = "inferno"
    camera_of(model).zoom = 123
    for snr in (20, 30):
        show_run(model, run_layers(run.reimage({"snr": snr})))
    for name, values in changes.items():
        assert {key: getattr(model.layers[name], key) for key in values} == values
    assert model.layers["s"].colormap.name == "inferno" and camera_of(model).zoom == 123
    show_run(model, run_layers(run.reimage({"background.photons": 50})))
    assert model.layers["s"].contrast_limits[1] < 70000


def test_a_shorter_run_is_shown_at_a_frame_that_it_has_beside_a_longer_movie(model):
    model.add_image(np.zeros((50, 9, 9)))
    show_run(model, run_layers(still_run(FLAT | {"frames": 9})))
    model.dims.set_current_step(0, 49)
    show_run(model, run_layers(still_run(FLAT)))
    assert model.dims.current_step[0] == 2


def test_a_duplicate_is_the_users_even_if_it_shares_the_metadata(model):
    show_run(model, run_layers(still_run(FLAT)))
    twin = model.add_layer(Layer.create(*model.layers["true tracks"].as_layer_data_tuple()))
    show_run(model, run_layers(still_run(FLAT)))
    assert twin in model.layers and len(model.layers) == 6


@pytest.mark.slow
def test_a_lower_snr_never_makes_the_picture_brighter(model):
    def brightness():
        (black, white), frame = model.layers[0].contrast_limits, model.layers[0].data[1]
        return np.clip((np.asarray(frame) - black) / (white - black), 0, 1).mean()

    run = bdm.simulate(bdm.load_scenario().with_values({"acquisition.frames": 3}))
    seen = []
    for snr in (17, 8, 3, 1, 60, 17):
        show_run(model, run_layers(run.reimage({"snr": snr})))
        seen.append(brightness())
    assert seen[:4] == sorted(seen[:4], reverse=True) and seen[5] == seen[0]
    model.layers.clear()
    show_run(model, run_layers(run.reimage({"snr": 1})))
    assert brightness() < 0.1


def test_the_tails_are_those_that_napari_draws_of_unfinished_tracks(model, small_run):
    data = small_run.tracks[["track_id", "frame", "y", "x"]].to_numpy()
    data = data[data[:, 1] <= 3 + data[:, 0] % 7][::-1]
    plain, ours = (model.add_tracks(data, hide_completed_tracks=True) for _ in range(2))
    draw_only_tails(ours)
    model.dims.set_current_step(0, 6)
    expected = plain.track_connex & (plain.track_times <= 6)
    assert 0 < expected.sum() < (data[:, 1] < 6).sum()
    assert np.array_equal(ours.track_connex, expected)
