"""The layout that Spotiflow trains on: each image beside a CSV of its spots, by split."""

from pathlib import Path

import pandas as pd
import tifffile

from napari_bdm.io.stack import Stack
from napari_bdm.progress import Progress, silent

SPLIT_FOLDERS = {"train": "train", "validation": "val", "test": "test"}

_VALIDATION_SHARE = 0.2


def write_spotiflow(
    movie: Stack, spots: pd.DataFrame, folder: Path, progress: Progress = silent
) -> None:
    """Write each frame of each channel as an image of its own. The last frames go to `val`.

    `spots` has the columns `frame`, `channel`, [`z`], `y` and `x`.
    """
    count, axes = movie.shape[0], list(movie.axes[2:])
    first_held_out = max(count - max(round(_VALIDATION_SHARE * count), 1), 1)
    rows = spots.groupby(["frame", "channel"], observed=True).indices
    places = spots[axes].to_numpy()
    for index, frame in enumerate(movie.frames(progress)):
        split = folder / SPLIT_FOLDERS["train" if index < first_held_out else "validation"]
        split.mkdir(parents=True, exist_ok=True)
        for channel, name in enumerate(movie.channel_names):
            path = split / f"t{index:06}-c{channel}.tif"
            tifffile.imwrite(path, frame[channel], photometric="minisblack")
            points = places[rows.get((index, name), [])].tolist()
            lines = (",".join(map(str, line)) + "\n" for line in [axes, *points])
            path.with_suffix(".csv").write_bytes("".join(lines).encode())
