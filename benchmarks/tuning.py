"""Tuning: its time, and how well settings that were tuned on a look-alike do on the original.

Usage: tuning.py time
       tuning.py truth [CASE...] [--seeds N...] [--fits DIR] [--tracker NAME...] [--workers N]

`truth` fits a look-alike to each NumPy movie, unless DIR holds one as CASE-SEED.yaml. Both sides
are scored by the rule of `score`: a dark spot need not be found, and excuses no detection. Every
lit spot of the NumPy movie must be found, while the look-alike excuses those below its
`min_matched_snr`, as it does for a user.
"""

import argparse
import warnings
from functools import cache
from pathlib import Path

import numpy as np
from plain_movies import CASES, look_alike, movie_and_truth
from timing import seconds, spread

import napari_bdm as bdm
from napari_bdm.evaluate.options import ScoringOptions
from napari_bdm.evaluate.trackers.catalogue import BUILT_IN
from napari_bdm.evaluate.tuning.objective import Objective
from napari_bdm.progress import silent
from napari_bdm.tracks.table import as_track_table

FACTORS = {"sigma_px": 1.15, "threshold": 1.15, "search_px": 1.25, "step_px": 1.3, "turn_px": 2}


def show_time():
    values = {"acquisition.shape": [256, 256], "rules.0.rate_per_s": 200, "imaging.snr": 2.5}
    scenario = bdm.load_scenario("isbi-vesicles").with_values(values)
    run = bdm.simulate(scenario)
    bdm.compare(run, "kalman").trials["kalman"].biology  # noqa: B018 (it compiles the kernels)
    once, took = seconds(
        lambda: bdm.track(run, "kalman"), lambda: print(bdm.tune(scenario).summary), rounds=2
    )
    print(
        f"256 × 256 × {scenario.acquisition.frames}, all trackers: {spread(took, 2)} s, "
        f"{spread(took / once, 2)} × tracking that movie once"
    )


def neighbours(key, value):
    """Return the next lower and higher value of a setting."""
    if key in FACTORS:
        return round(value / FACTORS[key], 2), round(value * FACTORS[key], 2)
    return max(min(value - 1, round(value / 1.5)), key == "min_length"), int(1.5 * value) + 1


def best_on_truth(name, start, movie, truth):
    """Climb from the tuned settings on the original's own truth, until no single step gains.

    This search shares no ranges, excerpts or optimiser with `tune`.
    """
    tracker, objective = BUILT_IN[name], Objective(truth, ScoringOptions())
    detect = cache(lambda sigma_px: tracker.detector(movie, sigma_px, 2.0, silent))

    @cache
    def hota(sigma_px, threshold, **linking):
        spots = detect(sigma_px).query("strength > @threshold", local_dict={"threshold": threshold})
        tracks = tracker.function(spots, **linking, slice_px=1.0, progress=silent)
        return objective.hota(as_track_table(tracks))

    best, before = dict(start), None
    while best != before:
        before = best
        for key in start:
            for side in (0, 1):
                while (
                    hota(**(step := best | {key: neighbours(key, best[key])[side]}))
                    > hota(**best) + 5e-4
                ):
                    best = step
    return hota(**best), best


def show_truth(cases, seeds, fits, trackers, workers):
    for seed in seeds:
        for case in cases or CASES:
            movie, truth = movie_and_truth(seed, **CASES[case])
            truth = as_track_table(truth.assign(photons=np.where(truth["visible"], 1.0, 0.0)))
            tuning = bdm.tune(look_alike(case, seed, fits), trackers, workers=workers)
            reached, best = {}, {}
            for name, result in tuning.results.items():
                reached[name] = bdm.score(truth, bdm.track(movie, result.tracker)).hota
                best[name], settings = best_on_truth(name, result.settings, movie, truth)
                print(
                    f"  {name:9} predicted {result.hota:.3f} ± {np.ptp(result.interval) / 2:.3f}  "
                    f"reached {reached[name]:.3f}  best {best[name]:.3f}\n"
                    f"    tuned {result.settings}\n    best  {settings}"
                )
            untuned = bdm.score(truth, bdm.track(movie)).hota
            print(
                f"{case}-{seed}: {tuning.name}, predicted - reached "
                f"{tuning.hota - reached[tuning.name]:+.3f}, best of any tracker - reached "
                f"{max(best.values()) - reached[tuning.name]:.3f}; untuned {untuned:.3f}",
                flush=True,
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", bdm.Notice)
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("what", choices=["time", "truth"])
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--seeds", type=int, nargs="+", default=[11])
    parser.add_argument("--fits", type=Path)
    parser.add_argument("--tracker", nargs="+")
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    if given.what == "time":
        show_time()
    else:
        show_truth(given.cases, given.seeds, given.fits, given.tracker, given.workers)
