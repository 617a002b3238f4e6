"""How fast movies render, beside NumPy drawing only their noise, and what the tables cost.

Usage: python benchmarks/rendering.py [REVISION]. Plain rendering is also timed for that revision.
"""

import os
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
from timing import RELEASED, ROOT, seconds, source_at, spread

import napari_bdm as bdm

FRAMES, FIELD = 30, (512, 512)
RICH = {"cell_photons": 40, "texture": 0.4}


def scenario(spots: int, acquisition: dict | None = None, **imaging) -> bdm.Scenario:
    return bdm.Scenario.from_data(
        {
            "acquisition": {"frames": FRAMES, "shape": FIELD} | (acquisition or {}),
            "species": {"spot": {"free": {"kind": "brownian", "diffusion_um2_s": 0.1}}},
            "start": {"kind": "population", "counts": {"spot": spots}},
            "imaging": imaging,
        }
    )


def numpy_noise(electrons: np.ndarray, camera: str) -> None:
    """The baseline: the random numbers of one frame, and no arithmetic on them."""
    rng = np.random.default_rng(0)
    counted = rng.poisson(electrons)
    if camera == "emccd":
        rng.gamma(counted, 200)
    rng.normal(0, 2, electrons.shape)


def whole_movie(title: str, camera: dict, **settings) -> None:
    run = bdm.simulate(scenario(500, camera=camera, **settings))
    ideal = bdm.simulate(scenario(500, camera={"kind": "ideal"}, **settings))
    means = ideal.clean[:4, 0].compute().astype(float)
    run.movie[0].compute()  # This loads the kernels.
    baseline, one, two = seconds(
        lambda: [numpy_noise(mean, camera["kind"]) for mean in means],
        lambda: run.movie.compute(num_workers=1),
        lambda: run.movie.compute(num_workers=2),
    ) / [[len(means)], [len(run.movie)], [len(run.movie)]]
    figures = one * 1e3, baseline / one, baseline / two
    print(f"| {title} |", " | ".join(spread(values, 2) for values in figures), "|", flush=True)


def whole_movies() -> None:
    print("| | ms a frame, one thread | × as fast as NumPy's noise | on two threads |")
    whole_movie("Gaussian PSF and CCD", {"kind": "ccd"})
    for kind in ("scmos", "emccd"):
        blurred = {"exposure_s": 0.1}
        whole_movie(f"blur, texture, {kind}", {"kind": kind}, acquisition=blurred, background=RICH)
    camera = {"kind": "ccd", "noise_correlation_y": 0.45, "noise_correlation_x": 0.15}
    settings = {"psf": {"kind": "widefield"}, "emitters": {"spot": {"flicker": 0.3}}}
    for title, acquisition in [
        ("widefield, flicker and correlated noise", {}),
        ("the same, 2 µm deep", {"depth_um": 2.0}),
        ("the same in 20 slices", {"frames": 4, "shape": (20, *FIELD), "slice_um": 0.25}),
    ]:
        whole_movie(title, camera, acquisition=acquisition, **settings)


def print_plain_seconds() -> None:
    """This runs in a process of its own, with the code of either revision."""
    movie = bdm.simulate(scenario(500)).movie
    movie[0].compute()
    print(seconds(lambda: movie.compute(num_workers=1), rounds=3).min())


def against_revision(revision: str) -> None:
    def plain_seconds(source: Path) -> float:
        paths = os.pathsep.join(map(str, [source, ROOT / "benchmarks"]))
        command = [sys.executable, "-c", "import rendering; rendering.print_plain_seconds()"]
        return float(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": paths}))

    with source_at(revision) as source:
        ratios = [plain_seconds(ROOT / "src") / plain_seconds(source) for _ in range(3)]
    print(f"Gaussian PSF and CCD on one thread: {spread(ratios, 2)} × the time at {revision}")


def one_frame() -> None:
    from trackpy.artificial import draw_spots

    plain = bdm.simulate(scenario(1000, {"frames": 10}))
    blurred = {"frames": 10, "exposure_s": 0.1}
    rich = bdm.simulate(scenario(1000, blurred, camera={"kind": "emccd"}, background=RICH))
    points = plain.tracks.query("frame == 5")[["y", "x"]].to_numpy().clip(0, 511)

    def with_trackpy() -> None:
        image = draw_spots(FIELD, points, size=1.3 * 2**0.5)
        numpy_noise(image + 10.0, "ccd")

    print("One frame of 1,000 spots, against trackpy's draw_spots and NumPy's noise")
    for title, run in [("plain", plain), ("blur, texture and EMCCD", rich)]:
        # Each frame in turn, since a run keeps the last one that it drew.
        baseline, ten = seconds(with_trackpy, lambda run=run: [f.compute() for f in run.movie])
        print(f"  {title}: {spread(ten * 100, 2)} ms, {spread(10 * baseline / ten, 2)} × as fast")


def tables() -> None:
    # These private modules are imported here, since an older revision may have others.
    from napari_bdm.engine.loop import run_engine
    from napari_bdm.imaging.microscope import Microscope
    from napari_bdm.model.world import World

    for title, chosen in [
        ("langerin-rab11", bdm.load_scenario("langerin-rab11")),
        ("10,000 spots by 1,000 frames", scenario(10_000, {"frames": 1000})),
    ]:
        world = World(chosen)
        start = time.perf_counter()
        history = run_engine(world)
        engine = time.perf_counter() - start

        def build(chosen=chosen, world=world, history=history):
            return Microscope(chosen.imaging, world, history).tracks

        tracemalloc.start()
        rows, peak = len(build()), tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        [taken] = seconds(build, rounds=3)
        print(f"Table of {title}, {rows:,} rows: {spread(taken, 2)} s, {peak / 1e6:.0f} MB")
        print(f"  {spread(taken / engine, 2)} × the engine's {engine:.2f} s")


def main() -> None:
    print("Movies of 512 × 512 with 500 spots")
    against_revision(sys.argv[1] if len(sys.argv) > 1 else RELEASED)
    whole_movies()
    one_frame()
    tables()


if __name__ == "__main__":
    main()
