"""Draws docs/images/presets.jpg: a frame of each preset, with its true tracks."""

from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import napari_bdm as bdm
from napari_bdm.io.scenario_file import preset_names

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


def main():
    names = preset_names()
    rows = -(-len(names) // 3)
    figure = Figure((12, 3.3 * rows), layout="constrained")
    for index, name in enumerate(names):
        axes = figure.add_subplot(rows, 3, index + 1, xticks=[], yticks=[])
        draw(axes, name)
    figure.savefig(Path(__file__).parent.parent / "docs/images/presets.jpg", dpi=100)


if __name__ == "__main__":
    main()
