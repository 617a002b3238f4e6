"""Gathers the Spotiflow files of all movies in one folder, with each movie in one split."""

import os
import shutil
import warnings
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from napari_bdm.dataset.movies import Movies, movie_name
from napari_bdm.dataset.recipe import splits
from napari_bdm.errors import InputError, Notice
from napari_bdm.io.atomic_folder import atomic_folder, check_output_folder
from napari_bdm.io.exchange import remove_files
from napari_bdm.io.movie_formats.spotiflow import SPLIT_FOLDERS
from napari_bdm.io.record import RecordKind
from napari_bdm.run.formats import MAX_FILES
from napari_bdm.scenario import Scenario

NAME = "spotiflow"
_GATHERED = RecordKind("training folder", "spotiflow.json", version=1)


def check_gathering(folder: Path, scenario: Scenario, count: int, shares: Sequence[float]) -> None:
    """Fail before any movie is made if its files could not be gathered."""
    check_output_folder(folder / NAME, _GATHERED, overwrite=True)
    channels = scenario.imaging.channel_names(scenario.species)
    if (files := 2 * count * scenario.acquisition.frames * len(channels)) > MAX_FILES:
        raise InputError(
            f"the format spotiflow would have {files:,} files, past the limit of {MAX_FILES:,}; "
            "use fewer movies or frames"
        )
    if not {"train", "validation"} <= set(islice(splits(shares), count)):
        message = "Spotiflow needs a movie in both train and val; raise --count, or change --split"
        warnings.warn(message, Notice, stacklevel=4)


def gather(movies: Movies, count: int, shares: Sequence[float]) -> None:
    with atomic_folder(movies.folder / NAME, _GATHERED, overwrite=True) as temporary:
        for index, split in enumerate(islice(splits(shares), count)):
            movie, target = movies.folder / movie_name(index), temporary / SPLIT_FOLDERS[split]
            target.mkdir(exist_ok=True)
            for name in (movies.record(index) or {})["files"]:
                if name.startswith(f"{NAME}/"):
                    _link(movie / name, target / f"{movie.name}-{Path(name).name}")
        _GATHERED.write(temporary, {})


def remove_gathered(folder: Path) -> None:
    """Delete what was gathered. The record stays if other files do, to mark the folder as ours."""
    if record := _GATHERED.read(folder / NAME):
        remove_files(folder / NAME, record["files"])
        if len(list((folder / NAME).iterdir())) == 1:
            remove_files(folder, [f"{NAME}/{_GATHERED.file_name}"])


def _link(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # Some file systems have no hard links.
        shutil.copyfile(source, target)
