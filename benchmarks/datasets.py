"""How a dataset's time falls with a second worker, and that its memory does not grow with it.

Run: python benchmarks/datasets.py (needs two idle cores and 4 GB of free temporary disk)
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from timing import spread

LARGE = ["langerin-rab11", "--frames", 100, "--vary", "imaging.snr=2..10"]
SMALL = ["brownian", "--frames", 10, "--vary", "imaging.snr=2..10"]
LARGE_COUNT, SMALL_COUNT, ROUNDS = 24, 15, 3


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    seconds_per_movie: float
    peak_mb: float


def make(options, count, workers, watch_memory=False):
    """What the whole command costs. Watching memory takes time from two workers, not from one."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["dataset", *options, "-o", folder, "--count", count, "--workers", workers]
        code = "from napari_bdm.cli.app import main; main()"
        start, cpu, peak = time.perf_counter(), sum(os.times()[2:4]), 0
        process = psutil.Popen(
            [sys.executable, "-c", code, *map(str, arguments)],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        while watch_memory and process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children()]))
            time.sleep(0.1)
        assert process.wait() == 0, arguments
        seconds, cpu = time.perf_counter() - start, sum(os.times()[2:4]) - cpu
        ends = sorted(record.stat().st_mtime for record in Path(folder).glob("*/run.json"))
        pace = (ends[-1] - ends[workers - 1]) / max(count - workers, 1)
        return Cost(seconds, cpu, pace, peak / 1e6)


if __name__ == "__main__":
    make(LARGE, 1, 1)  # Fills numba's cache.
    # The axes are the field of `Cost`, the number of workers, and the round.
    costs = np.array([[make(LARGE, LARGE_COUNT, n) for n in (1, 2)] for _ in range(ROUNDS)]).T
    wall, cpu, pace, _ = costs
    print(
        f"{LARGE_COUNT} movies, start-up included: {spread(wall[0])} s on one worker; two are "
        f"{spread(wall[0] / wall[1])} times as fast\n"
        f"  after each worker's first movie: {spread(pace[0] / pace[1])} times as fast\n"
        f"  they got {spread(cpu[1] / wall[1])} cores, which is near 2 only on an idle machine"
    )
    few, many = (make(SMALL, count, 2, True).peak_mb for count in (SMALL_COUNT, 10 * SMALL_COUNT))
    print(
        f"memory of all processes: {few:.0f} MB for {SMALL_COUNT} movies, {many:.0f} MB for "
        f"{10 * SMALL_COUNT}: {many / few:.2f} times"
    )
