"""A local worker's process: `python -m napari_bdm.parallel.worker PARENT [MODULE ...]`.

It imports the modules, and then reads the scheduler's address and a scratch folder from its input.
"""

import asyncio
import gc
import importlib
import json
import logging
import os
import sys
import threading
import time
from contextlib import suppress

import dask
import psutil
from distributed import Worker
from distributed.config import get_loop_factory

from napari_bdm.parallel.local import LOOPBACK, QUIET_SETTINGS


def _exit_with_parent(parent_id: int) -> None:
    """A parent that is killed cannot stop its workers, so they watch it."""
    with suppress(psutil.Error):
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    os._exit(1)


async def _work(address: str, folder: str) -> None:
    async with Worker(
        address,
        nthreads=1,
        host=LOOPBACK,
        dashboard=False,
        dashboard_address=f"{LOOPBACK}:0",
        local_directory=folder,
        memory_limit=0,
        death_timeout=60,
    ) as worker:
        await worker.finished()


if __name__ == "__main__":
    threading.Thread(target=_exit_with_parent, args=(int(sys.argv[1]),), daemon=True).start()
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    dask.config.set(QUIET_SETTINGS)
    for module in sys.argv[2:]:
        importlib.import_module(module)
    gc.freeze()  # Spares every later collection a walk through the libraries.
    if message := sys.stdin.buffer.read():
        # Dask chooses the event loop, since it does not work on the default one of Windows.
        with asyncio.Runner(loop_factory=get_loop_factory()) as runner:
            runner.run(_work(*json.loads(message)))
