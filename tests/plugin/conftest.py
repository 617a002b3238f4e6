"""Real windows. pytest-xvfb gives them a screen where there is none."""

import gc

import pytest
from npe2 import PluginManifest

import napari_bdm as bdm

PATIENCE_MS = 120_000  # The first run ever compiles the kernels.


@pytest.fixture(autouse=True)
def _no_waiting(monkeypatch):
    """Skip the pause that is meant for typing, and let a forecast finish on a slow machine."""
    monkeypatch.setattr("napari_bdm.plugin.simulate.settings._PAUSE_MS", 0)
    monkeypatch.setattr("napari_bdm.plugin.qt.jobs._POLL_MS", 5)
    monkeypatch.setattr("napari_bdm.plugin.simulate.forecast._TRIAL_S", PATIENCE_MS / 1000)


@pytest.fixture
def viewer(npe2pm, make_napari_viewer):
    """A napari window that is not shown, with no other plugin than ours."""
    # napari collects garbage whenever a layer comes or goes; this spares it all older objects.
    gc.collect()
    gc.freeze()
    viewer = make_napari_viewer()
    npe2pm.register(PluginManifest.from_distribution("napari-bdm"))
    return viewer


@pytest.fixture
def window(viewer, qtbot):
    """The same viewer, shown on a laptop's screen."""
    viewer.window.resize(1366, 768)
    viewer.show()
    qtbot.wait(10)
    return viewer


@pytest.fixture
def dock(viewer):
    """Opens a tab by its name, and returns the tab's widget."""
    from napari_bdm.plugin.dock import open_tab

    return lambda name: open_tab(viewer, name)


@pytest.fixture
def tabs(model, qtbot):
    """Does as `dock` does on `model`, with a bare frame in place of napari's window."""
    from qtpy.QtWidgets import QDockWidget

    from napari_bdm.plugin.dock import dock_of

    def open_tab(name):
        if (dock := dock_of(model)).parent() is None:
            frame.setWidget(dock)
        return dock.show_tab(name)

    qtbot.addWidget(frame := QDockWidget())
    return open_tab


@pytest.fixture
def finish(qtbot):
    """Waits until a `JobBar`, or anything else with `busy`, has delivered its result."""
    return lambda bar: qtbot.waitUntil(lambda: not bar.busy, timeout=PATIENCE_MS)


@pytest.fixture(scope="session")
def small_run():
    """Twelve frames of 200 × 300 pixels, with about 15 bright spots."""
    return bdm.simulate(bdm.load_scenario("brownian").with_values({"acquisition.frames": 12}))


@pytest.fixture
def model():
    """A viewer without a window, which is far quicker where nothing has to be drawn."""
    from napari.components import ViewerModel

    return ViewerModel()


@pytest.fixture
def brownian_first(monkeypatch):
    """Spare a test the form of the default preset, which it would replace at once."""
    monkeypatch.setattr("napari_bdm.plugin.simulate.settings.DEFAULT_PRESET", "brownian")


@pytest.fixture
def widget(model, qtbot, finish, brownian_first):
    """The Simulate tab on `model`, with eight frames of the preset brownian."""
    from napari_bdm.plugin.simulate.widget import SimulateWidget

    widget = SimulateWidget(model)
    qtbot.addWidget(widget)
    widget.settings.offer(bdm.load_scenario("brownian").with_values({"acquisition.frames": 8}), "b")
    finish(widget)
    return widget


@pytest.fixture
def notifications():
    """The warnings and errors that napari shows in the corner of its window."""
    from napari.utils.notifications import notification_manager

    def note(event):
        if str(event.severity) in ("warning", "error"):
            messages.append(event.message)

    messages = []
    notification_manager.notification_ready.connect(note)
    yield messages
    notification_manager.notification_ready.disconnect(note)
