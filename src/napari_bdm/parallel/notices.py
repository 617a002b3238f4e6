"""Gathers a task's notices, so that a thousand tasks do not each repeat them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from napari_bdm.errors import Notice, route_notices

_notices: ContextVar[list[str] | None] = ContextVar("notices", default=None)


def divert_notices() -> None:
    """From now on, a notice raised within `gathered` goes to its list."""
    route_notices(_gather)
    warnings.simplefilter("always", Notice)


def _gather(message: str) -> bool:
    if (notices := _notices.get()) is not None:
        notices.append(message)
    return notices is not None


@contextmanager
def gathered() -> Iterator[list[str]]:
    notices: list[str] = []
    token = _notices.set(notices)
    try:
        yield notices
    finally:
        _notices.reset(token)
