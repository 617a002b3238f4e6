"""CPU time of `simulate`, up to and including the track table, against an earlier revision.

Run: python benchmarks/engine.py [REVISION] [--only WORD]

Two processes take turns: one with this code, and one with that of the git revision.
"""

import argparse
import os
import subprocess
import sys
import time
from functools import cache
from subprocess import PIPE

import numpy as np
from timing import RELEASED, ROOT, seconds, source_at, spread

BROWNIAN = {"kind": "brownian", "diffusion_um2_s": 0.05}
LIFE_S = 10.0


def given(**counts):
    return {"kind": "population", "counts": counts}


def scenario(frames, shape, interval_s=0.1, acquisition=(), **parts):
    field = {"frames": frames, "interval_s": interval_s, "shape": shape, **dict(acquisition)}
    return {"acquisition": field, "species": {"a": {"free": BROWNIAN}}, **parts}


def turnover(particles, death=1 / LIFE_S):
    birth = {"kind": "birth", "species": "a", "rate_per_s": particles / LIFE_S}
    return [birth, {"kind": "death", "rate_per_particle_s": death}]


def crowd(particles, frames, **parts):
    """One particle for each µm²."""
    side = round(np.sqrt(particles) / 0.1)
    return scenario(frames, [side, side], rules=turnover(particles), **parts)


def interacting(particles, frames):
    push = {"kind": "repulsion", "between": ["a", "a"], "range_um": 0.5, "strength_um2_s": 0.1}
    return crowd(particles, frames, interactions=[push], start=given(a=particles))


def followers(count):
    species = {"a": {"free": BROWNIAN}, "b": {"bound": {"kind": "follower", "partner": "a"}}}
    return scenario(1, [1024, 1024], species=species, start=given(a=count, b=count))


def births_in_a_speck():
    speck = {"kind": "ellipse", "center_um": [2, 12, 12], "radii_um": [0.2, 0.2, 0.2]}
    density = {"kind": "by_region", "regions": {"speck": 1}}
    birth = {"kind": "birth", "species": "a", "rate_per_s": 100, "density": density}
    parts = {"regions": {"speck": speck}, "rules": [birth], "start": given()}
    return scenario(10, [256, 256], acquisition={"depth_um": 5}, **parts)


def polygon_with_a_rim():
    angle = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    radius = 11 + np.sin(7 * angle)
    vertices = 12.8 + radius[:, None] * np.c_[np.sin(angle), np.cos(angle)]
    death = {"kind": "by_region", "regions": {"rim": 0.5}, "elsewhere": 0.05}
    return scenario(
        50,
        [256, 256],
        cell={"kind": "polygon", "vertices_um": vertices.tolist()},
        regions={"rim": {"kind": "rim"}},
        rules=turnover(200, death),
        start=given(a=200),
    )


def fine_interval():
    death = {"kind": "by_region", "regions": {"rim": 0.06}, "elsewhere": 0.05}
    return scenario(
        10, [256, 256], 0.01, regions={"rim": {"kind": "rim"}}, rules=turnover(20, death)
    )


# Each case has its scenario and its number of rounds.
CASES = {
    "langerin-rab11": ("langerin-rab11", 7),
    "10,000 particles, 1,000 frames": (crowd(10_000, 1000), 2),
    "2,000 interacting, 20 frames": (interacting(2000, 20), 3),
    "20,000 interacting, 10 frames": (interacting(20_000, 10), 3),
    "starting 2,000 followers": (followers(2000), 3),
    "starting 20,000 followers": (followers(20_000), 2),
    "100 births in a small 3D region": (births_in_a_speck(), 2),
    "a rim in 2,000 vertices, 10,000 rows": (polygon_with_a_rim(), 2),
    "10 frames at 0.01 s, with a rim": (fine_interval(), 2),
    "30 given spots, 8 frames": (scenario(8, [128, 128], start=given(a=30)), 9),
    "30 steady spots, 8 frames": (scenario(8, [128, 128], rules=turnover(30)), 9),
}


def warmed_up(data):
    """Return the work of simulating a preset or some data, with the code first on the path."""
    import napari_bdm as bdm

    case = bdm.load_scenario(data) if isinstance(data, str) else bdm.Scenario.from_data(data)
    # A small run loads and compiles what the case needs.
    small = given(**dict.fromkeys(case.species, 20))
    len(bdm.simulate(case.with_values({"acquisition.frames": 1, "start": small})).tracks)
    return lambda: bdm.simulate(case).tracks


def cpu_seconds(work, rounds):
    return seconds(work, rounds=rounds, clock=time.process_time)[0]


def serve():
    """Time one run of each case that is named on standard input."""
    ready = cache(lambda name: warmed_up(CASES[name][0]))
    for line in sys.stdin:
        print(cpu_seconds(ready(line.strip()), 1)[0], flush=True)


def server(source):
    command = [sys.executable, "-W", "ignore", __file__, "--serve"]
    environment = os.environ | {"PYTHONPATH": str(source)}
    return subprocess.Popen(command, stdin=PIPE, stdout=PIPE, env=environment, text=True)


def ask(process, name):
    print(name, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision", nargs="?", default=RELEASED)
    parser.add_argument("--only", default="", help="run the cases whose names hold this word")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        serve()
        return
    print(f"| case | s | × {options.revision} |\n|---|---|---|")
    with source_at(options.revision) as source, server(source) as old, server(ROOT / "src") as new:
        for name, (_, rounds) in CASES.items():
            if options.only in name:
                before, now = np.array([[ask(old, name), ask(new, name)] for _ in range(rounds)]).T
                print(f"| {name} | {spread(now, 2)} | {spread(now / before, 2)} |", flush=True)


if __name__ == "__main__":
    main()
