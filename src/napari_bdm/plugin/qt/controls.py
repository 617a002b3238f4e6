"""Small controls that behave well in a narrow, scrolling dock, in any theme.

Buttons, check boxes and drop-down lists are magicgui's. The classes here do what it has no widget
for. Numbers are typed as text, because a spin box rounds 1e-4 to 0 and follows the locale.
"""

import html
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

from magicgui.widgets import ComboBox, PushButton
from qtpy.QtCore import QEvent, QObject, QSize, Qt, QTimer
from qtpy.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QMenu,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)
from superqt import QCollapsible

from napari_bdm.errors import InputError
from napari_bdm.plugin.messages import in_window_terms
from napari_bdm.plugin.numbers import exact_text, parse_number

Tone = Literal["plain", "notice", "error"]

TINY = 1e-9
"""The `low` of a `NumberBox` that takes any number above 0."""

# A tint under the theme's own text colour reads well on dark and on light.
_TINTS = {"notice": "230, 160, 20", "error": "235, 70, 70"}
_MAIN_BUTTON = """
QPushButton { background: #2f7de1; color: white; font-weight: bold; padding: 6px; }
QPushButton:hover { background: #4a92ee; }
QPushButton:disabled { background: rgba(128, 128, 128, 60); color: gray; border: 0; }
"""


class Message(QLabel):
    """Wrapped plain text that takes no room when it is empty, and never widens the dock.

    Errors and notices are rewritten by `in_window_terms`, with the labels in `controls`.
    """

    def __init__(self, text: str = "") -> None:
        super().__init__()
        self.controls: Mapping[str, str] = {}
        self.setWordWrap(True)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setMinimumWidth(1)
        self.say(text)

    def say(self, text: str, tone: Tone = "plain") -> None:
        self.tone = tone
        if tint := _TINTS.get(tone):
            text = in_window_terms(text, self.controls)
        style = f"background: rgba({tint}, 50); border-left: 3px solid rgb({tint}); padding: 3px;"
        self.setStyleSheet(f"QLabel {{ {style} }}" if tint else "")
        self.setText(text)
        if not text:
            self.hide()
        elif self.parentWidget() is not None:
            self.show()


class TextBox(QLineEdit):
    """Calls `edited` when the user has finished a change."""

    def __init__(self, text: str, edited: Callable[[], object]) -> None:
        super().__init__()
        self._edited = edited
        self.editingFinished.connect(self.commit)
        self.show_text(text)

    def show_text(self, text: str) -> None:
        self.setMaxLength(max(len(text) * 2, 32_767))
        self.setText(text)
        self.setCursorPosition(0)
        self._committed = text

    @property
    def is_being_edited(self) -> bool:
        return self.text() != self._committed

    def commit(self, *_: Any) -> None:
        if self.is_being_edited:
            self._committed = self.text()
            self._edited()


class NumberBox(QLineEdit):
    """A box for one number between `low` and `high`. Errors name it by `label`."""

    def __init__(
        self,
        label: str,
        value: float | None = None,
        *,
        low: float = 0,
        high: float = math.inf,
        whole: bool = False,
        placeholder: str = "",
        tip: str = "",
    ) -> None:
        super().__init__("" if value is None else exact_text([value]))
        self.label, self._low, self._high, self._is_whole = label, low, high, whole
        self.setPlaceholderText(placeholder)
        self.setToolTip(tooltip(tip))
        self.setAccessibleName(label)

    def number(self) -> Any:
        """Return the number, or None if the box is empty. Raises `InputError` for anything else."""
        return self.required() if self.text().strip() else None

    def required(self) -> Any:
        """Return the number. Raises `InputError` if there is none that fits."""
        try:
            value = parse_number(self.text())
        except InputError as error:
            raise InputError(f"“{self.label}”: {error}.") from None
        if not self._low <= value <= self._high or (self._is_whole and value % 1):
            what = "a whole number" if self._is_whole else "a number"
            low = "above 0" if 0 < self._low <= TINY else f"from {self._low:.10g}"
            high = f" up to {self._high:.10g}" if self._high < math.inf else ""
            raise InputError(f"“{self.label}”: type {what} {low}{high}, not {self.text().strip()}.")
        return value


class MenuButton(QPushButton):
    """Opens a menu of what `offers` returns then: for each text, an action or a submenu."""

    def __init__(self, text: str, offers: Callable[[], Mapping[str, Any]]) -> None:
        super().__init__(text)
        self.offers = offers
        self.setMenu(QMenu(self))
        self.menu().aboutToShow.connect(self._fill)

    def _fill(self) -> None:
        self.menu().clear()
        for submenu in self.menu().findChildren(QMenu):
            submenu.deleteLater()
        _fill_menu(self.menu(), self.offers())


