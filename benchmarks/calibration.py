"""`calibrate` on the paper's real Rab11 tracks: its speed, and its fit beside the paper's own.

Run: NAPARI_BDM_TEST_DATA=FOLDER python benchmarks/calibration.py
FOLDER holds rab11/data-Rab11.csv, from github.com/balsollier-lisa/BDM-generator-for-bioimaging.
"""

import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import napari_bdm as bdm

SEEDS = 20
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


def seconds(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def main(path):
    warnings.simplefilter("ignore", bdm.Notice)
    real = bdm.read_tracks(path)
    bdm.calibrate(real[real.track_id < 40], **SCALES, seeds=2)  # Loads the compiled kernels.
    took, result = seconds(lambda: bdm.calibrate(bdm.read_tracks(path), **SCALES))
    fit_only = seconds(lambda: bdm.calibrate(real, **SCALES, seeds=0))[0]
    one_run = seconds(lambda: bdm.simulate(result.scenario).tracks)[0]
    print(f"Read, calibrate and check: {took:.1f} s (target: 10 s); unchecked {fit_only:.1f} s.")
    print(f"That is {took / one_run:.1f} times one simulation of the result ({one_run:.2f} s).\n")

    def ours(seed):
        return result.observe(bdm.simulate(result.scenario, seed=seed).tracks, seed=seed)

    table = pd.DataFrame({"real": measures(real)})
    for name, simulate in (("ours", ours), ("paper", of_the_paper)):
        runs = pd.concat([measures(simulate(seed)) for seed in range(100, 100 + SEEDS)], axis=1)
        table[name], table[f"{name} se"] = runs.mean(axis=1), runs.sem(axis=1)
        table[f"{name} off %"] = 100 * (table[name] / table.real - 1)
    print(f"Means of {SEEDS} seeds; MSD in px².\n{table.to_string(float_format='{:.3g}'.format)}")
    off = np.abs(table[["ours off %", "paper off %"]]).mean()
    print(f"\nMean deviation: ours {off.iloc[0]:.1f}%, the paper's parameters {off.iloc[1]:.1f}%.")
    print("Targets: births and particles within 10% or two standard errors; MSD within 20%.")


if __name__ == "__main__":
    if not (folder := os.environ.get("NAPARI_BDM_TEST_DATA")):
        sys.exit(__doc__)
    main(Path(folder) / "rab11" / "data-Rab11.csv")
