"""A run among the user's layers. Places are compared as napari draws them."""

from itertools import permutations

import numpy as np
import pytest
from napari.layers import Points

from napari_bdm.plugin.layers.alignment import placement, point_in_world
from napari_bdm.plugin.layers.convert import run_layers, table_of
from napari_bdm.plugin.layers.display import show_run
from napari_bdm.plugin.layers.status_bar import readout_text
from napari_bdm.plugin.layers.units import micrometres_per_unit, stated_scales
from tests.plugin.layers.test_convert import FLAT, STACK, still_run

USERS_LAYERS = {
    "plain": lambda sizes: {},
    "micrometres": lambda sizes: {"scale": (1, *sizes), "units": ("pixel", *["um"] * len(sizes))},
    "seconds": lambda sizes: {"scale": (0.14, *sizes), "units": ("s", *["um"] * len(sizes))},
    "nanometres": lambda sizes: {
        "scale": (140, *np.multiply(sizes, 1000)),
        "units": ("ms", *["nm"] * len(sizes)),
    },
    "no units": lambda sizes: {"scale": (1, *sizes)},
}
ORDERS = [
    *(order for name in USERS_LAYERS for order in permutations(["run", name])),
    *permutations(["run", "plain", "seconds"]),
    ("run", "no units", "plain"),
]


@pytest.fixture(scope="module")
def runs():
    return {2: still_run(FLAT | {"frames": 30}), 3: still_run(STACK)}


def add(viewer, run, name):
    if name == "run":
        return show_run(viewer, run_layers(run))
    options = USERS_LAYERS[name](run.scenario.acquisition.voxel_um)
    return viewer.add_image(np.zeros(run.movie[:, 0].shape, np.uint8), name=name, **options)


@pytest.mark.parametrize(
    ("ndim", "order"), [(2, order) for order in ORDERS] + [(3, order) for order in ORDERS[:4]]
)
def test_layers_line_up_in_any_order_with_one_step_for_each_frame_and_slice(
    model, runs, ndim, order
):
    run = runs[ndim]
    for name in order:
        add(model, run, name)
    shape = run.movie[:, 0].shape
    timed = [layer for layer in model.layers if layer.ndim == len(shape)]
    assert model.layers["cell outline"].scale.tolist() == timed[0].scale[1:].tolist()
    corner = np.array(shape) - 1
    places = [layer.data_to_world(corner) for layer in timed]
    assert np.allclose(places, places[0])
    assert len({tuple(map(str, layer.units)) for layer in timed}) == 1
    assert model.dims.nsteps[:-2] == shape[:-2]
    assert table_of(model.layers["true tracks"]).attrs == run.tracks.attrs
    if "plain" in order:
        assert stated_scales(model.layers["plain"]) == {}


def test_a_plain_layer_is_changed_only_while_a_calibrated_one_is_beside_it(model, runs):
    for name in ("plain", "run"):
        add(model, runs[2], name)
    plain = model.layers["plain"]
    assert plain.scale.tolist() == [1, 1, 1] and not plain.metadata
    calibrated = add(model, runs[2], "seconds")
    assert plain.scale.tolist() == calibrated.scale.tolist() == [0.14, 0.16, 0.16]
    model.layers.remove(calibrated)
    assert plain.scale.tolist() == [1, 1, 1] and str(plain.units[-1]) == "pixel"
    assert not plain.metadata


def test_layers_that_are_lent_a_unit_show_the_frame_of_the_slider(model, runs):
    add(model, runs[2], "plain")
    model.add_tracks([[1, 1, 2, 3], [1, 9, 3, 3]], scale=(20, 1, 1), units=("ms", "pixel", "pixel"))
    model.add_tracks([[1, 0, 2, 3], [1, 1, 3, 3]])
    add(model, runs[2], "run")
    model.dims.set_current_step(0, 7)
    # napari has no public name for the slice that it draws.
    frames = [layer._data_slice.point[0] for layer in model.layers if layer.ndim == 3]
    assert frames == pytest.approx([7] * len(frames))


def test_a_binned_copy_of_a_plain_layer_is_not_taken_for_micrometres(model, runs):
    plain = add(model, runs[2], "plain")
    model.add_image(plain.data[:, ::2, ::2], scale=(1, 2, 2))
    add(model, runs[2], "run")
    assert plain.scale.tolist() == model.layers["s"].scale.tolist() == [1, 1, 1]


def test_the_run_follows_when_the_user_calibrates_a_layer_and_the_frame_stays(model, runs):
    add(model, runs[2], "run")
    model.dims.set_current_step(0, 21)
    mine = model.add_tracks([[1, 0, 5, 5], [1, 29, 6, 7]])
    assert model.layers["s"].scale.tolist() == [1, 1, 1]
    mine.scale, mine.units = (1, 0.5, 0.5), ("pixel", "um", "um")
    assert model.layers["s"].scale.tolist() == [1, 0.16, 0.16]
    assert model.dims.current_step[0] == 21


def test_a_drawing_keeps_its_place_in_micrometres(model, runs):
    add(model, runs[2], "run")
    drawn = model.add_layer(Points([[10, 20]], **placement(model, {"pixel_um": 0.32}, 2)))
    add(model, runs[2], "plain")
    assert np.allclose(
        drawn.data_to_world([10, 20]), model.layers["s"].data_to_world([0, 20, 40])[1:]
    )
    assert np.allclose(
        drawn.data_to_world([10, 20]) * micrometres_per_unit(drawn, [9, 9]), [3.2, 6.4]
    )


@pytest.mark.parametrize("beside", ["plain", "nanometres"])
def test_time_and_the_pointer_are_read_in_physical_units(model, runs, beside):
    add(model, runs[3], "run")
    add(model, runs[3], beside)
    image, model.dims.ndisplay = model.layers["s"], 2
    model.dims.current_step = (2, 5, 0, 0)
    model.mouse_over_canvas = True
    model.cursor.position = tuple(point_in_world(model, image, [2, 5, 10, 25]))
    assert readout_text(model, image).endswith("t = 0.28 s, z = 1.50 µm, y = 1.60 µm, x = 4.00 µm")
