"""How fast movies render, beside NumPy drawing only their noise, and what the tables cost."""

import time
import tracemalloc

import numpy as np
from timing import seconds
from trackpy.artificial import draw_spots

import napari_bdm as bdm
from napari_bdm.engine.loop import run_engine
from napari_bdm.imaging.microscope import Microscope
from napari_bdm.model.world import World

FRAMES, FIELD = 100, (512, 512)
RICH = {"cell_photons": 40, "texture": 0.4}


def scenario(spots: int, frames: int = FRAMES, exposure_s: float = 0.0, **imaging) -> bdm.Scenario:
    return bdm.Scenario.from_data(
        {
            "acquisition": {"frames": frames, "shape": FIELD, "exposure_s": exposure_s},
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


def whole_movie(title: str, target: int, camera: str, **settings) -> None:
    run = bdm.simulate(scenario(500, camera={"kind": camera}, **settings))
    ideal = bdm.simulate(scenario(500, camera={"kind": "ideal"}, **settings))
    means = ideal.clean[:10, 0].compute().astype(float)
    baseline = seconds(lambda: [numpy_noise(frame, camera) for frame in means]) / len(means)
    two, one = (seconds(lambda n=n: run.movie.compute(num_workers=n)) / FRAMES for n in (2, 1))
    print(f"{title}: {two * 1e3:.1f} ms a frame on two threads, {one * 1e3:.1f} ms on one")
    print(
        f"  {baseline / two:.1f} and {baseline / one:.1f} times as fast as NumPy's noise alone, "
        f"{baseline * 1e3:.1f} ms (target on two threads: {target} or more)"
    )


def one_frame() -> None:
    plain = bdm.simulate(scenario(1000, 10))
    rich = bdm.simulate(scenario(1000, 10, 0.1, camera={"kind": "emccd"}, background=RICH))
    points = plain.tracks.query("frame == 5")[["y", "x"]].to_numpy().clip(0, 511)

    def with_trackpy() -> None:
        image = draw_spots(FIELD, points, size=1.3 * 2**0.5)
        numpy_noise(image + 10.0, "ccd")

    baseline = seconds(with_trackpy)
    print(
        f"One frame of 1,000 spots; trackpy's draw_spots plus noise takes {baseline * 1e3:.0f} ms"
    )
    for title, run in [("plain", plain), ("blur, texture and EMCCD", rich)]:
        # Each frame in turn, since a run keeps the last one that it drew.
        taken = seconds(lambda run=run: [frame.compute() for frame in run.movie]) / 10
        print(
            f"  {title}: {taken * 1e3:.1f} ms, {baseline / taken:.1f} times as fast "
            "(target: 40 ms or less)"
        )


def tables() -> None:
    for title, chosen, target in [
        ("langerin-rab11", bdm.load_scenario("langerin-rab11"), "about 0.03 s"),
        ("10,000 spots by 1,000 frames", scenario(10_000, 1000), "about 2 s, under 1,000 MB"),
    ]:
        world = World(chosen)
        start = time.perf_counter()
        history = run_engine(world)
        engine = time.perf_counter() - start

        def build(chosen=chosen, world=world, history=history):
            return Microscope(chosen.imaging, world, history).tracks

        taken = seconds(build, 2)
        tracemalloc.start()
        rows, peak = len(build()), tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"Table of {title}, {rows:,} rows: {taken:.3f} s, {peak / 1e6:.0f} MB")
        print(f"  {taken / engine:.2f} of the engine's {engine:.2f} s (target: {target})")


def main() -> None:
    print(f"Movies of {FRAMES} frames, 512 × 512, 500 spots")
    whole_movie("Plain CCD", 3, "ccd")
    for camera in ("scmos", "emccd"):
        whole_movie(f"Blur, texture, {camera}", 1, camera, exposure_s=0.1, background=RICH)
    one_frame()
    tables()


if __name__ == "__main__":
    main()
