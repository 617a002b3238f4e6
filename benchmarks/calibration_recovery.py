"""How well `calibrate` recovers known values, and how often its 95% intervals hold them.

Run: python benchmarks/calibration_recovery.py [SEEDS]
"""

import sys
import warnings

import numpy as np
import pandas as pd

import napari_bdm as bdm

SEEDS = 30
ERROR_UM = 0.03
MIN_LENGTH = 5
FIELD = {"frames": 300, "interval_s": 0.1, "shape": [300, 400], "pixel_um": 0.12}


def lognormal(median, sigma=0.4):
    return {"kind": "lognormal", "median": median, "sigma": sigma}


def three_regimes(field=FIELD, births_per_s=24.0):
    """The scenario, and the true value of each estimate."""
    shares = {"brownian": 0.4, "superdiffusive": 0.3, "subdiffusive": 0.3}
    deaths = {"brownian": 0.5, "superdiffusive": 0.6, "subdiffusive": 0.3}
    medians = {
        "brownian": {"diffusion_um2_s": 0.08},
        "superdiffusive": {"diffusion_um2_s": 0.04, "speed_um_s": 1.2},
        "subdiffusive": {"diffusion_um2_s": 0.05, "stiffness_per_s": 5.0},
    }
    kinds = dict(zip(shares, ("brownian", "directed", "confined"), strict=True))
    motions = {
        regime: {"kind": kinds[regime], **{key: lognormal(value) for key, value in own.items()}}
        for regime, own in medians.items()
    }
    rules = [{"kind": "birth", "species": "a", "regimes": shares, "rate_per_s": births_per_s}]
    rules += [{"kind": "death", "regime": r, "rate_per_particle_s": x} for r, x in deaths.items()]
    truth = {"a/localisation_error_um": ERROR_UM}
    for regime, own in medians.items():
        rates = {
            "births_per_s": births_per_s * shares[regime],
            "deaths_per_particle_s": deaths[regime],
        }
        truth |= {f"a/{regime}/{key}": value for key, value in (own | rates).items()}
    data = {"acquisition": field, "cell": {"kind": "ellipse"}, "species": {"a": motions}}
    return bdm.Scenario.from_data(data | {"rules": rules}), truth


def switching_and_tied():
    """Particles that switch, and die sooner the faster they diffuse."""
    tied = {"kind": "by_mobility", "value": 0.4, "reference_um2_s": 0.1, "exponent": 0.6}
    motions = {
        "free": {"kind": "brownian", "diffusion_um2_s": lognormal(0.1, 0.8)},
        "held": {"kind": "confined", "diffusion_um2_s": 0.05, "stiffness_per_s": 6.0},
    }
    rules = [
        {"kind": "birth", "species": "a", "regimes": {"free": 1.0}, "rate_per_s": 16.0},
        {"kind": "death", "regime": "free", "rate_per_particle_s": tied},
        {"kind": "death", "regime": "held", "rate_per_particle_s": 0.3},
        {
            "kind": "switch",
            "species": "a",
            "from": "free",
            "to": "held",
            "rate_per_particle_s": 0.2,
        },
        {
            "kind": "switch",
            "species": "a",
            "from": "held",
            "to": "free",
            "rate_per_particle_s": 0.3,
        },
    ]
    truth = {
        "a/free/diffusion_um2_s": 0.1,
        "a/free/births_per_s": 16.0,
        "a/free/deaths_per_particle_s": 0.4,
        "a/free/mobility_exponent": 0.6,
        "a/free/to_held_per_particle_s": 0.2,
        "a/held/to_free_per_particle_s": 0.3,
        "a/held/stiffness_per_s": 6.0,
    }
    data = {"acquisition": FIELD, "species": {"a": motions}, "rules": rules}
    return bdm.Scenario.from_data(data), truth


