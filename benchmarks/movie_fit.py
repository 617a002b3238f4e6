"""The fit of a look-alike to a movie: its time and memory, and how well it finds a known truth.

Usage: movie_fit.py time
       movie_fit.py truth [CASE...] [--seeds N...] [--fits DIR]

`truth` fits each NumPy movie. DIR keeps the look-alikes, as CASE-SEED.yaml, for later runs.
"""

import argparse
import resource
import warnings
from pathlib import Path

import numpy as np
from plain_movies import CASES, SCALES, look_alike, movie_and_truth, plain_movie
from timing import seconds, spread

import napari_bdm as bdm


def show_time():
    movie = plain_movie(0, 250, 15, flicker=0.25, shape=(1000, 256, 256))[0]
    rng = np.random.default_rng(0)
    bdm.calibrate(movie=movie[:4, :48, :48], seeds=0, **SCALES)  # This compiles the kernels.
    noise, short, long = seconds(
        lambda: rng.poisson(movie[:100]) + rng.normal(size=movie[:100].shape),
        lambda: bdm.calibrate(movie=movie[:100], **SCALES),
        lambda: bdm.calibrate(movie=movie, **SCALES),
        rounds=2,
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"256 × 256 × 100: {spread(short, 2)} s, {spread(short / noise, 2)} × NumPy's noise")
    print(f"ten times as long: {spread(long / short, 2)} × the time; peak memory {peak:.2f} GB")


def recovered(case, seed, fits):
    """Return, as shares of the truth, what a tracker finds, and the look-alike's three values."""
    movie, truth = movie_and_truth(seed, **CASES[case])
    # Dark spots count here, since a tracker cannot know of them.
    found = bdm.score(truth.drop(columns="visible"), bdm.track(movie), gate=2).recall
    scenario = look_alike(case, seed, fits)
    runs = [bdm.simulate(scenario, seed=number).tracks for number in range(3)]
    rows, tracks = sum(map(len, runs)), sum(run["track_id"].nunique() for run in runs)
    step = np.mean([step_px(run) for run in runs]) / step_px(truth)
    return found, rows / len(runs) / len(truth), step, rows / tracks / len(movie)


def step_px(tracks):
    return tracks.groupby("track_id")[["y", "x"]].diff().stack().std()


def show_truth(cases, seeds, fits):
    print("As shares of the truth, in which every spot lasts for the whole movie.")
    for seed in seeds:
        for case in cases or CASES:
            line = "tracker finds {:.2f}; look-alike: spots {:.2f}, step {:.2f}, length {:.2f}"
            print(f"{case:9} {seed}", line.format(*recovered(case, seed, fits)), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bdm.Notice)
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("what", choices=["time", "truth"])
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(11, 16))
    parser.add_argument("--fits", type=Path)
    given = parser.parse_args()
    if given.what == "time":
        show_time()
    else:
        show_truth(given.cases, given.seeds, given.fits)
