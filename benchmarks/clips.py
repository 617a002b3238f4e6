"""The cost of a training clip from `Samples`, against NumPy's noise for its pixels. One thread."""

import numpy as np
from timing import seconds, spread

import napari_bdm as bdm

SHAPE, CLIPS = (8, 128, 128), 40
MOTIONS = {
    "Brownian": {"free": {"kind": "brownian"}},
    "Brownian, directed and confined": {
        kind: {"kind": kind} for kind in ("brownian", "directed", "confined")
    },
}


def samples(regimes):
    data = {
        "acquisition": {"frames": SHAPE[0], "shape": SHAPE[1:]},
        "species": {"spot": regimes},
        "rules": [
            {"kind": "birth", "species": "spot", "rate_per_s": 6},
            {"kind": "death", "rate_per_particle_s": 0.2},
        ],
    }
    return bdm.Samples(bdm.Scenario.from_data(data), vary={"imaging.snr": (2, 10)})


def main():
    rng = np.random.default_rng(0)
    for name, regimes in MOTIONS.items():
        clips = samples(regimes)
        photons = np.asarray(clips.run(0).clean - 100) / 2

        def noise(photons=photons):
            for _ in range(CLIPS):
                rng.poisson(photons)
                rng.standard_normal(photons.shape)

        ours, numpy = seconds(lambda clips=clips: [clips[index] for index in range(CLIPS)], noise)
        print(f"{name}: {spread(1000 * ours / CLIPS)} ms a clip, {spread(ours / numpy)} × NumPy")


if __name__ == "__main__":
    main()
