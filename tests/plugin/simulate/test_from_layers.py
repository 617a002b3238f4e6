import numpy as np
import pytest

import napari_bdm as bdm
from napari_bdm.model.acquisition import Acquisition
from napari_bdm.model.regions.base import Shape
from napari_bdm.plugin.simulate.from_layers import (
    background_from,
    filaments_from,
    map_from,
    shape_from,
)
from tests.plugin.driving import button_in, click, entry_at
from tests.plugin.simulate.form_driving import editor_at

FLAT = Acquisition(shape=(40, 60), pixel_um=0.2)
STACK = Acquisition(shape=(6, 40, 60), pixel_um=0.2, slice_um=0.5)
SQUARE = np.array([[0, 0], [0, 10], [10, 10], [10, 0]])
MICRONS = {"units": "um"}


def inside(layer, model, points, acquisition=FLAT):
    cell = Shape.model_validate(shape_from(layer, model, acquisition)).place(acquisition)
    return cell.contains(np.array(points, float)).tolist()


@pytest.mark.parametrize(
    "placed",
    [
        {"scale": (0.3, 0.1), "translate": (1, 2)},
        {"scale": (0.3, 0.1), "translate": (1, 2), "rotate": 90},
        {"scale": (-0.2, 0.2), "translate": (6, 2)},
        {"scale": (0.2, 0.2), "translate": (3, 2), "rotate": 30},
    ],
)
def test_a_mask_is_where_napari_shows_it(model, placed):
    pixels = np.zeros((20, 30), np.uint8)
    pixels[2:9, 14:27] = 7
    layer = model.add_labels(pixels, **placed, **MICRONS)
    probes = [(4, 17), (7, 24), (12, 17), (4, 9), (14, 25)]
    found = inside(layer, model, [layer.data_to_world(probe) for probe in probes])
    assert found == [True, True, False, False, False]


@pytest.mark.parametrize(
    ("placed", "vertex_um"),
    [
        ({}, [2, 2]),
        ({"translate": (5, 0)}, [3, 2]),
        ({"scale": (0.5, 0.25)}, [5, 2.5]),
        ({"scale": (100, 300), "translate": (0, 500), "units": "nm"}, [1, 3.5]),
        (MICRONS, [10, 10]),
    ],
)
def test_units_are_converted_and_a_bare_layer_is_in_pixels(model, placed, vertex_um):
    layer = model.add_shapes([SQUARE], shape_type="polygon", **placed)
    assert shape_from(layer, model, FLAT)["vertices_um"][2] == vertex_um


def test_an_outline_inside_is_a_hole_and_one_beside_is_a_second_part(model):
    layer = model.add_shapes(
        [SQUARE * 0.4 + 3, SQUARE], shape_type=["ellipse", "polygon"], **MICRONS
    )
    probes = [(1, 1), (5, 5), (3.2, 3.2), (5, 12), (5, 20)]
    assert inside(layer, model, probes) == [True, False, True, False, False]
    layer.add_rectangles([SQUARE + np.array([0, 15])])
    assert inside(layer, model, probes) == [True, False, True, False, True]


def test_a_time_lapse_gives_the_frame_in_view_and_a_stack_its_volume(model):
    pixels = np.zeros((6, 40, 60), np.uint8)
    pixels[2, 10:20, 30:40] = 1
    movie = model.add_labels(pixels, scale=(0.1, 0.2, 0.2), units=("s", "um", "um"))
    model.dims.set_current_step(0, 2)
    assert inside(movie, model, [(0, 3, 7), (2.4, 3, 7), (1, 7, 3)], STACK) == [True, True, False]
    model.layers.clear()
    volume = model.add_labels(pixels, scale=(0.5, 0.2, 0.2), **MICRONS)
    assert inside(volume, model, [(1.2, 3, 7), (1.3, 3, 7)], STACK) == [True, False]


