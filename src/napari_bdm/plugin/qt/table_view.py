"""A sortable view of a pandas table, however long."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from qtpy.QtWidgets import QAbstractItemView, QTableView

from napari_bdm.plugin.qt.controls import tooltip

Role = Qt.ItemDataRole
_ROW_PX = 22


class _Model(QAbstractTableModel):
    def __init__(self, parent: Any, headings: Mapping[str, Mapping[str, str]], digits: int) -> None:
        super().__init__(parent)
        self.table = pd.DataFrame()
        self._headings, self._digits = headings, digits

    def rowCount(self, parent: Any = None) -> int:
        return len(self.table)

    def columnCount(self, parent: Any = None) -> int:
        return self.table.shape[1]

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> Any:
        if role not in (Role.DisplayRole, Role.ToolTipRole):
            return None
        value = self.table.iat[index.row(), index.column()]
        if role == Role.ToolTipRole:
            return tooltip(value) if isinstance(value, str) else None
        if pd.isna(value):
            return "–"
        return f"{value:.{self._digits}f}" if isinstance(value, float) else str(value)

    def headerData(self, section: int, orientation: Any, role: int = Role.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= self.columnCount():
            return None
        key = self.table.columns[section]
        about = self._headings.get(key, {})
        if role == Role.DisplayRole:
            return about.get("label", key.replace("_", " ").capitalize())
        return tooltip(about.get("meaning", "")) if role == Role.ToolTipRole else None

    def sort(self, column: int, order: Any = Qt.SortOrder.AscendingOrder) -> None:
        if not 0 <= column < self.columnCount():
            return
        self.layoutAboutToBeChanged.emit()
        before = self.table.index
        rising = order == Qt.SortOrder.AscendingOrder
        self.table = self.table.sort_values(
            self.table.columns[column], ascending=rising, kind="stable"
        )
        for index in self.persistentIndexList():  # The selection stays on its row.
            row = self.table.index.get_loc(before[index.row()])
            self.changePersistentIndex(index, self.index(row, index.column()))
        self.layoutChanged.emit()


class TableView(QTableView):
    """Emits `chosen` with the index label of the row that the user picks."""

    chosen = Signal(object)

    def __init__(
        self, headings: Mapping[str, Mapping[str, str]], digits: int = 3, widest_px: int = 150
    ) -> None:
        super().__init__()
        self._widest_px = widest_px
        self._model = _Model(self, headings, digits)
        self.setModel(self._model)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setWordWrap(False)
        self.setSortingEnabled(True)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(_ROW_PX)
        self.horizontalHeader().setResizeContentsPrecision(50)
        self.horizontalHeader().setHighlightSections(False)
        self.selectionModel().selectionChanged.connect(self._announce)

    @property
    def table(self) -> pd.DataFrame:
        """In the order shown."""
        return self._model.table

    def show_table(self, table: pd.DataFrame) -> None:
        self._model.beginResetModel()
        self._model.table = table
        self._model.endResetModel()
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.resizeColumnsToContents()
        for column in range(table.shape[1]):
            self.setColumnWidth(column, min(self.columnWidth(column), self._widest_px))

    def fit_rows(self, most: int) -> None:
        """Be just as tall as the rows, up to `most` of them."""
        edges = self.horizontalHeader(), self.horizontalScrollBar()
        rows = min(len(self.table), most) * self.verticalHeader().defaultSectionSize()
        self.setFixedHeight(rows + sum(edge.sizeHint().height() for edge in edges) + 4)

    def _announce(self, *_: Any) -> None:
        if rows := self.selectionModel().selectedRows():
            self.chosen.emit(self.table.index[rows[0].row()])
