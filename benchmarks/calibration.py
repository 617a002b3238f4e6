"""`calibrate` on the paper's real Rab11 tracks: its speed, and its fit beside the paper's own.

Run: NAPARI_BDM_TEST_DATA=FOLDER python benchmarks/calibration.py [time] [fit]
FOLDER holds rab11/data-Rab11.csv, from github.com/balsollier-lisa/BDM-generator-for-bioimaging.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from timing import seconds, spread

import napari_bdm as bdm

SEEDS = 100
SCALES = {"interval_s": 0.14, "pixel_um": 0.16}
MIN_LENGTH = 10
LAGS = (1, 2, 4, 8)


def measures(tracks):
    """By (regime, measure), with pandas alone, for tracks of 1199 frames without gaps."""
    first = tracks.groupby("track_id").head(1)
    stays = (tracks.regime != tracks.regime.shift()) | (tracks.track_id != tracks.track_id.shift())
    found = {
        "births": first[first.frame > 0].regime.value_counts(),
        "particles per frame": tracks.regime.value_counts() / 1199,
    }
    for lag in LAGS:
        moves = tracks.groupby(stays.cumsum())[["y", "x"]].diff(lag)
        squares = (moves**2).sum(axis=1, min_count=2)
        found[f"MSD at lag {lag}"] = squares.groupby(tracks.regime, observed=True).mean()
    return pd.DataFrame({name: own.rename(str) for name, own in found.items()}).stack()


def of_the_paper(seed):
    """With no localisation error: the paper's parameters were estimated with it left in."""
    tracks = bdm.simulate(bdm.load_scenario("langerin-rab11"), seed=seed).tracks
    tracks = tracks[tracks.species == "rab11"]
    return tracks[tracks.groupby("track_id").frame.transform("size") >= MIN_LENGTH]


def show_time(path, scenario):
    whole, one_run = seconds(
        lambda: bdm.calibrate(bdm.read_tracks(path), **SCALES),
        lambda: bdm.simulate(scenario).tracks,
        rounds=3,
    )
    print(f"Read, calibrate and check: {spread(whole)} s")
    print(f"  {spread(whole / one_run)} × one simulation of the result")


def show_residuals(real, result):
    def ours(seed):
        return result.observe(bdm.simulate(result.scenario, seed=seed).tracks, seed=seed)

    table = pd.DataFrame({"real": measures(real)})
    for name, simulate in (("ours", ours), ("paper", of_the_paper)):
        runs = pd.concat([measures(simulate(seed)) for seed in range(100, 100 + SEEDS)], axis=1)
        off = 100 * (runs.div(table.real, axis=0) - 1)
        table[f"{name} off %"], table[f"{name} se"] = off.mean(axis=1), off.sem(axis=1)
    print(f"Means of {SEEDS} seeds; MSD in px².\n{table.to_string(float_format='{:.1f}'.format)}")
    off = np.abs(table[["ours off %", "paper off %"]]).mean()
    print(f"Mean deviation: ours {off.iloc[0]:.1f}%, the paper's parameters {off.iloc[1]:.1f}%.")


def main(path, parts):
    warnings.simplefilter("ignore", bdm.Notice)
    real = bdm.read_tracks(path)
    result = bdm.calibrate(real, **SCALES, seeds=2)  # This also loads the compiled kernels.
    if "time" in parts:
        show_time(path, result.scenario)
    if "fit" in parts:
        show_residuals(real, result)


if __name__ == "__main__":
    if not (folder := os.environ.get("NAPARI_BDM_TEST_DATA")):
        sys.exit(__doc__)
    main(Path(folder) / "rab11" / "data-Rab11.csv", sys.argv[1:] or ["time", "fit"])
