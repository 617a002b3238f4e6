"""Descriptors in a narrow dock: one picture at a time, and a table in groups."""

import textwrap
from collections.abc import Callable, Container, Mapping, Sequence
from functools import partial
from typing import Any

from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from napari.utils.theme import get_theme
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QTableWidget, QTableWidgetItem, QWidget

from napari_bdm.plugin.qt.controls import column, drop_down, listen, offer_choices
from napari_bdm.tracks.description import Description
from napari_bdm.tracks.description_text import Key
from napari_bdm.tracks.figure import Sets, panels

Draw = Callable[[Figure], None]

_MARKED = QColor(235, 70, 70, 70)
_TITLE_LETTERS = 14
_ROW_PADDING_PX = 4
_NARROWEST_NAMES_PX = 100


def descriptor_pictures(
    descriptions: Sequence[Description], colours: Mapping[str, str] | None = None
) -> dict[str, Draw]:
    """Return a function that draws each descriptor, the mean squared displacement first."""
    if not descriptions:
        return {}
    sets = Sets(descriptions)
    if colours and sets.colours.keys() <= colours.keys():
        sets.colours = {regime: colours[regime] for regime in sets.colours}

    def draw(panel: Callable[..., Any], figure: Figure) -> None:
        panel(figure, 111)
        sets.legend(figure, columns=2)
        for axes in figure.axes:
            axes.set_title("")

    ordered = sorted(panels(sets).items(), key=lambda item: item[0] != "Mean squared displacement")
    return {name: partial(draw, panel) for name, panel in ordered}


class _Canvas(FigureCanvasQTAgg):
    def wheelEvent(self, event: Any) -> None:
        event.ignore()


class Pictures(QWidget):
    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self._viewer = viewer
        self._pictures: Mapping[str, Draw] = {}
        self.choice, self.canvas = drop_down([""]), _Canvas(Figure((3, 2.6), layout="constrained"))
        self.canvas.setMinimumSize(240, 250)
        self.setLayout(column(self.choice, self.canvas))
        self.choice.changed.connect(self._draw)
        listen(self, self._draw, viewer.events.theme)

    def show_pictures(self, pictures: Mapping[str, Draw]) -> None:
        """Offer some pictures by name. The chosen name stays if it is among them."""
        self._pictures = pictures
        with self.choice.changed.blocked():
            offer_choices(self.choice, [(name, name) for name in pictures])
        self._draw()

    def _draw(self, *_: Any) -> None:
        if not self._pictures:
            return
        figure, theme = self.canvas.figure, get_theme(self._viewer.theme)
        ink = theme.text.as_hex()
        figure.clear()
        self._pictures[self.choice.value](figure)
        figure.set_facecolor(theme.background.as_hex())
        for axes in figure.axes:
            axes.set(facecolor="none")
            axes.tick_params(which="both", colors=ink, labelsize=8, grid_alpha=0.4)
            for spine in axes.spines.values():
                spine.set_edgecolor(ink)
        for text in figure.findobj(Text):
            text.set(color=ink, fontsize=8)
        self.canvas.draw_idle()


class GroupedTable(QTableWidget):
    """A table whose rows stand under the titles of their groups. Long names wrap."""

    def __init__(self) -> None:
        super().__init__()
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setMinimumHeight(150)
        self.verticalHeader().hide()
        self.setShowGrid(False)
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.setHorizontalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setStyleSheet("QHeaderView::section { padding: 2px 4px; }")

    def show_rows(
        self, header: Sequence[str], rows: Mapping[Key, Sequence[str]], marked: Container[Key] = ()
    ) -> None:
        lines: dict[Key, list[str]] = {}
        for group in dict.fromkeys(group for group, _ in rows):
            lines[group, ""] = [group, *[""] * len(header)]
            lines |= {key: [key[1], *cells] for key, cells in rows.items() if key[0] == group}
        self.clearSpans()
        titles = ["", *(textwrap.fill(name, _TITLE_LETTERS) for name in header)]
        self.setRowCount(len(lines))
        self.setColumnCount(len(titles))
        self.setHorizontalHeaderLabels(titles)
        for line, (key, cells) in enumerate(lines.items()):
            for place, text in enumerate(cells):
                self.setItem(line, place, _cell(text, place > 0, not key[1], key in marked))
            if not key[1] and header:
                self.setSpan(line, 0, 1, len(titles))
        self.resizeColumnsToContents()
        self._fit()

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        """Give the names the width that the numbers leave, and each row the height it needs."""
        numbers = sum(self.columnWidth(place) for place in range(1, self.columnCount()))
        self.setColumnWidth(0, max(self.viewport().width() - numbers, _NARROWEST_NAMES_PX))
        for line in range(self.rowCount()):
            self.setRowHeight(line, self.sizeHintForRow(line) + _ROW_PADDING_PX)


def _cell(text: str, is_number: bool, is_title: bool, is_marked: bool) -> QTableWidgetItem:
    item = QTableWidgetItem(text)
    font = item.font()
    font.setBold(is_title)
    item.setFont(font)
    if is_number:
        item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
    if is_marked:
        item.setBackground(_MARKED)
    return item
