"""Feeds tasks to a Dask scheduler, a few at a time, and gathers what comes back."""

import logging
import queue
import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

from distributed import Client, KilledWorker, get_worker

from napari_bdm.errors import InputError, Notice
from napari_bdm.parallel.local import local_cluster
from napari_bdm.parallel.serialize import Failure, pack, run_packed
from napari_bdm.parallel.tally import Tally
from napari_bdm.progress import Cancelled
from napari_bdm.version import __version__

CONNECT_S = 10
PATIENCE_S = 300
_NOTICE_AFTER_S = 10
_POLL_S = 0.25
_TASKS_PER_THREAD = 3


def dispatch(
    function: Callable[..., Any],
    items: Sequence[Any],
    count: int,
    scheduler: str | None,
    tally: Tally,
) -> Iterator[tuple[int, Any, list[str]]]:
    """Run the tasks on the cluster at `scheduler`, or on `count` workers started here."""
    topic = f"napari-bdm-{uuid.uuid4().hex}"
    if tally.steps:
        function, items = _Reporting(function, items, topic, tally.steps), range(len(items))
    payload, failure = pack(function), None
    with ExitStack() as cleanup:
        cleanup.enter_context(_without_dask_logs())
        local = None if scheduler else cleanup.enter_context(local_cluster(count))
        address = local.address if local else str(scheduler)
        client = cleanup.enter_context(_connect(address))
        if tally.steps:
            client.subscribe_topic(topic, lambda event: tally.advance(*event[1]))
        tasks = _TaskWindow(client, payload, items)
        counter = _ThreadCounter(client, address)
        try:
            while tasks.refill(_TASKS_PER_THREAD * (count if local else counter.threads())):
                finished = tasks.next_finished()
                if local:
                    local.replace_dead(has_progressed=finished is not None)
                if finished is None:
                    tally.report()  # This lets the caller cancel while a long task runs.
                    continue
                if isinstance(finished[1], Failure):
                    failure = finished[1]
                    break
                yield finished
        except KilledWorker as error:
            raise InputError(
                "one task killed each worker that took it, perhaps for lack of memory; "
                "use fewer workers or a smaller scenario"
            ) from error
        except (CancelledError, OSError) as error:
            raise _scheduler_lost(address) from error
    if failure is not None:
        raise failure.error


class _TaskWindow:
    """Only a window of tasks is ever known to Dask, so memory does not grow with their number."""

    def __init__(self, client: Client, payload: bytes, items: Sequence[Any]) -> None:
        self._client, self._items = client, enumerate(items)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._payload = client.submit(bytes, payload, pure=False)  # Sent once, not per task.
        self._running: dict[Any, Any] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def refill(self, window: int) -> bool:
        """Submit tasks until `window` are running, and return whether any is."""
        for order, item in islice(self._items, max(0, window - len(self._running))):
            if self._client.status != "running":
                raise CancelledError
            future = self._client.submit(_Task(item), self._payload, pure=False, priority=-order)
            self._running[future] = order
            future.add_done_callback(self._finished.put)
        return bool(self._running)

    def next_finished(self) -> tuple[int, Any, list[str]] | None:
        try:
            future = self._finished.get(timeout=_POLL_S)
        except queue.Empty:
            return None
        try:
            result, notices = future.result(timeout=CONNECT_S)
        except TimeoutError:
            # Its worker died with the result, and the task runs again.
            future.add_done_callback(self._finished.put)
            return None
        return self._running.pop(future), result, notices


class _Task:
    """Holds the item, since Dask would look for its own keys and tasks inside an argument."""

    def __init__(self, item: Any) -> None:
        self.__name__ = "napari-bdm"  # Dask learns how long tasks take by their name.
        self.item, self.version = item, __version__

    def __call__(self, payload: bytes) -> tuple[Any, list[str]]:
        return run_packed(self.version, payload, self.item)


@dataclass(frozen=True)
class _Reporting:
    """Runs an item on a worker, with a progress callback that sends each step to the client."""

    function: Callable[..., Any]
    items: Sequence[Any]
    topic: str
    steps: int

    def __call__(self, index: int) -> Any:
        worker, sent = get_worker(), 0
        task = worker.state.tasks[worker.get_current_task()]

        def report(done: int, total: int) -> None:
            nonlocal sent
            if task.state == "cancelled":  # Dask cannot stop a thread, so the task stops itself.
                raise Cancelled
            if (step := self.steps * done // max(total, 1)) > sent:
                sent = step
                worker.log_event(self.topic, (index, step))

        return self.function(self.items[index], report)


class _ThreadCounter:
    """Counts a cluster's threads now and then, and gives up on one that stays empty."""

    def __init__(self, client: Client, address: str) -> None:
        self._client, self._address = client, address
        self._threads, self._has_warned = 0, False
        self._counted, self._had_workers = -float("inf"), time.monotonic()

    def threads(self) -> int:
        if (now := time.monotonic()) - self._counted > 1:
            self._threads, self._counted = self._count(), now
        if self._threads:
            self._had_workers = now
        elif now - self._had_workers > PATIENCE_S:
            raise InputError(
                f"the scheduler at {self._address} has had no worker for {PATIENCE_S} s; "
                f"start some with: dask worker {self._address}"
            )
        elif now - self._had_workers > _NOTICE_AFTER_S and not self._has_warned:
            self._has_warned = True
            warnings.warn(f"waiting for workers to join {self._address}", Notice, stacklevel=2)
        return max(self._threads, 1)

    def _count(self) -> int:
        if self._client.status != "running":
            raise _scheduler_lost(self._address)
        return sum(self._client.nthreads().values())


def _scheduler_lost(address: str) -> InputError:
    return InputError(f"lost the scheduler at {address}; start it, and run this again")


def _connect(address: str) -> Client:
    try:
        return Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({error}); "
            "give the address that `dask scheduler` prints"
        ) from error


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Silence Dask's logs, so that a failure reaches the user as one message."""
    with ExitStack() as cleanup:
        for logger in map(logging.getLogger, ["distributed", "distributed.client"]):
            cleanup.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        yield
