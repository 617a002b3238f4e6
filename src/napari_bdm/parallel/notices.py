"""Gathers a task's notices, so that a thousand tasks do not each repeat them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from napari_bdm.errors import Notice

_notices: ContextVar[list[str] | None] = ContextVar("notices", default=None)


def divert_notices() -> None:
    """From now on, a notice raised within `gathered` goes to its list."""
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
        if issubclass(category, Notice) and (notices := _notices.get()) is not None:
            notices.append(str(message))
        else:
            show_other(message, category, *rest, **more)

    warnings.showwarning = show
    warnings.simplefilter("always", Notice)


@contextmanager
def gathered() -> Iterator[list[str]]:
    notices: list[str] = []
    token = _notices.set(notices)
    try:
        yield notices
    finally:
        _notices.reset(token)
