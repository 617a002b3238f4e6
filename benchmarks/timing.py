"""What the benchmarks share."""

import time


def seconds(work, repeats=3):
    """The shortest of some runs, which the machine's other work disturbs least."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)
