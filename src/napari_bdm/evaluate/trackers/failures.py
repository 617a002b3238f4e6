"""Tells a tracker's failure, which is reported, from a cancellation, which stops the work."""

from collections.abc import Iterator
from contextlib import contextmanager

from napari_bdm.errors import InputError
from napari_bdm.progress import Progress

FAILURES = (Exception, SystemExit)


class _ProgressError(BaseException):
    """Carries the progress callback's exception past the handlers of `FAILURES`."""


@contextmanager
def shielded(progress: Progress) -> Iterator[Progress]:
    """Give a callback whose exception nothing catches before it leaves this context."""

    def report(done: int, total: int) -> None:
        try:
            progress(done, total)
        except Exception as error:
            raise _ProgressError(error) from None

    try:
        yield report
    except _ProgressError as stop:
        raise stop.args[0] from None


def failure_text(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


@contextmanager
def blamed(name: str) -> Iterator[None]:
    """Turn a tracker's own exception into one message, for the command line."""
    try:
        yield
    except InputError:
        raise
    except FAILURES as error:
        raise InputError(f"{name} failed: {failure_text(error)}") from error
