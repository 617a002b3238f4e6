"""Speed and memory of `simulate`, up to and including the track table.

Run: python benchmarks/engine.py
"""

import resource
import sys

import numpy as np
from timing import seconds

import napari_bdm as bdm

PARTICLES_PER_UM2 = 1.0
LIFE_S = 10.0  # 100 frames.


def bare_walk(particles, frames):
    """The baseline: NumPy steps with no walls, no jumps and no table."""
    rng, position = np.random.default_rng(0), np.zeros((particles, 2))
    for _ in range(frames):
        position = position + rng.normal(size=position.shape)


def crowd(particles, frames, interacting=False, competing=False):
    side = round(np.sqrt(particles / PARTICLES_PER_UM2) / 0.1)
    death = 1 / LIFE_S
    if competing:
        death = {"kind": "neighbours", "within_um": 0.5, "alone": 0.06, "per_neighbour": 0.05}
    push = {"kind": "repulsion", "between": ["a", "a"], "range_um": 0.5, "strength_um2_s": 0.1}
    given = {"kind": "population", "counts": {"a": particles}}
    return bdm.Scenario.from_data(
        {
            "acquisition": {"frames": frames, "interval_s": 0.1, "shape": [side, side]},
            "species": {"a": {"free": {"kind": "brownian", "diffusion_um2_s": 0.05}}},
            "interactions": [push] if interacting else [],
            "rules": [
                {"kind": "birth", "species": "a", "rate_per_s": particles / LIFE_S},
                {"kind": "death", "rate_per_particle_s": death},
            ],
            "start": given if frames < 1000 else {"kind": "steady_state"},
        }
    )


def timed(scenario, repeats=3):
    return seconds(lambda: bdm.simulate(scenario).tracks, repeats)


def report(name, took, baseline, target):
    print(f"{name}: {took:.2f} s, {took / baseline:.0f} × a bare NumPy walk (target {target} s)")


def main():
    preset = bdm.load_scenario("langerin-rab11")
    timed(preset, 1)
    report("langerin-rab11", timed(preset, 5), seconds(lambda: bare_walk(49, 1199)), 0.5)
    took = timed(crowd(10_000, 1000), 1)
    report("10,000 particles × 1,000 frames", took, seconds(lambda: bare_walk(10_000, 1000)), 10)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(
        f"  peak memory: {peak / (1e9 if sys.platform == 'darwin' else 1e6):.2f} GB (target 2 GB)"
    )
    for name, frames, options in [
        ("independent", 100, {}),
        ("interacting", 20, {"interacting": True}),
        ("interacting and competing", 10, {"interacting": True, "competing": True}),
    ]:
        few, many = (timed(crowd(size, frames, **options), 2) for size in (2_000, 20_000))
        print(
            f"{name}, {frames} frames: 2,000 particles {few:.2f} s, 20,000 {many:.2f} s, "
            f"{many / few:.1f} × (target 13 ×)"
        )


if __name__ == "__main__":
    main()
