"""Small track tables and files for the tests of the track formats."""

import numpy as np
import pandas as pd
import pytest

from napari_bdm.io.track_files import write_tracks

NO_NOTICES = pytest.mark.filterwarnings(
    "error::napari_bdm.errors.Notice", "ignore:.*XML cannot mark"
)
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


def run_folder(folder, table, acquisition="{pixel_um: 0.16, interval_s: 0.14}", version=1):
    saved(folder, f"version: {version}\nacquisition: {acquisition}\n", "scenario.yaml")
    saved(folder, "time_s,event\n", "events.csv")
    write_tracks(table, folder / "tracks.csv")
    return folder
