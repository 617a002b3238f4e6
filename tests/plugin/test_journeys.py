"""Whole journeys, in a real window."""

import numpy as np
import pytest
import tifffile
from npe2 import PluginManifest
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from scipy.ndimage import binary_fill_holes
from skimage.measure import points_in_poly

import napari_bdm as bdm
from napari_bdm.plugin.compat import camera_of, is_playing, scale_bar_of
from napari_bdm.plugin.launch import show_and_play
from napari_bdm.plugin.layers.metadata import run_of
from tests.plugin.conftest import PATIENCE_MS
from tests.plugin.driving import (
    assert_fits_a_laptop,
    button_in,
    click,
    entry_at,
    move_mouse,
    save_as,
    tick_only,
    type_in,
)


def picture_of(viewer, name):
    """The canvas with only this layer on it, as brightness."""
    scale_bar_of(viewer).visible = False
    for layer in viewer.layers:
        layer.visible = layer.name == name
    return viewer.screenshot(flash=False)[..., :3].max(axis=-1).astype(float)


def is_in_sight(window, layer_name):
    """Whether the layer's row of the layer list can be clicked without scrolling."""
    rows = window.window._qt_viewer.layers
    row = rows.model().index(len(window.layers) - 1 - window.layers.index(layer_name), 0)
    return rows.viewport().rect().contains(rows.visualRect(row).center())


def draw_outline(window, qtbot, corners):
    """Click at these offsets from the middle of the canvas. Return the places in the world."""
    canvas = window.window._qt_viewer.canvas.native
    for y, x in corners.tolist():
        place = canvas.rect().center() + QPoint(x, y)
        pointer = window.cursor.position[-2:]
        move_mouse(canvas, place)  # napari hands a move on later, and then the click may follow.
        qtbot.waitUntil(lambda was=pointer: window.cursor.position[-2:] != was, timeout=PATIENCE_MS)
        QTest.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=place)
    QTest.keyClick(canvas, Qt.Key.Key_Return)
    camera = camera_of(window)
    return corners / camera.zoom + camera.center[-2:]


def test_the_tutorials_changes(tabs, model, finish):
    def simulated():
        finish(tab)
        assert all(run_of(layer) is tab.run for layer in model.layers) and not tab.pending.text()
        assert len(model.layers["true tracks"].data) == len(tab.run.tracks)
        return tab.run

    tab = tabs("Simulate")
    sliders = tab.settings.sliders
    assert tab.settings.name == "langerin-rab11"
    type_in(sliders.length.box, "8")
    click(tab.simulate_button)
    first = simulated()
    model.layers["true spots"].visible = model.layers["true tracks"].visible = False
    model.layers["langerin labels"].visible = True
    white = model.layers["langerin"].contrast_limits[1]
    type_in(sliders.snr.box, "3")
    assert simulated().tracks[["y", "x"]].equals(first.tracks[["y", "x"]])
    assert model.layers["langerin"].contrast_limits[1] >= white
    type_in(sliders.length.box, "20")
    type_in(sliders.density.box, "150")
    click(sliders.new_seed)
    assert "Press Simulate" in tab.pending.text()
    click(tab.simulate_button)
    denser = simulated()
    assert model.dims.nsteps[0] == 20 and denser.scenario.seed != first.scenario.seed
    assert len(denser.tracks) / 20 == pytest.approx(150, rel=0.3)
    assert model.layers["langerin labels"].visible and not model.layers["true spots"].visible


def test_the_tutorial_in_a_window(window, finish, qtbot, tmp_path, monkeypatch):
    def shows_one_playing_run(frames):
        finish(tab)
        own = [layer for layer in window.layers if layer.name != "drawn cell"]
        assert all(run_of(layer) is tab.run for layer in own) and not tab.pending.text()
        assert window.dims.nsteps[0] == frames == tab.run.movie.shape[0]
        assert len(window.layers["true tracks"].data) == len(tab.run.tracks)
        frame = window.dims.current_step[0]
        qtbot.waitUntil(lambda: window.dims.current_step[0] != frame, timeout=PATIENCE_MS)
        assert is_playing(window)
        return tab.run

    # Drawn in software at full speed, the movie would take the time that the work needs.
    monkeypatch.setattr("napari_bdm.plugin.launch._FASTEST_FPS", 2)

    brief = bdm.load_scenario("brownian").with_values({"acquisition.frames": 30})
    tab = show_and_play(window, brief, "brief")
    shows_one_playing_run(30)
    assert window.window._qt_window.height() <= 768 and tab.width() <= 420
    assert is_in_sight(window, "true tracks") and is_in_sight(window, "true spots")

    click(entry_at(tab.settings, "cell").header)
    qtbot.wait(50)  # The section is laid out before its buttons can be hit.
    click(button_in(entry_at(tab.settings, "cell"), "Draw it"))
    finish(tab)
    assert window.layers.selection.active.name == "drawn cell"
    corners = np.array([[-120, -200], [-120, 200], [0, 0], [120, 100], [120, -200]])
    drawn_um = draw_outline(window, qtbot, corners)
    click(tab.simulate_button)
    cell = shows_one_playing_run(30).scenario.cell
    assert np.allclose(cell.vertices_um, drawn_um, atol=3 / camera_of(window).zoom)
    spots_um = window.layers["true spots"].data[:, 1:] * 0.1
    assert len(spots_um) > 90 and points_in_poly(spots_um, cell.vertices_um).all()

    assert not save_as(tab, folder := tmp_path / "ma première cellule", finish)
    assert np.array_equal(
        tifffile.imread(folder / "movie.ome.tif"), window.layers["spot"].data.compute()
    )
    assert bdm.simulate(folder / "scenario.yaml").tracks.equals(tab.run.tracks)


