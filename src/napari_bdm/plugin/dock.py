"""The plugin's one dock, with a tab for each job. A tab is built when it is first needed."""

from __future__ import annotations

import weakref
from contextlib import suppress
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from qtpy.QtCore import QEvent, Qt, QTimer, Signal
from qtpy.QtWidgets import (
    QDockWidget,
    QLabel,
    QLineEdit,
    QSizePolicy,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from napari_bdm.errors import InputError
from napari_bdm.plugin.compat import main_window, require_napari, unwrapped

if TYPE_CHECKING:
    from napari_bdm.plugin.movie.choice import MovieChoice
    from napari_bdm.scenario import Scenario

TITLE = "BDM simulator"
TABS = ("Simulate", "Compare", "Describe", "Calibrate", "Track", "Dataset")

_WIDTH_PX = 385
_docks: weakref.WeakKeyDictionary[Any, weakref.ref[Dock]] = weakref.WeakKeyDictionary()


class Dock(QTabWidget):
    """Closing it cancels the work of all tabs. Their settings and results are kept."""

    shown = Signal()

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self._viewer = viewer
        self._tabs: dict[str, Any] = {}
        self._earlier_place: tuple[Any, bool, Any] | None = None
        self._restorer = QTimer(self, singleShot=True)
        self._restorer.timeout.connect(self._restore_place)
        for name in TABS:
            page = QWidget()
            QVBoxLayout(page).setContentsMargins(4, 6, 4, 4)
            self.addTab(page, name)
        self.setMinimumWidth(_WIDTH_PX)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.setUsesScrollButtons(False)
        self.tabBar().setStyleSheet("QTabBar::tab { padding: 4px 3px; }")
        # napari draws an unticked box of a list in the colour of the list.
        self.setStyleSheet("QListWidget::indicator:unchecked { border: 1px solid gray; }")
        self.currentChanged.connect(lambda index: self.tab(TABS[index]))
        _docks[viewer] = weakref.ref(self)

    def tab(self, name: str) -> Any:
        """Return the widget of a tab, without bringing it to the front."""
        if name not in self._tabs:
            self._tabs[name] = tab = self._build(name)
            self.widget(TABS.index(name)).layout().addWidget(tab)
            tab.bar.delivered.connect(self._keep_movie_in_view)
            for box in tab.findChildren(QLineEdit):
                box.textEdited.connect(tab.bar.clear_error)
        return self._tabs[name]

    def show_tab(self, name: str) -> Any:
        """Bring a tab to the front, and return its widget."""
        self.setCurrentIndex(TABS.index(name))
        return self.tab(name)

    def leave_frame(self) -> None:
        """Step out of napari's dock frame, because napari is about to make another."""
        if isinstance(frame := self.parent(), QDockWidget):
            area = frame.parent().dockWidgetArea(frame)
            self._earlier_place = area, frame.isFloating(), frame.geometry()
            self._viewer.window.remove_dock_widget(frame)

    def event(self, event: Any) -> bool:
        if event.type() == QEvent.Type.ParentChange:
            self._on_new_parent(self.parent())
        elif event.type() == QEvent.Type.Show:
            self.shown.emit()
        return super().event(event)

    def _on_new_parent(self, frame: Any) -> None:
        if isinstance(frame, QDockWidget):
            # Under the name of a menu entry, that entry would hide the dock and not show its tab.
            frame.name = TITLE
            frame.setWindowTitle(TITLE)
            frame.setObjectName(TITLE)
            self._restorer.start(0)
        elif frame is None and self._earlier_place is None:
            # napari closes a dock by taking the widget out of it.
            for tab in self._tabs.values():
                tab.bar.cancel()
            if (window := main_window(self._viewer)) is None:
                _docks.pop(self._viewer, None)
                self.deleteLater()
            else:
                QTimer.singleShot(0, partial(self._wait_in, window))

    def _wait_in(self, window: QWidget) -> None:
        """As the window's hidden child, the closed dock lives as long as the window does."""
        with suppress(RuntimeError):  # The window is gone already.
            if self.parent() is None:
                self.setParent(window)

    def _restore_place(self) -> None:
        place, self._earlier_place = self._earlier_place, None
        if place is None or not isinstance(frame := self.parent(), QDockWidget):
            return
        (area, is_floating, geometry), window = place, frame.parent()
        if area not in (window.dockWidgetArea(frame), Qt.DockWidgetArea.NoDockWidgetArea):
            window.addDockWidget(area, frame)
        if is_floating:
            frame.setFloating(True)
            frame.setGeometry(geometry)
        else:
            window.resizeDocks([frame], [geometry.width()], Qt.Orientation.Horizontal)

    def _build(self, name: str) -> QWidget:
        """Each tab is imported here, so that opening one does not wait for the others."""
        if name == "Simulate":
            from napari_bdm.plugin.simulate.widget import SimulateWidget

            return SimulateWidget(self._viewer)
        if name == "Compare":
            from napari_bdm.plugin.compare.widget import CompareWidget

            return CompareWidget(self._viewer, lambda: self.show_tab("Track").add_spots())
        if name == "Describe":
            from napari_bdm.plugin.describe.widget import DescribeWidget

            return DescribeWidget(self._viewer)
        if name == "Calibrate":
            from napari_bdm.plugin.calibrate.widget import CalibrateWidget

            return CalibrateWidget(self._viewer, self._movie, self._offer_scenario)
        if name == "Track":
            from napari_bdm.plugin.track.widget import TrackWidget

            return TrackWidget(self._viewer, self._movie, self)
        from napari_bdm.plugin.dataset.widget import DatasetWidget

        return DatasetWidget(self._viewer, lambda: self.tab("Simulate").settings.scenario)

    @cached_property
    def _movie(self) -> MovieChoice:
        from napari_bdm.plugin.movie.choice import MovieChoice

        def is_in_use() -> bool:
            return self.isVisible() and TABS[self.currentIndex()] in ("Calibrate", "Track")

        movie = MovieChoice(self._viewer, is_in_use)
        self.currentChanged.connect(movie.show_soon)
        self.shown.connect(movie.show_soon)
        return movie

    def _keep_movie_in_view(self) -> None:
        """A run that another tab has just shown must not pass for the Track tab's movie."""
        if TABS[self.currentIndex()] == "Track":
            self._movie.bring_into_view()

    def _offer_scenario(self, scenario: Scenario, name: str) -> None:
        self.tab("Simulate").settings.offer(scenario, name)


def open_tab(viewer: Any, name: str) -> Any:
    """Open the dock if need be, bring a tab to the front, and return the tab's widget."""
    require_napari()
    viewer = unwrapped(viewer)
    dock = dock_of(viewer)
    tab = dock.show_tab(name)
    if not isinstance(dock.parent(), QDockWidget):
        viewer.window.add_dock_widget(dock, name=TITLE, area="right")
    dock.parent().show()
    dock.parent().raise_()
    return tab


def dock_of(viewer: Any) -> Dock:
    """Return the viewer's dock, or a new one that is not in the window yet."""
    dock = _docks[viewer]() if viewer in _docks else None
    return Dock(viewer) if dock is None else dock


class _MenuEntry(QWidget):
    """What napari calls for an entry of its Plugins menu. It gets the one dock, on this tab.

    It is a class because napari hands the viewer to classes only.
    """

    TAB: str

    def __new__(cls, napari_viewer: Any) -> Any:
        try:
            require_napari()
        except InputError as error:
            return QLabel(str(error), wordWrap=True)
        dock = dock_of(unwrapped(napari_viewer))
        dock.show_tab(cls.TAB)
        dock.leave_frame()
        return dock

    def __init__(self, napari_viewer: Any) -> None:
        """napari reads this signature."""


class SimulateEntry(_MenuEntry):
    TAB = "Simulate"


class CompareEntry(_MenuEntry):
    TAB = "Compare"


class DescribeEntry(_MenuEntry):
    TAB = "Describe"


class CalibrateEntry(_MenuEntry):
    TAB = "Calibrate"


class TrackEntry(_MenuEntry):
    TAB = "Track"


class DatasetEntry(_MenuEntry):
    TAB = "Dataset"
