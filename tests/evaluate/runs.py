"""Small simulated runs for the tests of trackers."""

from functools import cache

import napari_bdm as bdm

# Smaller fields at about the presets' own densities: detectors take time for each pixel.
SMALLER = {
    "brownian": {
        "seed": 4,
        "acquisition.shape": [110, 160],
        "cell.high_um": [10, 15],
        "rules.0.rate_per_s": 0.8,
    },
    "isbi-microtubules": {"acquisition.shape": [160, 200], "rules.0.rate_per_s": 50},
    "cell-3d": {
        "acquisition.shape": [16, 64, 80],
        "cell.radii_um": [1.9, 3.5, 4.5],
        "rules.0.rate_per_s": 1,
    },
}


@cache
def small_run(preset="brownian", frames=8):
    values = {"acquisition.frames": frames, **SMALLER.get(preset, {})}
    return bdm.simulate(bdm.load_scenario(preset).with_values(values))


def own_tracks(run):
    return run.tracks[run.tracks.visible][["track_id", "frame", "y", "x"]]
