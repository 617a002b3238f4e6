"""What a user's hands do."""

from napari._app_model import get_app_model
from qtpy.QtCore import QEvent, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QPushButton, QScrollArea

from napari_bdm.plugin.dock import dock_of


def type_in(box, text):
    box.selectAll()
    QTest.keyClick(box, Qt.Key.Key_Delete)
    box.insert(text)
    QTest.keyClick(box, Qt.Key.Key_Return)


def entry_at(settings, *location):
    found, entry = settings.form.find(location)
    assert found == location
    return entry


def type_at(settings, location, text):
    editor = entry_at(settings, *location).reveal()
    type_in(getattr(editor, "number", editor).box, text)


def click(button):
    QTest.mouseClick(getattr(button, "native", button), Qt.MouseButton.LeftButton)


def move_mouse(widget, place):
    at, none = QPointF(place), Qt.MouseButton.NoButton
    keys = none, none, Qt.KeyboardModifier.NoModifier
    event = QMouseEvent(QEvent.Type.MouseMove, at, widget.mapToGlobal(at), *keys)
    QApplication.sendEvent(widget, event)


def button_in(parent, text):
    return next(one for one in parent.findChildren(QPushButton) if one.text() == text)


def pick(box, text):
    box = getattr(box, "native", box)
    index = box.findText(text)
    assert index >= 0
    box.setCurrentIndex(index)
    box.activated.emit(index)


def choose_in_menu(viewer, name):
    """Trigger Plugins > BDM simulator > name, and return the dock."""
    commands, older_id = get_app_model().commands, f"napari-bdm:{name}"  # As napari 0.6 has it.
    commands.execute_command(
        older_id if older_id in commands else f"napari-bdm.{name.lower()}"
    ).result()
    (dock,) = viewer.window.dock_widgets.values()
    return dock


def close_dock(viewer):
    """Press the dock's ×, and let Qt delete what is to be deleted."""
    if hasattr(viewer, "window"):
        (dock,) = viewer.window.dock_widgets.values()
        dock.parent().destroyOnClose()
    else:
        dock_of(viewer).setParent(None)
    delete_discarded()


def delete_discarded():
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def assert_fits_a_laptop(tab):
    assert tab.window().width() <= 1366 and tab.window().height() <= 768 and tab.width() <= 420
    for area in filter(QScrollArea.isVisible, tab.findChildren(QScrollArea)):
        assert area.widget().width() <= area.viewport().width(), tab


def tick_only(compare_tab, *starts):
    trackers = compare_tab.setup.trackers
    for item in map(trackers.item, range(trackers.count())):
        is_ticked = item.text().startswith(starts)
        item.setCheckState(Qt.CheckState.Checked if is_ticked else Qt.CheckState.Unchecked)


def save_as(simulate_tab, folder, finish):
    """Press Save movie…, name the folder and press Save. Return what the dialog warned of."""
    click(simulate_tab.save_button)
    finish(simulate_tab)
    dialog = simulate_tab.save_dialog
    dialog.folder.value, warning = str(folder), dialog.pending.text()
    click(dialog.save_button)
    finish(simulate_tab)
    return warning
