"""Adds up the progress of tasks."""

from threading import Lock

from napari_bdm.progress import Progress


class Tally:
    """Counts finished tasks, or with `steps`, that many steps for each. The count never falls."""

    def __init__(self, progress: Progress, tasks: int, steps: int | None) -> None:
        self.steps, self._size = steps, steps or 1
        self._progress, self._steps_of, self._done = progress, [0] * tasks, 0
        self._lock = Lock()

    def advance(self, index: int, step: int) -> None:
        """Note a task's step. It may come late, from another thread, or again after a restart."""
        with self._lock:
            gain = max(min(step, self._size) - self._steps_of[index], 0)
            self._steps_of[index] += gain
            self._done += gain

    def report(self) -> None:
        self._progress(self._done, len(self._steps_of) * self._size)

    def finish(self, index: int) -> None:
        self.advance(index, self._size)
        self.report()

    def of_task(self, index: int) -> Progress:
        """Return the callback of a task that runs in this process."""

        def report(done: int, total: int) -> None:
            self.advance(index, self._size * done // max(total, 1))
            self.report()

        return report