def _fill_menu(menu: QMenu, offers: Mapping[str, Any]) -> None:
    for text, action in offers.items():
        if isinstance(action, Mapping):
            _fill_menu(menu.addMenu(text.replace("&", "&&")), action)
        else:
            item = menu.addAction(text.replace("&", "&&"))
            item.setEnabled(action is not None)
            item.triggered.connect(lambda *_, action=action: action())


class _WheelGuard(QObject):
    """Passes the wheel on to the scroll area, so that scrolling changes no value."""

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if is_wheel := event.type() == QEvent.Type.Wheel:
            event.ignore()
        return bool(is_wheel)


def drop_down(choices: Any, **options: Any) -> ComboBox:
    """Return a drop-down list that leaves the wheel to the scroll area, and never widens it."""
    box = ComboBox(choices=choices, **options)
    box.native.installEventFilter(_WheelGuard(box.native))
    box.native.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    box.native.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.native.setMinimumContentsLength(4)
    box.native.setMaxVisibleItems(20)
    return box


def offer_choices(box: ComboBox, offers: list[tuple[str, Any]], preferred: Any = None) -> None:
    """Replace a list's (text, value) pairs. It takes `preferred`, or keeps its value if it can.

    magicgui alone would keep the earlier order, and lose a choice whose text has changed.
    """
    before, values = box.value, [value for _, value in offers]
    with box.changed.blocked():
        box.choices = ()
        box.choices = offers
        box.value = next(one for one in (preferred, before, values[0]) if one in values)
    if box.value != before:
        box.changed.emit(box.value)


def push_button(text: str, action: Callable[[], object], tip: str = "") -> PushButton:
    control = PushButton(text=text, tooltip=tooltip(tip))
    control.native.clicked.connect(lambda *_: action())
    return control


def main_button(text: str, action: Callable[[], object], tip: str) -> PushButton:
    """Return the button that stands out as a tab's next step."""
    control = push_button(text, action, tip)
    control.native.setStyleSheet(_MAIN_BUTTON)
    return control


def listen(widget: QObject, callback: Callable[..., object], *emitters: Any) -> None:
    """Connect a callback to napari's events until the widget is destroyed."""

    def forward(event: Any) -> None:
        """napari 0.6 cannot disconnect a method of a Qt object that is being destroyed."""
        callback(event)

    for emitter in emitters:
        emitter.connect(forward)
    widget.destroyed.connect(lambda *_: [emitter.disconnect(forward) for emitter in emitters])


def follow_layers(
    widget: QObject, viewer: Any, callback: Callable[[], object], also: Iterable[str] = ()
) -> None:
    """Call back when a layer is added, removed or renamed, or on the events in `also`."""

    def on_event(event: Any) -> None:
        if event.type in ("inserted", "removed", "name", *also):
            callback()
        if event.type == "inserted":
            again.start(0)

    # The list does not report what other listeners do to a layer while it is being added.
    again = QTimer(widget, singleShot=True)
    again.timeout.connect(callback)
    listen(widget, on_event, viewer.layers.events)


def tooltip(text: str) -> str:
    """Rich text, which Qt wraps."""
    return f"<p>{html.escape(text)}</p>" if text else ""


def row(*parts: Any, stretch: Iterable[int] = ()) -> QHBoxLayout:
    layout = _filled(QHBoxLayout(), parts)
    for index, factor in enumerate(stretch):
        layout.setStretch(index, factor)
    return layout


def column(*parts: Any) -> QVBoxLayout:
    return _filled(QVBoxLayout(), parts)


def labelled(*controls: Any) -> QFormLayout:
    """Lay out number boxes and magicgui widgets in rows, each beside its `label`."""
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for control in controls:
        layout.addRow(control.label, native(control))
    return layout


def folded(title: str, content: QLayout) -> QCollapsible:
    """Hide rarely used controls behind a title that opens them."""
    # The arrow is part of the text, because superqt's icons ignore napari's theme.
    fold = QCollapsible(f"▸  {title}", expandedIcon=" ", collapsedIcon=" ")
    fold.toggled.connect(lambda is_open: fold.setText(f"{'▾' if is_open else '▸'}  {title}"))
    fold.toggleButton().setIconSize(QSize(0, 0))
    fold.addWidget(panel(content))
    fold.layout().setContentsMargins(0, 0, 0, 0)
    return fold


def native(control: Any) -> Any:
    """Return the Qt widget of a magicgui widget, and anything else as it is."""
    return getattr(control, "native", control)


def panel(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def scrolling(content: QWidget) -> QScrollArea:
    """Lets tall content scroll, where it would push the window off the screen."""
    area = QScrollArea()
    area.setWidget(content)
    area.setWidgetResizable(True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    # With wrapped text, a bar that comes and goes can end up over the content.
    area.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
    area.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
    return area


def _filled(layout: QBoxLayout, parts: Iterable[Any]) -> Any:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for part in parts:
        (layout.addLayout if isinstance(part, QLayout) else layout.addWidget)(native(part))
    return layout
