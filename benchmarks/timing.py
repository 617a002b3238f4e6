"""What the benchmarks share: timing in turns, and figures with their range."""

import io
import subprocess
import tarfile
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
RELEASED = "e42bf7c"


def seconds(*works, rounds=5, clock=time.perf_counter):
    """Return a row of times for each work. They take turns, so that all meet the same load."""
    times = np.empty((len(works), rounds))
    for column in times.T:
        for row, work in enumerate(works):
            start = clock()
            work()
            column[row] = clock() - start
    return times


def spread(values, digits=3):
    """Return the median of some rounds, with the least and the most, as text."""
    median, least, most = (
        np.format_float_positional(value, digits, fractional=False, trim="-")
        for value in np.quantile(values, [0.5, 0, 1])
    )
    return f"{median} ({least} to {most})"


@contextmanager
def source_at(revision, *others):
    """Yield a temporary copy of src at a git revision. The paths `others` lie beside it."""
    archive = subprocess.check_output(["git", "archive", revision, "src", *others], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        yield Path(folder, "src")
