"""Draws docs/images/preset*.jpg: a frame of each preset, and kymographs of the lifelike ones."""

from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import napari_bdm as bdm
from napari_bdm.io.scenario_file import preset_names

IMAGES = Path(__file__).parent.parent / "docs/images"
LIFELIKE = ["langerin-crowded", "clathrin-pits", "exocytosis", "endosomes", "microtubule-tips"]
BAND_ROWS = 16
TAIL_FRAMES = 15
PAPER_COLOURS = {"brownian": "#4d8dff", "superdiffusive": "#ff4d3d", "subdiffusive": "#35d04a"}
OTHER_COLOURS = ["#ffb000", "#00d5e0", "#ff66d9"]


def draw(axes, name):
    run = bdm.simulate(name)
    frame = min(run.scenario.acquisition.frames - 1, 120)
    pixels = run.movie[frame].compute()
    picture = pixels.reshape(-1, *pixels.shape[-2:]).max(axis=0)
    axes.imshow(picture, "gray", vmin=np.percentile(picture, 5), vmax=np.percentile(picture, 99.9))
    recent = run.tracks[run.tracks.frame.between(frame - TAIL_FRAMES, frame)]
    present = recent[recent.track_id.isin(recent.track_id[recent.frame == frame])]
    regimes = dict.fromkeys(mark.regime for mark in run.scenario.marks)
    colours = dict(zip(regimes, OTHER_COLOURS, strict=False)) | PAPER_COLOURS
    for _, track in present.groupby("track_id"):
        points = track[["x", "y"]].to_numpy()
        steps = np.stack([points[:-1], points[1:]], axis=1)
        by_regime = [colours[regime] for regime in track.regime.iloc[1:]]
        axes.add_collection(LineCollection(steps, colors=by_regime, linewidths=0.6))
    axes.set(title=name, xlim=(0, picture.shape[1] - 1), ylim=(picture.shape[0] - 1, 0))


def draw_with_kymograph(name):
    """A frame, and the brightest pixel of a band of rows in each column and frame."""
    run = bdm.simulate(name)
    acquisition, movie = run.scenario.acquisition, run.movie[:, 0].compute()
    rows, columns = acquisition.shape
    low, high = np.percentile(movie[::10], [2, 99.95])
    band = (rows - BAND_ROWS) // 2, (rows + BAND_ROWS) // 2
    figure = Figure((10, 3.9), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.imshow(movie[len(movie) // 2], "gray", vmin=low, vmax=high)
    for row in band:
        left.plot([0, 8, np.nan, columns - 9, columns - 1], [row] * 5, color=OTHER_COLOURS[0])
    left.set(xticks=[], yticks=[])
    extent = 0, columns * acquisition.pixel_um, acquisition.duration_s, 0
    kymograph = movie[:, slice(*band)].max(axis=1)
    right.imshow(
        kymograph, "gray", vmin=low, vmax=1.4 * high - 0.4 * low, aspect="auto", extent=extent
    )
    right.set(xlabel="x (µm)", ylabel="time (s)")
    figure.savefig(IMAGES / f"preset-{name}.jpg", dpi=100)


def main():
    for name in LIFELIKE:
        draw_with_kymograph(name)
    names = [name for name in preset_names() if name not in LIFELIKE]
    rows = -(-len(names) // 3)
    figure = Figure((12, 3.3 * rows), layout="constrained")
    for index, name in enumerate(names):
        axes = figure.add_subplot(rows, 3, index + 1, xticks=[], yticks=[])
        draw(axes, name)
    figure.savefig(IMAGES / "presets.jpg", dpi=100)


if __name__ == "__main__":
    main()
