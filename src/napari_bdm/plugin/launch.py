"""Opening napari with the dock, and a movie playing."""

from pathlib import Path
from typing import Any

import napari
from qtpy.QtWidgets import QApplication

from napari_bdm.plugin.compat import play, require_napari
from napari_bdm.plugin.dock import open_tab
from napari_bdm.plugin.layers.metadata import origins_in, shown_run
from napari_bdm.run.run import Run
from napari_bdm.scenario import Scenario

_SLOWEST_FPS, _FASTEST_FPS = 5, 20
_WINDOW_PX, _TITLE_BAR = (1366, 800), 32


def launch(subject: Scenario | Run, name: str, folder: Path | None = None) -> None:
    """Open the window, and return when it is closed."""
    require_napari()
    viewer = napari.Viewer(title="napari-bdm")
    _make_room(viewer)
    show_and_play(viewer, subject, name, folder)
    napari.run()


def show_and_play(
    viewer: Any, subject: Scenario | Run, name: str, folder: Path | None = None
) -> Any:
    """Show a saved run, or simulate a scenario, and play it. Return the Simulate tab."""
    tab = open_tab(viewer, "Simulate")
    if isinstance(subject, Run):
        from napari_bdm.plugin.layers.convert import run_layers
        from napari_bdm.plugin.layers.display import show_run

        QApplication.processEvents()  # The view is fitted to the room that the dock leaves.
        show_run(viewer, run_layers(subject, name, folder))
        _play(viewer)
        return tab

    def play_demo() -> None:
        for origin in origins_in(viewer.layers):
            origin.is_demo = True
        _play(viewer)

    tab.settings.offer(subject, name)
    tab.simulate(on_shown=play_demo)
    return tab


def _make_room(viewer: Any) -> None:
    """In napari's first window, the dock would leave little room for the movie."""
    screen = QApplication.primaryScreen().availableGeometry()
    width = min(screen.width(), _WINDOW_PX[0])
    height = min(screen.height() - _TITLE_BAR, _WINDOW_PX[1])
    if viewer.window.geometry()[2] < width:
        left, top = screen.center().x() - width // 2, screen.center().y() - height // 2
        viewer.window.set_geometry(left + 1, top + _TITLE_BAR // 2, width, height)


def _play(viewer: Any) -> None:
    if (run := shown_run(viewer)) is not None:
        acquisition = run.scenario.acquisition
        fps = min(max(round(2 / acquisition.interval_s), _SLOWEST_FPS), _FASTEST_FPS)
        play(viewer, viewer.dims.ndim - len(acquisition.shape) - 1, fps)
