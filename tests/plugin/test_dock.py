"""One dock with a tab for each job, which leaves nothing behind."""

import subprocess
import sys

import pytest
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDockWidget

import napari_bdm as bdm
from napari_bdm.plugin.dock import TABS, TITLE, SimulateEntry
from napari_bdm.plugin.io import sample_data
from tests.plugin.driving import assert_fits_a_laptop, choose_in_menu, click, close_dock, type_in


def listeners(viewer):
    groups = viewer.layers.events, viewer.dims.events, viewer.cursor.events
    emitters = [*groups, *(one for group in groups for one in group.emitters.values())]
    callbacks = (one for emitter in emitters for one in emitter.callbacks)
    owners = (one[0]() if isinstance(one, tuple) else one for one in callbacks)
    return [one for one in owners if getattr(one, "__module__", "").startswith("napari_bdm")]


def test_each_menu_entry_opens_its_tab_in_the_one_dock_which_fits_a_laptop(window, qtbot):
    main = window.window._qt_window
    dock = choose_in_menu(window, "Compare")
    main.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, dock.parent())
    choose_in_menu(window, "Compare")
    qtbot.wait(10)
    assert main.dockWidgetArea(dock.parent()) == Qt.DockWidgetArea.LeftDockWidgetArea
    main.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock.parent())
    for name in TABS:
        assert choose_in_menu(window, name) is dock
        qtbot.wait(10)
        assert dock.tabText(dock.currentIndex()) == name and dock.tab(name).isVisible()
        assert_fits_a_laptop(dock)
    assert dock.tabBar().sizeHint().width() <= dock.width()
    frames = [one for one in main.findChildren(QDockWidget) if one.isVisible()]
    assert [one.windowTitle() for one in frames].count(TITLE) == 1


@pytest.mark.slow
def test_closing_the_dock_stops_its_work_and_leaves_nothing_connected(viewer, dock, finish, qtbot):
    for name in TABS:
        dock(name)
    tab = dock("Simulate")
    tab.settings.offer(bdm.load_scenario("brownian").with_values({"acquisition.frames": 3}), "b")
    click(tab.simulate_button)
    finish(tab)
    layers = list(viewer.layers)
    type_in(tab.settings.sliders.length.box, "50000")
    click(tab.simulate_button)
    assert tab.bar.busy and not tab.simulate_button.enabled
    close_dock(viewer)
    assert not tab.bar.busy and list(viewer.layers) == layers
    assert {type(one).__name__ for one in listeners(viewer)} == {"RunDisplay"}
    viewer.layers.clear()
    assert listeners(viewer) == []


def test_a_tab_is_imported_only_when_it_is_opened():
    code = "import sys, napari_bdm.plugin.dock; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "pandas", "napari_bdm.scenario"} & set(modules)


def test_an_old_napari_gets_a_sentence(model, qapp, monkeypatch):
    monkeypatch.setattr("napari_bdm.plugin.compat.version", lambda _: "0.5.6")
    sentence = r"needs napari 0.6.6 or newer, and this is napari 0.5.6"
    assert sentence in SimulateEntry(model).text()
    with pytest.raises(bdm.InputError, match=sentence):
        sample_data.brownian()
