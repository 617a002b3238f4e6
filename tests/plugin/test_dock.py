"""One dock with a tab for each job."""

import gc
import subprocess
import sys

import pytest
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDockWidget

import napari_bdm as bdm
from napari_bdm.plugin.dock import TABS, TITLE, SimulateEntry, dock_of
from napari_bdm.plugin.io import sample_data
from tests.plugin.driving import assert_fits_a_laptop, choose_in_menu, click, close_dock, type_in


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


@pytest.mark.usefixtures("brownian_first")
@pytest.mark.slow
def test_closing_the_dock_stops_its_work_and_keeps_its_settings(window, dock, qtbot):
    tab = dock("Simulate")
    type_in(tab.settings.sliders.length.box, "50000")
    click(tab.simulate_button)
    assert tab.bar.busy and not tab.simulate_button.enabled
    close_dock(window)
    assert not tab.bar.busy and not window.layers
    del tab
    qtbot.wait(10)
    gc.collect()
    assert not dock_of(window).isVisible()
    tab = choose_in_menu(window, "Simulate").tab("Simulate")
    qtbot.waitUntil(tab.isVisible)
    assert tab.settings.scenario.acquisition.frames == 50000
    close_dock(window)
    qtbot.wait(10)
    assert dock("Simulate") is tab
    qtbot.waitUntil(tab.isVisible)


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
