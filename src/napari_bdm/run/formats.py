"""What a saved run can hold, and how much room it takes."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from napari_bdm.errors import InputError, unknown
from napari_bdm.io.disk import size_text
from napari_bdm.io.record import RecordKind
from napari_bdm.scenario import Scenario

RUN = RecordKind("run", "run.json", version=3)
PLAIN_VERSION = 2
"""Version 3 is only for spots in a real movie, so that earlier releases open all other runs."""
SCENARIO, HISTORY = "scenario.yaml", "history.npz"
TABLE_FILES = {name: f"{name}.csv" for name in ("tracks", "events", "particles", "filaments")}
IMAGE_FILES = {name: f"{name}.ome.tif" for name in ("movie", "labels", "clean", "original")}

MAX_BYTES = 10**12
MAX_FILES = 500_000


@dataclass(frozen=True)
class Format:
    label: str
    description: str
    files: tuple[str, ...]
    needs_movie: bool = True
    is_standard: bool = False
    """Written whether it is asked for or not."""
    bytes_per_voxel: float = 0
    bytes_per_label: float = 0
    """For each byte of the labels."""
    bytes_per_row: int = 0
    files_per_plane: int = 0


FORMATS = {
    "csv": Format(
        "CSV",
        "The tables of tracks, events, particles and filaments.",
        tuple(TABLE_FILES.values()),
        needs_movie=False,
        is_standard=True,
        bytes_per_row=180,
    ),
    "ome-tiff": Format(
        "OME-TIFF",
        "The movie and its labels.",
        (IMAGE_FILES["movie"], IMAGE_FILES["labels"]),
        is_standard=True,
        bytes_per_voxel=2,
        bytes_per_label=1,
    ),
    "imagej": Format(
        "ImageJ hyperstack",
        "The movie and its labels, for ImageJ and Fiji.",
        ("movie.imagej.tif", "labels.imagej.tif"),
        bytes_per_voxel=2,
        bytes_per_label=1,
    ),
    "ome-zarr": Format(
        "OME-Zarr",
        "The movie, with its labels inside.",
        ("movie.ome.zarr",),
        bytes_per_voxel=2,
        files_per_plane=3,
    ),
    "ctc": Format(
        "Cell Tracking Challenge",
        "A sequence and its truth for each channel.",
        ("ctc",),
        bytes_per_voxel=2.2,
        files_per_plane=3,
    ),
    "isbi": Format(
        "ISBI XML",
        "Visible tracks, as in the 2012 particle tracking challenge.",
        ("tracks.isbi.xml",),
        needs_movie=False,
        bytes_per_row=90,
    ),
    "trackmate": Format(
        "TrackMate XML",
        "Visible tracks, over the ImageJ hyperstack, which comes with it.",
        ("tracks.trackmate.xml",),
        needs_movie=False,
        bytes_per_row=800,
    ),
    "geff": Format(
        "GEFF", "Visible tracks, as a graph.", ("tracks.geff",), needs_movie=False, bytes_per_row=60
    ),
    "mp4": Format("MP4 preview", "A video with the tracks drawn, for talks.", ("preview.mp4",)),
    "gif": Format("GIF preview", "The same, of the first 200 frames.", ("preview.gif",)),
    "clean": Format(
        "Noise-free movie",
        "The expected counts, without noise.",
        (IMAGE_FILES["clean"],),
        bytes_per_voxel=4,
    ),
    "heatmap": Format(
        "Heat map of centres",
        "A Gaussian of height 1 on each visible spot.",
        ("heatmap.ome.tif",),
        bytes_per_voxel=4,
    ),
    "regime-labels": Format(
        "Labels by regime",
        "The labels, with the regime's number in place of the id.",
        ("regime-labels.ome.tif",),
        bytes_per_voxel=1,
    ),
    "spotiflow": Format(
        "Spotiflow",
        "Each frame with a table of its spots, for training.",
        ("spotiflow",),
        bytes_per_voxel=2,
        bytes_per_row=55,
        files_per_plane=2,
    ),
}
GIF_FRAMES = 200

_BYTES_PER_PICTURE = {"mp4": 100_000, "gif": 400_000}
_BYTES_PER_SAMPLE = 6  # In the history, besides the position.
_BYTES_PER_PLANE = 256
_BYTES_PER_FILE = 4096


def chosen_formats(names: Iterable[str] | None, tracks_only: bool) -> list[str]:
    """Return the formats asked for and those that they imply, in the order of writing."""
    names = [names] if isinstance(names, str) else names or ()
    asked = {part.strip().lower() for name in names for part in str(name).split(",")} - {""}
    for name in sorted(asked):
        if name not in FORMATS:
            raise InputError(unknown("format", name, FORMATS))
        if tracks_only and FORMATS[name].needs_movie:
            raise InputError(f"the format {name} is made of images; leave out --tracks-only")
    if "mp4" in asked:
        from napari_bdm.io.movie_formats.mp4 import find_ffmpeg

        find_ffmpeg()
    asked.add("csv")
    if not tracks_only:
        # TrackMate opens its image with plain ImageJ, which takes an OME-TIFF for a z-stack.
        asked |= {"ome-tiff", "imagej"} if "trackmate" in asked else {"ome-tiff"}
    return [name for name in FORMATS if name in asked]


def top_names(formats: Iterable[str]) -> list[str]:
    """Return the names that every run with these formats has in its folder, but for its record."""
    return [SCENARIO, HISTORY, *(file for name in formats for file in FORMATS[name].files)]


def expected_bytes(
    scenario: Scenario, formats: Iterable[str], rows: float = 0, label_bytes: int = 2
) -> int:
    """Estimate the size of a saved run with `rows` table rows, and raise past the limits."""
    acquisition = scenario.acquisition
    planes = acquisition.frames * len(scenario.imaging.channel_names(scenario.species))
    voxels, slices = planes * math.prod(acquisition.shape), math.prod(acquisition.shape[:-2])
    samples = rows * (acquisition.exposure_steps + 1 if acquisition.exposure_s else 1)
    size, files = samples * (8.0 * acquisition.ndim + _BYTES_PER_SAMPLE), 1
    for name in formats:
        format = FORMATS[name]
        size += voxels * (format.bytes_per_voxel + format.bytes_per_label * label_bytes)
        size += (
            bool(format.bytes_per_voxel) * len(format.files) * planes * slices * _BYTES_PER_PLANE
        )
        size += rows * format.bytes_per_row
        pictures = min(acquisition.frames, GIF_FRAMES) if name == "gif" else acquisition.frames
        size += pictures * _BYTES_PER_PICTURE.get(name, 0)
        files += planes * format.files_per_plane + len(format.files)
    if size > MAX_BYTES:
        raise InputError(
            f"the saved run would take {size_text(size)}, past the limit of {size_text(MAX_BYTES)}"
            "; use fewer frames, a smaller field, or --tracks-only"
        )
    if files > MAX_FILES:
        raise InputError(
            f"the saved run would have {files:,} files, past the limit of {MAX_FILES:,}; "
            "use fewer frames, or leave out ctc, ome-zarr and spotiflow"
        )
    return round(size + (files + 2) * _BYTES_PER_FILE)
