"""How long work reports its progress, and how it is cancelled."""

from collections.abc import Callable

Progress = Callable[[int, int], None]
"""Called with (done, total). An exception that it raises stops the work and leaves no trace."""


class Cancelled(Exception):
    """Raised by a progress callback to stop the work."""


def silent(done: int, total: int) -> None:
    """The progress callback that shows nothing."""
