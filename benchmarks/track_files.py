"""Reading and writing 250,000 points in each format, against pandas and Python's XML parser.

Run: python benchmarks/track_files.py
"""

import gzip
import tempfile
import time
import xml.etree.ElementTree as ElementTree
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from timing import seconds, spread

from napari_bdm.errors import InputError
from napari_bdm.io.track_files import read_tracks, write_tracks
from napari_bdm.io.track_formats.raw_tracks import MAX_BYTES, MAX_POINTS

TRACKS, FRAMES = 5000, 50
NAMES = {"csv": "a.csv", "geff": "a.geff", "isbi": "a.xml", "trackmate": "trackmate.xml"}


def make_tracks():
    rng = np.random.default_rng(0)
    count = TRACKS * FRAMES
    return pd.DataFrame(
        {
            "track_id": np.repeat(np.arange(1, TRACKS + 1), FRAMES),
            "frame": (rng.integers(0, 950, (TRACKS, 1)) + np.arange(FRAMES)).ravel(),
            "y": rng.uniform(0, 400, count),
            "x": rng.uniform(0, 600, count),
            "regime": rng.choice(["free", "held"], count),
            "snr": rng.uniform(1, 9, count),
        }
    )


def walk_xml(path):
    """The least that a reader could do: visit each element and keep nothing."""
    for _, element in ElementTree.iterparse(path):
        element.clear()


def report(title, work, baseline_name, baseline):
    ours, theirs = seconds(work, baseline, rounds=3, clock=time.process_time)
    print(f"{title:16} {spread(ours, 2)} s, {spread(ours / theirs, 2)} × {baseline_name}")


def oversized_files(folder):
    """Yield files past a limit. All but the first are small until they are unpacked."""
    with (folder / "large.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    yield folder / "large.csv"
    rows = gzip.compress(b"1,0,1.5,2.5\n" * 10**6)
    (folder / "large.gz").write_bytes(gzip.compress(b"track,frame,y,x\n") + 400 * rows)
    yield folder / "large.gz"
    zeros = np.zeros(MAX_POINTS + 1, np.int8)
    pd.DataFrame(dict.fromkeys(["track", "frame", "y", "x"], zeros)).to_parquet(folder / "large.pq")
    yield folder / "large.pq"
    with h5py.File(folder / "large.h5", "w") as file:
        file.create_dataset("tracks", (MAX_POINTS + 1, 4), float, compression="gzip")
    yield folder / "large.h5"


def refusal_seconds(path):
    start = time.process_time()
    try:
        read_tracks(path)
    except InputError:
        return time.process_time() - start
    raise SystemExit("a file past the limit was read")


def main(folder):
    tracks = make_tracks()
    print(f"{len(tracks):,} points in {TRACKS:,} tracks, CPU time")
    plain = folder / "pandas.csv"
    to_csv = "pandas' to_csv", partial(tracks.to_csv, plain, index=False)
    read_csv = "pandas' read_csv", partial(pd.read_csv, plain)
    for name, file in NAMES.items():
        path = folder / file
        write_tracks(tracks[:10], path)  # Imports are not the subject.
        read_tracks(path)
        write = partial(write_tracks, tracks, path, pixel_um=0.16, overwrite=True)
        report(f"write {name}", write, *to_csv)
        iterparse = "ElementTree's iterparse", partial(walk_xml, path)
        baseline = iterparse if path.suffix == ".xml" else read_csv
        report(f"read {name}", partial(read_tracks, path), *baseline)
    tracks.to_parquet(path := folder / "a.parquet")
    report("read parquet", partial(read_tracks, path), *read_csv)
    for path in oversized_files(folder):
        print(f"refusing {path.name:9} {refusal_seconds(path):.3f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
