"""What the microscope costs for a training clip, and what living light adds to a long table."""

import numpy as np
from timing import seconds, spread

import napari_bdm as bdm
from napari_bdm.engine.loop import run_engine
from napari_bdm.imaging.microscope import Microscope
from napari_bdm.model.world import World

LIGHT = {
    "steady": {},
    "bleaching": {"bleach_rate_per_s": 0.1, "dyes": 3},
    "blinking": {"blink_off_per_s": 5, "blink_on_per_s": 20},
    "flicker and fades": {"flicker": 0.3, "fade_in_s": 0.2, "fade_out_s": 0.2},
    "profile": {"profiles": [{"kind": "over_life", "brightness": [0, 1, 0]}]},
}


def imaging_costs(frames, spots, work, rounds):
    """Yield the time of `work` on a new microscope, for each kind of light on the same history."""
    data = {
        "acquisition": {"frames": frames, "shape": [128, 128]},
        "species": {"spot": {"free": {"kind": "brownian"}}},
        "rules": [
            {"kind": "birth", "species": "spot", "rate_per_s": spots / 4},
            {"kind": "death", "rate_per_particle_s": 1 / 4},
        ],
        "imaging": {"snr": 4},
    }
    scenario = bdm.Scenario.from_data(data)
    world = World(scenario)
    history = run_engine(world)
    for name, emitter in LIGHT.items():
        imaging = scenario.with_values({"imaging.emitters.spot": emitter}).imaging
        work(Microscope(imaging, world, history))  # This loads the kernels.
        yield name, seconds(lambda i=imaging: work(Microscope(i, world, history)), rounds=rounds)[0]


def whole_clip(microscope):
    images = [(microscope.movie(frame), microscope.labels(frame)) for frame in range(8)]
    return microscope.tracks, microscope.events, images


def main():
    rng, means = np.random.default_rng(0), np.full((8, 128, 128), 12.0)
    noise = seconds(lambda: (rng.poisson(means), rng.standard_normal(means.shape)), rounds=9)
    print("Tables, frames and labels of 8 x 128 x 128 with 30 spots, over NumPy's noise for it:")
    for name, cost in imaging_costs(8, 30, whole_clip, 9):
        print(f"  {name:18} {spread(cost / noise, 2)}")
    print("A table of 300,000 rows, over that of steady light:")
    costs = dict(imaging_costs(300, 1000, lambda microscope: microscope.tracks, 3))
    for name, cost in costs.items():
        print(f"  {name:18} {spread(cost / costs['steady'], 2)}")


if __name__ == "__main__":
    main()
