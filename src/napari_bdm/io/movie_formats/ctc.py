"""The Cell Tracking Challenge's layout: a numbered sequence for each channel."""

from pathlib import Path

import numpy as np
import tifffile

from napari_bdm.errors import InputError
from napari_bdm.io.stack import Frame, Stack
from napari_bdm.progress import Progress, silent

MAX_LABEL = 2**16 - 1


def write_ctc_images(movie: Stack, folder: Path, progress: Progress = silent) -> None:
    for index, frame in enumerate(movie.frames(progress)):
        for channel, pixels in enumerate(frame, 1):
            _write(pixels, folder / f"{channel:02}" / _name("t", index, movie), movie, None)


def write_ctc_truth(labels: Stack, folder: Path, last_id: int, progress: Progress = silent) -> None:
    """`labels` holds track ids up to `last_id`."""
    lineages = [_Lineage(last_id) for _ in labels.channel_names]
    truths = [folder / f"{channel:02}_GT" for channel in range(1, len(lineages) + 1)]
    for index, frame in enumerate(labels.frames(progress)):
        for truth, lineage, ids in zip(truths, lineages, frame, strict=True):
            marker = truth / "TRA" / _name("man_track", index, labels)
            _write(lineage.relabel(index, ids), marker, labels, "zlib")
            (truth / "SEG").mkdir(exist_ok=True)
            (truth / "SEG" / _name("man_seg", index, labels)).write_bytes(marker.read_bytes())
    for truth, lineage in zip(truths, lineages, strict=True):
        (truth / "TRA" / "man_track.txt").write_bytes(lineage.text().encode())


def check_label(label: int) -> None:
    if label > MAX_LABEL:
        raise InputError(
            f"the Cell Tracking Challenge's labels end at {MAX_LABEL:,}, and this run has more "
            "tracks and returns from the dark; leave out the format ctc, or use fewer frames"
        )


class _Lineage:
    """A label may have no gap, so a spot that comes back is a new label, the child of its last.

    It goes by the pixels and not by the table, so the text and the images cannot disagree.
    """

    def __init__(self, last_id: int) -> None:
        check_label(last_id)
        self._label_of = np.zeros(last_id + 1, np.uint16)
        self._last_seen = np.full(last_id + 1, -2)
        self._rows = np.full((MAX_LABEL + 1, 3), -1)  # First frame, last frame and parent.
        self._last_label = last_id

    def relabel(self, frame: int, ids: Frame) -> Frame:
        present = np.unique(ids[ids > 0])
        for track in present[self._last_seen[present] < frame - 1]:
            parent = self._label_of[track]
            self._last_label += bool(parent)
            check_label(self._last_label)
            self._label_of[track] = label = self._last_label if parent else track
            self._rows[label] = frame, frame, parent
        self._last_seen[present] = frame
        self._rows[self._label_of[present], 1] = frame
        return self._label_of[ids]

    def text(self) -> str:
        used = np.flatnonzero(self._rows[:, 0] >= 0)
        return "".join("{} {} {} {}\n".format(label, *self._rows[label]) for label in used)


def _name(stem: str, index: int, stack: Stack) -> str:
    digits = max(3, len(str(stack.shape[0])))
    return f"{stem}{index:0{digits}}.tif"


def _write(pixels: Frame, path: Path, stack: Stack, compression: str | None) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    spacing = {"spacing": stack.voxel_um[0]} if pixels.ndim == 3 else {}
    tifffile.imwrite(
        path,
        pixels,
        imagej=True,
        resolution=(1 / stack.voxel_um[-1], 1 / stack.voxel_um[-2]),
        metadata={"axes": stack.axes[2:].upper(), "unit": "micron", **spacing},
        compression=compression,
        compressionargs={"level": 1} if compression else None,
        maxworkers=1,
    )
