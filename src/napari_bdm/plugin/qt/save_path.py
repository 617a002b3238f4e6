"""Asking for the name of a file to save."""

import re
from collections.abc import Iterable
from pathlib import Path

from qtpy.QtWidgets import QFileDialog, QMessageBox, QWidget

from napari_bdm.errors import InputError
from napari_bdm.plugin.io.writing import with_ending


def ask_save_path(
    parent: QWidget, title: str, name: str, filters: Iterable[str]
) -> tuple[Path | None, str]:
    """Return a path that may be overwritten, or None, and the chosen one of Qt's name filters.

    A name with none of the filters' endings gets that of the chosen filter.
    """
    offered = ";;".join(filters)
    name, chosen = QFileDialog.getSaveFileName(parent, title, name, offered)
    endings = tuple(re.findall(r"\*(\.\w+)", chosen + offered))
    try:
        return with_ending(Path(name), endings) if name else None, chosen
    except InputError:  # It exists with the ending, which the dialog has not asked about.
        path, buttons = Path(name + endings[0]), QMessageBox.StandardButton
        question = f"{path.name} already exists. Do you want to replace it?"
        answer = QMessageBox.question(parent, title, question, buttons.Yes | buttons.No, buttons.No)
        return path if answer == buttons.Yes else None, chosen
