"""What a user's hands do."""

from qtpy.QtCore import QEvent, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QPushButton


def type_in(box, text):
    box.selectAll()
    QTest.keyClick(box, Qt.Key.Key_Delete)
    box.insert(text)
    QTest.keyClick(box, Qt.Key.Key_Return)


def entry_at(widget, *location):
    found, entry = widget.form.find(location)
    assert found == location
    return entry


def editor_at(widget, *location):
    return entry_at(widget, *location).reveal()


def type_at(widget, location, text):
    editor = editor_at(widget, *location)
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
    index = box.findText(text)
    assert index >= 0
    box.setCurrentIndex(index)
    box.activated.emit(index)


def open_everything(widget):
    for _, entry in widget.form.walk():
        entry.reveal()
