"""The time that saving adds to rendering, and the memory that long movies and long tables take.

Run: python benchmarks/saving.py (needs 9 GB of free temporary disk; Linux or macOS)
Add "table", "movie" or "time" to run one part. The part "table" needs Linux and two minutes.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections import deque
from pathlib import Path

import numpy as np
import tifffile
from timing import spread

import napari_bdm as bdm
from napari_bdm.io.memory import release_memory
from napari_bdm.run.run import source_of

SPOTS, FRAMES, REPEATS = 500, 100, 5
LONG_FRAMES, LONG_SPOTS = 8300, 100
TABLE_FRAMES, TABLE_SPOTS = 1000, 10_000


def scenario(frames, spots):
    values = {"acquisition.frames": frames, "acquisition.shape": [512, 512]}
    values |= {"cell": {"kind": "box"}, "rules.0.rate_per_s": spots / 10}
    return bdm.load_scenario("brownian").with_values(values)


def peak_mb(*arguments):
    """Of one command and the processes that it waits for, whichever is largest."""
    code = "from napari_bdm.cli.app import main; main()"
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, "-c", code, *map(str, arguments)], **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def render(run, folder):
    for image in ("movie", "labels"):
        deque(source_of(run).stack(image).frames(), maxlen=0)


def seconds(work):
    run = bdm.simulate(scenario(FRAMES, SPOTS))
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        work(run, folder)
        return time.perf_counter() - start


def report_time():
    pairs = [(seconds(render), seconds(bdm.Run.save)) for _ in range(1 + REPEATS)]
    rendering, saving = np.transpose(pairs[1:])
    print(
        f"{FRAMES} frames of 512 x 512, {SPOTS} spots: movie and labels take "
        f"{spread(rendering)} s to render; saved with the tables, {spread(saving / rendering)} "
        "times as long"
    )


def report_movie(folder):
    peaks = []
    for frames in (LONG_FRAMES // 10, LONG_FRAMES):
        bdm.save_scenario(scenario(frames, LONG_SPOTS), folder / f"{frames}.yaml")
        out = folder / "run"
        peaks.append(peak_mb("simulate", folder / f"{frames}.yaml", "-o", out, "--overwrite"))
    last = bdm.simulate(out).movie[-1, 0].compute()
    assert np.array_equal(tifffile.memmap(out / "movie.ome.tif")[-1], last)
    print(
        f"a movie of {(out / 'movie.ome.tif').stat().st_size / 1e9:.2f} GB with {LONG_SPOTS} spots "
        f"is simulated and saved in {peaks[1]:.0f} MB: "
        f"{peaks[1] / peaks[0]:.2f} times the {peaks[0]:.0f} MB of a tenth of its length"
    )


def resident_mb(name):
    return int(re.search(rf"{name}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) * 1024e-6


def report_table(folder):
    """Save with the movie and labels, in a small field, so that the table is most of the work."""
    start = {"kind": "population", "counts": {"spot": TABLE_SPOTS}}
    species = {"spot": {"free": {"kind": "brownian", "diffusion_um2_s": 0.05}}}
    acquisition = {"frames": TABLE_FRAMES, "shape": [96, 128]}
    crowd = bdm.Scenario.from_data({"acquisition": acquisition, "species": species, "start": start})
    crowd = crowd.with_values({"imaging.emitters.spot.photons": 100})
    # A short run first loads the libraries and the compiled kernels, which any save needs.
    bdm.simulate(crowd.with_values({"acquisition.frames": 2})).save(folder / "short")
    run = bdm.simulate(crowd)
    release_memory()
    Path("/proc/self/clear_refs").write_text("5")  # This resets the peak.
    before = resident_mb("VmRSS")
    out = run.save(folder / "long")
    added = resident_mb("VmHWM") - before
    history, tracks = ((out / name).stat().st_size for name in ("history.npz", "tracks.csv"))
    table_mb = run.tracks.memory_usage().sum() / 1e6
    print(
        f"saving {len(run.tracks):,} rows adds {added:.0f} MB to {before:.0f} MB: "
        f"{added / table_mb:.2f} times the {table_mb:.0f} MB of the whole table; "
        f"history.npz is {history / tracks:.2f} times the size of tracks.csv"
    )


if __name__ == "__main__":
    parts = sys.argv[1:] or ["movie", "table", "time"]
    # The movie comes first, since a child's peak starts from the memory that its parent has.
    for part, report in (("movie", report_movie), ("table", report_table)):
        if part in parts and (part != "table" or sys.platform == "linux"):
            with tempfile.TemporaryDirectory() as name:
                report(Path(name))
    if "time" in parts:
        report_time()
