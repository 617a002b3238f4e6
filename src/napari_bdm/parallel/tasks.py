"""Runs a function over items, here or on Dask's workers."""

import re
import warnings
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from importlib.util import find_spec
from typing import TypeVar

from napari_bdm.errors import InputError, Notice, import_extra
from napari_bdm.io.stack import core_count, one_thread
from napari_bdm.parallel.local import waiting_workers
from napari_bdm.parallel.notices import divert_notices, gathered
from napari_bdm.parallel.tally import Tally
from napari_bdm.progress import Progress, silent

Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_WORKERS = 256


def run_tasks(
    function: Callable[..., Result],
    items: Iterable[Item],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
    steps: int | None = None,
) -> Generator[tuple[Item, Result], None, None]:
    """Yield (item, function(item)) in the order in which they finish.

    `workers` is the number of one-thread processes on this machine, by default one per core.
    A single worker is this process itself. `scheduler` is the address of a running Dask cluster.
    A task's exception is raised here, and so is each kind of notice, once.
    A task whose worker dies is run again.

    With `steps`, the function also takes a progress callback of its own, which moves `progress`
    by that many steps in all.
    """
    check_workers(workers, scheduler)
    items = items if isinstance(items, Sequence) else list(items)
    tally = Tally(progress, len(items), steps)
    tally.report()
    shown: set[str] = set()
    with closing(_results(function, items, workers, scheduler, tally)) as results:
        for index, result, notices in results:
            for notice in notices:
                if (pattern := re.sub(r"[\d.,]+", "", notice)) not in shown:
                    shown.add(pattern)
                    warnings.warn(notice, Notice, stacklevel=2)
            tally.finish(index)
            yield items[index], result


def prestart_workers(
    tasks: int, workers: int | None, scheduler: str | None, modules: Sequence[str]
) -> AbstractContextManager[None]:
    """Let the local workers of a coming `run_tasks` import `modules` while this process prepares.

    One of them is left for later, so that this process keeps a core.
    """
    count = min(workers or core_count(), core_count(), tasks)
    is_local = scheduler is None and find_spec("distributed") is not None
    return waiting_workers(count - 1 if is_local else 0, modules)


def check_workers(workers: int | None, scheduler: str | None) -> None:
    """Refuse a wrong choice of workers before any work is done."""
    if workers is not None and scheduler is not None:
        raise InputError("give --workers or --scheduler, not both: a cluster has its own workers")
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MAX_WORKERS):
        raise InputError(f"--workers is {workers!r}; give a whole number from 1 to {MAX_WORKERS}")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    if scheduler is not None or (workers or 1) > 1:
        import_extra("distributed", "Running on several workers")


def _results(
    function: Callable[..., Result],
    items: Sequence[Item],
    workers: int | None,
    scheduler: str | None,
    tally: Tally,
) -> Generator[tuple[int, Result, list[str]], None, None]:
    count = min(workers or core_count(), len(items))
    if count > 1 and scheduler is None and find_spec("distributed") is None:
        warnings.warn(
            "working in one process; for one per core, install distributed", Notice, stacklevel=2
        )
        count = 1
    if count > 1 or (scheduler is not None and items):
        from napari_bdm.parallel.dispatch import dispatch

        yield from dispatch(function, items, count, scheduler, tally)
        return
    for index, item in enumerate(items):
        with (
            one_thread() if workers == 1 else nullcontext(),
            warnings.catch_warnings(),
            gathered() as notices,
        ):
            divert_notices()
            result = function(item, tally.of_task(index)) if tally.steps else function(item)
        yield index, result, notices
