"""Draws docs/images/track-widget.png and track-file-dialog.png, from simulated data.

Without a screen, run it under xvfb-run.
"""

import tempfile
from pathlib import Path

import napari
import numpy as np
from make_calibrate_pictures import IMAGES, shrink, wait

import napari_bdm as bdm
from napari_bdm.plugin.dock import open_tab
from napari_bdm.plugin.io.track_reader import TrackReader
from napari_bdm.plugin.qt.track_dialog import TrackFileDialog

SMALL = {"acquisition.frames": 40, "acquisition.shape": [96, 112], "cell": {"kind": "box"}}
ODD_NAMES = {"track_id": "vesicle", "frame": "image", "x": "X", "y": "Y"}


def main():
    """A simulated movie stands in for the user's."""
    values = SMALL | {"rules.0.rate_per_s": 1, "imaging.snr": 4}
    run = bdm.simulate(bdm.load_scenario("brownian").with_values(values), seed=1)
    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    viewer.add_image(np.asarray(run.movie[:, 0]), name="my movie")
    tab = open_tab(viewer, "Track")
    for name in ("interval_s", "pixel_um"):
        tab.movie.scales.boxes[name].setText(str(getattr(run.scenario.acquisition, name)))
    tab.tune_and_track()
    wait(tab, 1)
    wait(tab, 1)
    viewer.screenshot(IMAGES / "track-widget.png", canvas_only=False, flash=False)

    with tempfile.TemporaryDirectory() as folder:
        table = run.tracks[[*ODD_NAMES, "photons"]].rename(columns=ODD_NAMES).round(2)
        table.to_csv(path := Path(folder) / "vesicles.csv", index=False)
        (dialog := TrackFileDialog(tab, path, TrackReader())).ask()
        wait(dialog)
        dialog.grab().save(str(IMAGES / "track-file-dialog.png"))
    viewer.close()


if __name__ == "__main__":
    main()
    for name in ("track-widget.png", "track-file-dialog.png"):
        shrink(IMAGES / name)
