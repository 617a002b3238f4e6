"""A network that saw only simulations, beside a classic detector, on real movies with more noise.

It needs torch. The reference is what trackpy finds in the untouched movie, on tracks of five frames
or more: a program's labels, and not the truth. White noise is added until a difference of Gaussians
reaches an F1 below 0.7 with any threshold. The look-alike gets as much more read noise, and every
detector's settings are chosen on it alone. The last column is the F1 of the threshold that suits
the reference best.
"""

import math
import runpy
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import torch
import trackpy
from real_movies import movie_parser, real_movie

import napari_bdm as bdm
from napari_bdm.evaluate.trackers.defaults import spot_sigmas
from napari_bdm.evaluate.trackers.detectors import detect_blobs
from napari_bdm.progress import silent

EXAMPLE = runpy.run_path(str(Path(__file__).parent.parent / "examples/train_detector.py"))
GATE_PX, STRUGGLING_F1, OFFSET_COUNTS = 3, 0.7, 2000
REAL_FRAMES, SIMULATED_FRAMES, LOOK_ALIKES = 20, 6, 4
CLASSIC_THRESHOLDS, NETWORK_THRESHOLDS = np.geomspace(2.5, 16, 19), np.geomspace(0.03, 0.7, 15)


def clips_of(movie, count):
    """Return the frames that are scored, and each of them with its two neighbours."""
    frames = np.linspace(1, len(movie) - 2, count).astype(int)
    return frames, np.array([movie[frame - 1 : frame + 2] for frame in frames], np.float32)


def in_frames(table, frames, first=0):
    """Return the rows of these frames, with the frames numbered from `first`."""
    table = table[table["frame"].isin(frames)].reset_index(drop=True)
    return table.assign(frame=first + np.searchsorted(frames, table["frame"]))


def reference_spots(movie, about):
    """Short tracks are left out, since in a noisy movie they are peaks of the noise."""
    spots = trackpy.batch(
        movie, about["diameter"], minmass=about["minmass"], processes=1, characterize=False
    )
    tracks = trackpy.filter_stubs(trackpy.link(spots, about["search"]), 5)
    return tracks[["frame", "y", "x"]]


def classic(clips, sigma_px, is_averaged=False):
    images = clips.mean(axis=1) if is_averaged else clips[:, 1]
    return detect_blobs(images, sigma_px, CLASSIC_THRESHOLDS[0], silent)


def learnt(clips, network):
    found = EXAMPLE["detect"](network, np.concatenate(clips), NETWORK_THRESHOLDS[0])
    return found[found["frame"] % 3 == 1].assign(frame=found["frame"] // 3)


def scores(truth, found, thresholds):
    """Return the precision, recall and F1 at each threshold."""
    truth, found = (table.assign(track_id=np.arange(len(table))) for table in (truth, found))
    rows = {}
    for threshold in thresholds:
        score = bdm.score(truth, found[found["strength"] > threshold], gate=GATE_PX)
        rows[threshold] = {"precision": score.precision, "recall": score.recall}
    table = pd.DataFrame(rows).T
    return table.assign(f1=2 / (1 / table).sum(axis=1, skipna=False)).fillna(0)


def with_enough_noise(clips, reference, sigma_px):
    """Return the first of the noises 1, 1.4, 2, ... counts that makes the classic one struggle."""
    white = np.random.default_rng(0).standard_normal(clips.shape)
    noise = 1.0
    while True:
        noisy = np.rint(clips + OFFSET_COUNTS + noise * white)
        table = scores(reference, classic(noisy, sigma_px), CLASSIC_THRESHOLDS[::2])
        if table.f1.max() < STRUGGLING_F1:
            return noise, noisy
        noise *= math.sqrt(2)


def noisier(scenario, noise):
    """Give the camera more read noise, which dilutes the correlation of its own noise."""
    camera, clean = scenario.imaging.camera, bdm.simulate(scenario).clean[0].compute()
    gain = camera.mean_counts(1.0) - camera.offset_counts
    own = gain**2 * camera.variance((clean.mean() - camera.offset_counts) / gain)
    dilution = float(own / (own + noise**2))
    room = camera.highest_count - camera.offset_counts  # The spots still saturate where they did.
    values = {
        "read_noise_electrons": math.hypot(
            camera.read_noise_electrons, noise / camera.counts_per_electron
        ),
        "offset_counts": camera.offset_counts + OFFSET_COUNTS,
        "bit_depth": 16,
        "full_well_electrons": camera.full_well_electrons or room / camera.counts_per_electron,
        "noise_correlation_y": camera.noise_correlation_y * dilution,
        "noise_correlation_x": camera.noise_correlation_x * dilution,
    }
    return scenario.with_values({f"imaging.camera.{key}": value for key, value in values.items()})


def simulated_test(scenario):
    """Return clips and their truth, from seeds that the network does not train on."""
    clips, truths = [], []
    for number in range(LOOK_ALIKES):
        run = bdm.simulate(scenario, seed=number)
        frames, own = clips_of(run.movie[:, 0], SIMULATED_FRAMES)
        truths.append(in_frames(run.tracks, frames, number * SIMULATED_FRAMES))
        clips.append(own)
    return np.concatenate(clips), pd.concat(truths, ignore_index=True)


def compare(name, fits, steps):
    movie, about, scenario = real_movie(name, fits)
    frames, clips = clips_of(movie, REAL_FRAMES)
    reference = in_frames(reference_spots(movie, about), frames)
    sigma_px = spot_sigmas(scenario, next(iter(scenario.species)))[-1]
    noise, noisy = with_enough_noise(clips, reference, sigma_px)
    scenario, start = noisier(scenario, noise), time.process_time()
    network = EXAMPLE["train"](scenario, steps)
    print(
        f"{name}: {len(reference):,} reference points in {REAL_FRAMES} frames, noise of "
        f"{noise:.1f} counts added, trained in {time.process_time() - start:.0f} CPU s\n"
        f"{'':26}F1 in look-alike  precision  recall    F1  at best"
    )
    simulated, truth = simulated_test(scenario)
    widths = sigma_px * np.array([0.8, 1, 1.25, 1.6])
    rivals = {
        "classic": [partial(classic, sigma_px=s) for s in widths],
        "classic, mean of 3 frames": [
            partial(classic, sigma_px=s, is_averaged=True) for s in widths
        ],
        "network": [partial(learnt, network=network)],
    }
    for label, variants in rivals.items():
        thresholds = NETWORK_THRESHOLDS if label == "network" else CLASSIC_THRESHOLDS
        tried = {detect: scores(truth, detect(simulated), thresholds).f1 for detect in variants}
        detect, predicted = max(tried.items(), key=lambda item: item[1].max())
        real = scores(reference, detect(noisy), thresholds)
        precision, recall, f1 = real.loc[predicted.idxmax()]
        print(
            f"{label:26}{predicted.max():16.2f}{precision:11.2f}{recall:8.2f}{f1:6.2f}{real.f1.max():9.2f}",
            flush=True,
        )


if __name__ == "__main__":
    parser = movie_parser(__doc__, ("langerin", "telomeres"))
    parser.add_argument("--steps", type=int, default=EXAMPLE["STEPS"], help="of the training")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bdm.Notice)
    torch.set_num_threads(1)
    trackpy.quiet()
    for name in arguments.names:
        compare(name, arguments.fits, arguments.steps)
