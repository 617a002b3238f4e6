"""How soon the dock opens, and how soon Simulate shows a picture.

Each case is a fresh process with a real window. With no display, run it under `xvfb-run -a`;
drawing is then done in software, which takes far longer than on a graphics card.
"""

import json
import os
import subprocess
import sys
import tempfile
import time

import pandas as pd
from timing import spread

FRAMES, ROUNDS = 60, 3


def measure(first_time: bool) -> dict[str, float]:
    import napari
    from qtpy.QtWidgets import QApplication

    def wait_for(condition) -> None:
        while not condition():
            QApplication.processEvents()
            time.sleep(0.002)
        QApplication.processEvents()

    def simulate() -> float:
        """Seconds until the canvas has drawn the new movie with its truth."""
        before, drawn = images(), []

        def note(_) -> None:
            now = images()
            if now and not any(new is old for new in now for old in before):
                drawn.append(time.perf_counter())

        canvas.events.draw.connect(note, position="last")
        start = time.perf_counter()
        widget.simulate()
        wait_for(lambda: drawn and not widget.bar.busy)
        canvas.events.draw.disconnect(note)
        return drawn[0] - start

    def images() -> list:
        return [layer.data for layer in viewer.layers if isinstance(layer, napari.layers.Image)]

    start = time.perf_counter()
    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    QApplication.processEvents()
    figures = {"window": time.perf_counter() - start}
    canvas = viewer.window._qt_viewer.canvas._scene_canvas
    start = time.perf_counter()
    widget = viewer.window.add_plugin_dock_widget("napari-bdm", "Simulate")[1].tab("Simulate")
    QApplication.processEvents()
    figures["open"] = time.perf_counter() - start
    if not first_time:
        from napari_bdm.plugin.simulate.controller import preload

        wait_for(lambda: not widget.busy and not preload().is_alive())
    figures["picture"] = simulate()
    if first_time:
        return figures
    widget.settings.sliders.seed.setText("1")
    widget.settings.sliders.seed.commit()
    figures["again"] = simulate()
    start = time.perf_counter()
    widget.settings.sliders.snr.chosen.emit(5.0)
    wait_for(lambda: not widget.busy)
    figures["preview"] = time.perf_counter() - start
    pixels = widget.run.movie[:FRAMES].compute()
    viewer.layers.clear()
    start = time.perf_counter()
    viewer.add_image(pixels, channel_axis=1)
    QApplication.processEvents()
    figures["plain_picture"] = time.perf_counter() - start
    return figures


def in_fresh_process(case: str, **environment: str) -> dict[str, float]:
    command = [sys.executable, __file__, case]
    output = subprocess.check_output(command, env=os.environ | environment, text=True)
    return json.loads(output.splitlines()[-1])


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        cold = in_fresh_process("first-time", NUMBA_CACHE_DIR=cache)
        warm = pd.DataFrame(in_fresh_process("warm", NUMBA_CACHE_DIR=cache) for _ in range(ROUNDS))
    window = (warm["window"], "opening napari's window")
    added = (warm["plain_picture"], "adding two images from memory")
    rows = [
        ("Opening the dock", warm["open"], window),
        ("Simulate to first picture", warm["picture"], added),
        ("The same with another seed", warm["again"], added),
        ("The first time ever", cold["picture"], added),
        ("A change of SNR on screen", warm["preview"], added),
    ]
    for name, seconds, (baseline, what) in rows:
        print(f"{name:<28}{spread(seconds, 2)} s, {spread(seconds / baseline, 2)} × {what}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(measure(sys.argv[1] == "first-time")), flush=True)
        os._exit(0)  # Closing the window would change the user's saved napari layout.
    main()
