"""Asking for the name of a file to save."""

import re
from collections.abc import Iterable
from pathlib import Path

from qtpy.QtWidgets import QFileDialog

from napari_bdm.errors import InputError
from napari_bdm.plugin.io.writing import with_ending
from napari_bdm.plugin.qt.controls import Message


def ask_save_path(
    message: Message, title: str, name: str, filters: Iterable[str]
) -> tuple[Path | None, str]:
    """Return a path that may be overwritten, or None, and the chosen one of Qt's name filters.

    A name with none of the filters' endings gets that of the chosen filter. Errors go to `message`.
    """
    offered = ";;".join(filters)
    name, chosen = QFileDialog.getSaveFileName(message.parentWidget(), title, name, offered)
    endings = tuple(re.findall(r"\*(\.\w+)", chosen + offered))
    try:
        return with_ending(Path(name), endings) if name else None, chosen
    except InputError as error:
        message.say(str(error), "error")
        return None, chosen
