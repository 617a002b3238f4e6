"""Work off the GUI thread, with progress and cancel.

The worker thread never touches Qt. A timer polls its progress and result, so a widget may be
deleted at any moment.
"""

import atexit
import threading
import warnings
import weakref
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from qtpy.QtCore import QObject, QTimer, Signal
from qtpy.QtWidgets import QProgressBar, QWidget

from napari_bdm.errors import InputError, Notice, route_notices
from napari_bdm.plugin.messages import in_window_terms
from napari_bdm.plugin.qt.controls import Message, column, panel, push_button, row
from napari_bdm.progress import Cancelled, Progress

Work = Callable[[Progress], Any]

_POLL_MS = 20
_BAR_STEPS = 1000
_jobs: "weakref.WeakSet[Job]" = weakref.WeakSet()


class Job(threading.Thread):
    """A thread that runs one piece of work, and holds its progress, result and notices."""

    def __init__(self, work: Work) -> None:
        super().__init__(daemon=True)
        self._work = work
        self.is_cancelled = False
        self.fraction: float | None = None
        self.result: Any = None
        self.error: Exception | None = None
        self.notices: list[str] = []
        _jobs.add(self)

    def run(self) -> None:
        try:
            self.result = self._work(self._report)
        except Exception as error:
            self.error = error

    def cancel(self) -> None:
        self.is_cancelled = True

    def _report(self, done: int, total: int) -> None:
        if self.is_cancelled:
            raise Cancelled
        self.fraction = done / total if total else None


class Runner(QObject):
    """Runs one job at a time. A new one cancels the one before, whose result is dropped."""

    polled = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.job: Job | None = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)
        self._started = started = weakref.WeakSet[Job]()
        # This cannot be a method, because the object is gone when the signal comes.
        self.destroyed.connect(lambda *_: _cancel(started))

    def start(self, work: Work, ended: Callable[[Job], None]) -> None:
        self.cancel()
        self.job, self._ended = _started(work), ended
        self._started.add(self.job)
        self._timer.start(_POLL_MS)

    def cancel(self) -> None:
        if self.job is not None:
            self.job.cancel()
        self.job = None
        self._timer.stop()

    def _poll(self) -> None:
        self.polled.emit()
        if (job := self.job) is not None and not job.is_alive():
            self.cancel()
            self._ended(job)


class JobBar(QWidget):
    """A progress bar with Cancel while work runs, and a line for its errors and notices.

    If `notices` is given, the notices of all jobs gather there, where the next job leaves them.
    """

    busy_changed = Signal(bool)
    delivered = Signal()

    def __init__(self, notices: Message | None = None) -> None:
        super().__init__()
        self.message = Message()
        self._notices = notices
        self.progress_bar = QProgressBar(maximum=_BAR_STEPS)
        self.cancel_button = push_button("Cancel", self.cancel).native
        self._runner = Runner(self)
        self._runner.polled.connect(self._on_polled)
        self._row = panel(row(self.progress_bar, self.cancel_button, stretch=(1, 0)))
        self.setLayout(column(self._row, self.message))
        self._row.hide()

    @property
    def busy(self) -> bool:
        return self._runner.job is not None

    def start(
        self, label: str, work: Work, done: Callable[[Any], None], obsolete: Callable[[], str] = str
    ) -> None:
        """Call `work(progress)` on a thread, then `done(result)` on the GUI thread.

        `done` is not called after an error, a cancel, a newer `start`, or the widget's closing.
        The work is also cancelled once `obsolete` returns a reason, which is shown.
        """
        self._label, self._obsolete, self._was_shown = label, obsolete, self.window().isVisible()
        self.clear_message()
        self._runner.start(work, lambda job: self._finish(job, done))
        self._show_progress()
        self._set_busy(True)

    def cancel(self) -> None:
        if self.busy:
            self._runner.cancel()
            self._set_busy(False)
            self.message.say("Cancelled.")

    def clear_error(self, *_: Any) -> None:
        """Withdraw an error, since the user has changed what it may have been about."""
        if self.message.tone == "error":
            self.clear_message()

    def clear_message(self, *_: Any) -> None:
        self.message.say("")

    def deliver(self, job: Job, done: Callable[[Any], object]) -> None:
        """Hand a finished job's result to `done`, and show the errors and notices of both."""
        try:
            if job.error is not None:
                raise job.error
            if self._notices is not None:
                self.add_notices(job.notices)
            done(job.result)
        except Exception as error:
            self.message.say(error_text(error), "error")
            if not isinstance(error, InputError | OSError | MemoryError):
                raise  # napari shows the traceback.
        else:
            if self._notices is None:
                self.add_notices(job.notices)
            self.delivered.emit()

    def add_notices(self, notices: Sequence[str]) -> None:
        """Add these to what is said already, each only once."""
        place, gap = (self.message, "\n") if self._notices is None else (self._notices, "\n\n")
        if notices:
            new = (in_window_terms(notice, place.controls) for notice in notices)
            lines = dict.fromkeys([*place.text().split(gap), *new])
            place.say(gap.join(filter(None, lines)), "notice")

    def _on_polled(self) -> None:
        if self._was_shown and not self.window().isVisible():
            self.cancel()
        elif reason := self._obsolete():
            self.cancel()
            self.message.say(reason, "notice")
        self._show_progress()

    def _show_progress(self) -> None:
        if (job := self._runner.job) is not None:
            self.progress_bar.setValue(round((job.fraction or 0) * _BAR_STEPS))
            self.progress_bar.setFormat(
                f"{self._label}… %p%" if job.fraction else f"{self._label}…"
            )

    def _set_busy(self, busy: bool) -> None:
        self._row.setVisible(busy)
        self.busy_changed.emit(busy)

    def _finish(self, job: Job, done: Callable[[Any], None]) -> None:
        # Adding layers can hold the window up for seconds, and cannot be cancelled.
        self.cancel_button.setEnabled(False)
        self.progress_bar.setFormat("Showing the result…")
        self._row.repaint()
        try:
            self.deliver(job, done)
        finally:
            self.cancel_button.setEnabled(True)
            self._set_busy(self.busy)  # `done` may have started another job.


def run_quietly(work: Work) -> Any:
    """Do brief work, wait for it, and drop its notices. Its error is raised here."""
    job = _started(work)
    job.join()
    if job.error is not None:
        raise job.error
    return job.result


def _started(work: Work) -> Job:
    if route_notices(_give_to_job):
        warnings.filterwarnings("always", category=Notice, append=True)
    job = Job(work)
    job.start()
    return job


def _cancel(jobs: Iterable[Job]) -> None:
    for job in jobs:
        job.cancel()


def error_text(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "There is not enough memory; try a smaller movie."
    return str(error) if isinstance(error, InputError | OSError) else f"It failed: {error!r}"


def _give_to_job(message: str) -> bool:
    """Hand a notice to the job that gave it. `catch_warnings` would take those of all threads."""
    if isinstance(thread := threading.current_thread(), Job):
        thread.notices.append(message)
    return isinstance(thread, Job)


@atexit.register
def _stop_all() -> None:
    """Let a save that is under way remove its partial files."""
    running = [job for job in _jobs if job.is_alive()]
    _cancel(running)
    for job in running:
        job.join(timeout=10)
