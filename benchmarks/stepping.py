"""What a step through the default movie with its truth costs, against two images in memory.

The two take turns in one real window. With no display, run it under
`xvfb-run -a -s "-screen 0 1366x768x24"`; drawing is then done in software.
"""

import os
import time

import napari
import numpy as np
from qtpy.QtWidgets import QApplication
from timing import spread

import napari_bdm as bdm
from napari_bdm.plugin.dock import open_tab
from napari_bdm.plugin.layers.convert import run_layers
from napari_bdm.plugin.layers.display import show_run
from napari_bdm.plugin.simulate.controller import preload

ROUNDS, STEPS = 3, 15


def step_times(viewer, first):
    """Return the wall and CPU seconds of slicing and drawing each of some new frames."""
    times = []
    for frame in range(first, first + STEPS + 1):
        wall, cpu = time.perf_counter(), time.process_time()
        viewer.dims.set_current_step(0, frame)
        QApplication.processEvents()
        QApplication.processEvents()  # Drawing may ask for another round.
        times.append((time.perf_counter() - wall, time.process_time() - cpu))
    return times[1:]  # The first step compiles shaders.


def main():
    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    tab = open_tab(viewer, "Simulate")
    run = bdm.simulate()
    pixels = run.movie[: STEPS + 1].compute()
    preload().join()
    with_truth, in_memory = [], []
    for index in range(ROUNDS):
        show_run(viewer, run_layers(run))
        while tab.busy:
            QApplication.processEvents()
            time.sleep(0.01)
        assert len(viewer.layers["true tracks"].data) == len(run.tracks)
        with_truth.append(step_times(viewer, 200 + 400 * index))
        viewer.layers.clear()
        viewer.add_image(pixels, channel_axis=1)
        in_memory.append(step_times(viewer, 0))
        viewer.layers.clear()
    ours, plain = (np.median(times, axis=1).T for times in (with_truth, in_memory))
    for clock, own, baseline in zip(("wall", "CPU"), ours, plain, strict=True):
        line = f"{spread(own * 1000)} ms with the truth, {spread(own / baseline)} × in memory"
        print(f"{clock:<4} {line}", flush=True)
    os._exit(0)  # Closing the window would change the user's saved napari layout.


if __name__ == "__main__":
    main()
