"""The recall of spots added to real movies, against what their look-alikes predict.

The same particles, with the same photons, are added to the real movie and to a simulation of its
look-alike. One detector, with its threshold chosen on the look-alike, searches both. Standard
errors treat each track as one sample. Where the typical spot is bright, two seeds in three are
dimmed, so that some spots can be missed.
"""

import warnings

import numpy as np
import pandas as pd
from real_movies import movie_parser, real_movie
from scipy.spatial import KDTree

import napari_bdm as bdm
from napari_bdm.evaluate.trackers.defaults import preview_threshold, spot_sigmas
from napari_bdm.evaluate.trackers.detectors import detect_blobs
from napari_bdm.progress import silent

MOVIES = ("langerin", "telomeres", "nucleus", "mig1", "storm", "stuck")
BRIGHTNESS = (2, 4, 6, 9, 15, np.inf)  # The matched-filter SNR in the look-alike.
GATE_PX, HARD_SNR = 2, 3
FRAMES_SEARCHED, LOOK_ALIKES = 6, 6
TRACKS, MOST_SEEDS, FEWEST_TRACKS = 800, 50, 30


def is_found(run, spots, frames, detect):
    found = detect(np.asarray(run.movie[frames, 0].compute(scheduler="sync")))
    apart = 10 * GATE_PX
    tree = KDTree(np.c_[frames[found["frame"]] * apart, found[["y", "x"]]])
    return tree.query(np.c_[spots["frame"] * apart, spots[["y", "x"]]])[0] < GATE_PX


def dimmed(scenario, factor):
    keys = (f"imaging.emitters.{s}.regime_brightness.{regime}" for s, regime in scenario.marks)
    return scenario.with_values(dict.fromkeys(keys, factor))


def added_spots(movie, scenario):
    """Return a row for each added spot: its brightness, and where it was found."""
    scenario = scenario.with_values({"acquisition.frames": len(movie)})
    look_alikes = [bdm.simulate(scenario, seed=1000 + seed) for seed in range(LOOK_ALIKES)]
    simulated = [np.asarray(run.movie[:, 0]) for run in look_alikes]
    sigma_px = spot_sigmas(scenario, look_alikes[0].channel_names[0])

    def detect_at(frames, threshold):
        return detect_blobs(frames, sigma_px, threshold, silent)

    threshold = preview_threshold(detect_at, simulated[0], look_alikes[0].tracks)
    typical = look_alikes[0].tracks.query("visible")["matched_snr"].median()
    dimming = np.geomspace(1, min(HARD_SNR / typical, 1), 3).tolist()
    parts, tracks = [], 0
    for seed in range(MOST_SEEDS):
        hosts = {"real": movie, "predicted": simulated[seed % LOOK_ALIKES]}
        particles = dimmed(scenario, dimming[seed % len(dimming)])
        runs = {key: bdm.simulate(particles, seed=seed, add_to=host) for key, host in hosts.items()}
        frames = np.sort(np.random.default_rng(seed).permutation(len(movie))[:FRAMES_SEARCHED])
        spots = runs["predicted"].tracks.query("visible and frame in @frames")
        found = {
            key: is_found(run, spots, frames, lambda pixels: detect_at(pixels, threshold))
            for key, run in runs.items()
        }
        parts.append(spots[["track_id", "matched_snr"]].assign(seed=seed, **found))
        if (tracks := tracks + spots["track_id"].nunique()) >= TRACKS:
            break
    return pd.concat(parts), threshold


def show(name, spots, threshold):
    print(f"{name}, threshold {threshold:g}\n       SNR tracks  real predicted  difference")
    differences = []
    for brightness, rows in spots.groupby(pd.cut(spots["matched_snr"], BRIGHTNESS, right=False)):
        difference = rows["real"].astype(int) - rows["predicted"]
        by_track = (difference - difference.mean()).groupby([rows["seed"], rows["track_id"]]).sum()
        if len(by_track) >= FEWEST_TRACKS:
            error = np.linalg.norm(by_track) / len(rows)
            differences.append(abs(difference.mean()))
            print(
                f"{brightness.left:5g} to {brightness.right:<3g}{len(by_track):5} "
                f"{rows['real'].mean():5.2f} {rows['predicted'].mean():9.2f}  "
                f"{difference.mean():+.2f} ± {error:.2f}"
            )
    print(f"  largest difference {max(differences):.2f}\n", flush=True)


if __name__ == "__main__":
    arguments = movie_parser(__doc__, MOVIES).parse_args()
    warnings.simplefilter("once", bdm.Notice)
    for name in arguments.names:
        movie, _, scenario = real_movie(name, arguments.fits)
        show(name, *added_spots(movie, scenario))