@pytest.mark.usefixtures("brownian_first")
@pytest.mark.slow
def test_the_main_job_beside_a_plain_tiff(
    window, dock, finish, qtbot, tmp_path, notifications, npe2pm
):
    npe2pm.register(PluginManifest.from_distribution("napari"))
    pixels = np.random.default_rng(0).integers(0, 900, (6, 200, 300), np.uint16)
    tifffile.imwrite(tmp_path / "real.tif", pixels)
    tab = dock("Simulate")
    (real,) = window.open(tmp_path / "real.tif", plugin="napari")
    type_in(tab.settings.sliders.length.box, "6")
    click(tab.simulate_button)
    finish(tab)
    assert window.dims.nsteps[0] == 6
    assert np.array_equal(real.extent.world[:, 1:], window.layers["spot"].extent.world[:, 1:])

    compare = dock("Compare")
    tick_only(compare, "laptrack")
    compare.setup.scoring.linking_only.value = True
    click(compare.compare_button)
    finish(compare)
    assert compare.verdict.text().startswith("laptrack scores")
    assert np.array_equal(window.layers["laptrack result"].scale, real.scale)
    compare.setup.options.expand(animate=False)
    qtbot.wait(10)
    assert_fits_a_laptop(compare)
    assert real.scale.tolist() == [1, 1, 1] and notifications == []


@pytest.mark.slow
def test_reopening_a_saved_run(window, finish, small_run, tmp_path, monkeypatch):
    small_run.save(folder := tmp_path / "earlier")
    stored = small_run.movie[:, 0].compute()
    monkeypatch.setattr("napari_bdm.imaging.microscope.Microscope.movie", pytest.fail)
    monkeypatch.setattr("napari_bdm.plugin.simulate.widget.preload", lambda: None)
    window.open([folder / "movie.ome.tif", folder / "tracks.csv"], plugin="napari-bdm")
    (dock,) = window.window.dock_widgets.values()
    finish(tab := dock.tab("Simulate"))
    assert len(window.layers) == 5 and tab.run is run_of(window.layers["true tracks"])
    assert tab.settings.scenario == small_run.scenario and tab.settings.name == "earlier"
    assert np.array_equal(window.layers["spot"].data.compute(), stored)

    light = picture_of(window, "spot") > 150
    rings = picture_of(window, "true spots") > 60
    assert light.any() and binary_fill_holes(rings)[light].all()

    bdm.save_scenario(other := bdm.load_scenario("zones"), tmp_path / "other.yaml")
    window.open(tmp_path / "other.yaml", plugin="napari-bdm")
    assert tab.settings.scenario == other


@pytest.mark.slow
def test_stacks_and_flat_movies_follow_each_other(
    window, finish, qtbot, notifications, monkeypatch
):
    def plays():
        start = window.dims.current_step[0]
        qtbot.waitUntil(lambda: window.dims.current_step[0] != start, timeout=PATIENCE_MS)

    small = {"acquisition.frames": 5, "acquisition.shape": [8, 30, 44], "cell": {"kind": "ellipse"}}
    stack = bdm.load_scenario("cell-3d").with_values(small)
    monkeypatch.setattr("napari_bdm.plugin.launch._FASTEST_FPS", 2)
    finish(tab := show_and_play(window, stack, "small"))
    first = tab.run
    assert window.dims.ndisplay == 3 and window.dims.axis_labels == ("t", "z", "y", "x")
    assert list(window.layers["endosome"].scale) == pytest.approx([1, 0.3, 0.12, 0.12])
    plays()
    assert window.screenshot(flash=False)[..., :3].max() > 150
    tab.settings.offer(bdm.load_scenario("brownian").with_values({"acquisition.frames": 5}), "b")
    click(tab.simulate_button)
    finish(tab)
    assert (window.dims.ndim, window.dims.ndisplay) == (3, 2)
    plays()
    monkeypatch.setattr("napari_bdm.run.simulation.simulate", lambda _: first)
    window.open_sample("napari-bdm", "cell-3d")
    finish(tab)
    assert window.dims.nsteps[:2] == (5, 8) and len(window.layers) == 5 and notifications == []