def test_a_background_is_resampled_onto_the_field(model):
    ramp = np.add.outer(np.arange(10) * 100.0, np.arange(40))
    layer = model.add_image(ramp, scale=(0.4, 0.2), translate=(2, 1), **MICRONS)
    pixels = background_from(layer, model, FLAT).pixels
    assert pixels.shape == (40, 60)
    assert [pixels[12, 8], pixels[13, 8], pixels[5, 8], pixels[12, 46]] == [103, 153, 0, 0]
    layer.translate = (50, 50)
    with pytest.raises(bdm.InputError, match="outside the field"):
        background_from(layer, model, FLAT)


def test_ids_of_labels_are_no_weights(model):
    layer = model.add_labels(np.array([[0, 3], [9, 0]]))
    assert map_from(layer, model, FLAT)["image"].pixels.tolist() == [[0, 1], [1, 0]]


def test_flat_filaments_keep_their_direction_at_mid_depth(model):
    layer = model.add_shapes([[[20, 10], [0, 5]]], shape_type="line", translate=(5, 0))
    assert filaments_from(layer, STACK)["paths_um"] == [[[1.25, 5, 2], [1.25, 1, 1]]]


def take(panel, location, name):
    editor_at(panel, *location)
    button_in(entry_at(panel, *location), "From a layer").offers()[name]()


def test_births_follow_an_image_layer(panel, model):
    pixels = np.zeros((10, 10))
    pixels[2, 7] = 5
    model.add_image(pixels, name="hot", scale=(1, 2), translate=(3, 4), **MICRONS)
    take(panel, ("rules", 0, "density"), "hot")
    births = bdm.simulate(panel.scenario.with_values({"rules.0.rate_per_s": 80})).events
    births = births[births["event"] == "birth"]
    assert len(births) > 30 and births["y"].between(45, 55).all()
    assert births["x"].between(170, 190).all()


def test_regions_filaments_and_background_come_through_the_form(panel, model):
    model.add_shapes([SQUARE * 5 + 20], shape_type="path", name="line")
    model.add_image(np.full((200, 300), 7.0), name="glow")
    editor_at(panel, "regions").add()
    take(panel, ("regions", "region 1"), "line")
    take(panel, ("filaments",), "line")
    editor_at(panel, "imaging", "background", "image").button.offers()["glow"]()
    scenario = panel.scenario
    assert (
        scenario.regions["region 1"].vertices_um[2] == scenario.filaments.paths_um[0][2] == (7, 7)
    )
    assert (scenario.imaging.background.image.pixels == 7).all()


def test_an_empty_layer_is_refused_beside_the_field(panel, model):
    model.add_shapes(name="nothing")
    take(panel, ("cell",), "nothing")
    assert "no outline yet" in entry_at(panel, "cell").error.text()
    assert panel.scenario.cell.kind == "box"


def draw(panel, finish, *location):
    editor_at(panel, *location)
    click(button_in(entry_at(panel, *location), "Draw it"))
    finish(panel)


@pytest.mark.parametrize("beside", [None, {}, {"scale": (100, 100), "units": "nm"}])
def test_a_drawn_cell_lies_where_it_was_drawn_on_the_movie(panel, model, finish, qtbot, beside):
    if beside is not None:
        model.add_image(np.zeros((200, 300)), name="mine", **beside)
    draw(panel, finish, "cell")
    layer = model.layers["drawn cell"]
    assert layer.mode == "add_polygon" and "double-click" in panel.note.text()
    under = model.layers[0]
    corners = [under.data_to_world(pixel) for pixel in SQUARE * [5, 8] + 20]
    layer.add_polygons([[layer.world_to_data(corner) for corner in corners]])
    assert panel.scenario.cell.vertices_um[2] == pytest.approx((7, 10))
    qtbot.waitUntil(lambda: layer.mode == "pan_zoom")
    assert not panel.note.text() and layer.face_color[0][3] == 0


def test_filaments_are_drawn_until_the_tool_or_the_layer_is_put_away(panel, model, finish):
    draw(panel, finish, "filaments")
    layer = model.layers["drawn filaments"]
    layer.add_paths([SQUARE * 5 + 20])
    finish(panel)
    assert layer.mode == "add_polyline" and "filament" in panel.note.text()
    assert "Nothing moves on the filaments" in panel.advice.text()
    layer.mode = "select"
    assert not panel.note.text()
    draw(panel, finish, "filaments")
    model.layers.remove(layer)
    assert not panel.note.text()
