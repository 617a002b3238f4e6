"""What a tracker's errors do to the biology: a sentence, and the measurements beside the truth."""

import pandas as pd
from qtpy.QtWidgets import QWidget

from napari_bdm.evaluate.biology import Biology, biology_parts
from napari_bdm.plugin.qt.controls import Message, column
from napari_bdm.plugin.qt.table_view import TableView

_HEADINGS = {"true": {"meaning": "measured in the same way on the true tracks"}}
_WIDEST_NAME_PX = 210


class BiologyView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.summary, self.table = Message(), TableView(_HEADINGS, widest_px=_WIDEST_NAME_PX)
        self.table.setSortingEnabled(False)
        self.setLayout(column(self.summary, self.table))
        self.layout().addStretch()

    def show_biology(self, biology: Biology | None, otherwise: str = "") -> None:
        self.summary.say(biology.summary if biology else otherwise)
        rows = biology_parts({"found": biology})[0][1:] if biology else []
        self.table.show_table(pd.DataFrame(rows, columns=["quantity", "true", "found"]))
        self.table.fit_rows(len(rows))
        self.table.setVisible(bool(rows))