def colocalised(share=0.15):
    motion = {"brownian": {"kind": "brownian", "diffusion_um2_s": 0.03}}
    near = {"partner": "b", "share": share, "sigma_um": 0.18}
    rules = [
        {"kind": "birth", "species": "a", "rate_per_s": 30.0, "colocalised": near},
        {"kind": "birth", "species": "b", "rate_per_s": 8.0},
        {"kind": "death", "rate_per_particle_s": 0.6},
    ]
    data = {"acquisition": FIELD, "species": {"a": motion, "b": motion}, "rules": rules}
    return bdm.Scenario.from_data(data), {
        "a/colocalised_share": share,
        "a/colocalised_sigma_um": 0.18,
    }


def imaged(frames=40):
    imaging = {
        "psf": {"kind": "gaussian", "sigma_um": 0.16},
        "emitters": {"a": {"photons": lognormal(900.0, 0.5)}},
        "background": {"photons": 12.0, "cell_photons": 10.0},
        "camera": {"kind": "ccd", "counts_per_electron": 3.5, "offset_counts": 240.0},
    }
    data = {
        "acquisition": FIELD | {"frames": frames, "shape": [180, 240]},
        "cell": {"kind": "ellipse"},
        "species": {"a": {"brownian": {"kind": "brownian", "diffusion_um2_s": 0.05}}},
        "rules": [
            {"kind": "birth", "species": "a", "rate_per_s": 25.0},
            {"kind": "death", "rate_per_particle_s": 0.6},
        ],
        "imaging": imaging,
    }
    truth = {"a/psf_sigma_um": 0.16, "a/photons": 900.0, "imaging/counts_per_electron": 3.5}
    return bdm.Scenario.from_data(data), truth


def tracked(run, seed, error_um=ERROR_UM, min_length=MIN_LENGTH):
    """What a tracker would give: positions with an error, and no short tracks."""
    axes = list(run.scenario.acquisition.axes)
    tracks = run.tracks[["track_id", "frame", *axes, "species", "regime"]].copy()
    noise = np.random.default_rng(seed).normal(size=(len(tracks), len(axes)))
    tracks[axes] += noise * error_um / np.array(run.scenario.acquisition.voxel_um)
    return tracks[tracks.groupby("track_id").frame.transform("size") >= min_length]


def estimates(scenario, seed, labelled=True):
    run = bdm.simulate(scenario, seed=seed)
    tracks = tracked(run, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bdm.Notice)
        return bdm.calibrate(
            tracks if labelled else tracks.drop(columns="regime"),
            interval_s=scenario.acquisition.interval_s,
            pixel_um=scenario.acquisition.pixel_um,
            slice_um=scenario.acquisition.slice_um,
            seeds=0,
        ).estimates


def study(case, seeds, **options):
    """For each quantity: the truth, the mean estimate, its scatter, and the intervals' coverage."""
    scenario, truth = case
    found = [estimates(scenario, seed, **options) for seed in range(seeds)]
    rows = {}
    for key, true in truth.items():
        own = [each[key] for each in found if key in each]
        values = np.array([each.value for each in own])
        held = [each.low <= true <= each.high for each in own if each.low is not None]
        rows[key] = {
            "true": true,
            "mean": values.mean(),
            "bias %": 100 * (values.mean() / true - 1),
            "se %": 100 * values.std(ddof=1) / true / len(values) ** 0.5,
            "sd %": 100 * values.std() / true,
            "found": len(own),
            "covered %": 100 * np.mean(held) if held else np.nan,
        }
    return pd.DataFrame(rows).T


def main(seeds):
    studies = {
        "Three regimes, given in a column": (three_regimes(), seeds, {}),
        "Three regimes, not given": (three_regimes(), seeds // 3, {"labelled": False}),
        "Switches, and deaths tied to mobility": (switching_and_tied(), seeds // 2, {}),
        "Colocalised births": (colocalised(), seeds, {}),
    }
    held = count = 0
    for title, (case, runs, options) in studies.items():
        table = study(case, runs, **options)
        print(f"\n{title}, {runs} seeds\n{table.to_string(float_format='{:.3g}'.format)}")
        table = table.dropna()
        held += (table["covered %"] * table["found"]).sum()
        count += table["found"].sum()
    print(f"\n{held / count:.1f}% of {count:.0f} intervals hold the truth.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else SEEDS)
