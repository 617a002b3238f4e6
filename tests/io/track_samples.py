"""Small track tables and files for the tests of the track formats."""

import lzma
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from napari_bdm.io.track_files import write_tracks
from napari_bdm.tracks.lineage import with_lineage

NO_NOTICES = pytest.mark.filterwarnings(
    "error::napari_bdm.errors.Notice", "ignore:.*not visible in the movie"
)
SAMPLES = Path(__file__).parent / "track_formats" / "samples"
SCALES = {"pixel_um": 0.16, "interval_s": 0.14}
STACK_SCALES = SCALES | {"slice_um": 0.5}


def tracks(ndim=2):
    """Three tracks: one with a gap, one of a single point, one that starts late."""
    table = pd.DataFrame(
        {
            "track_id": [1, 1, 1, 4, 300, 300],
            "frame": [0, 1, 4, 2, 3, 4],
            "z": [0.0, 1.5, 2.25, 3.0, 0.5, 0.75],
            "y": [1.5, 2.0, 2 / 3, 10.0, -0.25, 11.0],
            "x": [20.1, 21.0, 22.7, 5.0, 40.0, 39.5],
            "species": ["rab11"] * 3 + ['=a<b> & "c"'] + ["1"] * 2,
            "snr": [3.0, np.nan, np.inf, 1.0, 2.0, 4.5],
            "visible": [True, False, True, True, True, True],
        }
    )
    table.attrs = dict(STACK_SCALES if ndim == 3 else SCALES)
    return table if ndim == 3 else table.drop(columns="z")


def cases():
    plane, stack = tracks(), tracks(3)
    return {
        "2D": plane,
        "3D": stack,
        "one frame": plane[plane["frame"] == 4].assign(frame=0).reset_index(drop=True),
        "no particles": plane[:0],
    }


def points(table):
    """The key columns as plain lists, to compare with values written out in a test."""
    return table.filter(["track_id", "frame", "z", "y", "x"]).round(9).to_numpy().tolist()


def saved(folder, content, name="tracks.txt"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def unpacked_sample(folder, name):
    return saved(folder, lzma.decompress((SAMPLES / f"{name}.xz").read_bytes()), name)


def walks(step, field, count=6, frames=12, seed=0):
    """Random walks in a field that is twice as wide as it is high, under trackpy's names."""
    rng = np.random.default_rng(seed)
    starts = rng.uniform(0.1, 1, (count, 1, 2)) * [field / 2, field]
    y, x = (starts + rng.normal(0, step, (count, frames, 2)).cumsum(axis=1)).reshape(-1, 2).T
    ids, times = np.divmod(np.arange(count * frames), frames)
    return pd.DataFrame({"particle": ids + 1, "frame": times, "x": x, "y": y})


def run_folder(folder, table, acquisition="{pixel_um: 0.16, interval_s: 0.14}", version=1):
    saved(folder, f"version: {version}\nacquisition: {acquisition}\n", "scenario.yaml")
    saved(folder, "time_s,event\n", "events.csv")
    write_tracks(table, folder / "tracks.csv")
    return folder


LINEAGE = {12: [3, 7], 15: [12], 20: [12], 31: [30]}


def branching_tracks(exposed=False):
    """A merge, then a split, a parent with one child, and a track of its own.

    If `exposed`, the frame of each event shows both the parents and the children.
    """
    frames = {3: (0, 1), 7: (1, 1), 12: (2, 4), 15: (5, 7), 20: (5, 5), 30: (0, 2), 31: (3, 4)}
    rows = [
        (track, frame, 2.0 + 3 * place, 1.0 + 2 * frame)
        for place, (track, (first, last)) in enumerate([*frames.items(), (40, (2, 6))])
        for frame in range(first, last + 1 + (exposed and track in (3, 7, 12, 30)))
    ]
    table = with_lineage(pd.DataFrame(rows, columns=["track_id", "frame", "y", "x"]), LINEAGE)
    table.attrs = dict(SCALES)
    return table
