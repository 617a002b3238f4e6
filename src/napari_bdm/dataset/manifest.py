"""The table of a dataset's movies. It lists only movies that are whole."""

import json
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from napari_bdm.dataset.movies import Movies, movie_name
from napari_bdm.dataset.recipe import splits
from napari_bdm.dataset.settings import MANIFEST
from napari_bdm.dataset.variation import OneOf
from napari_bdm.errors import InputError
from napari_bdm.io.atomic import rename
from napari_bdm.io.csv_table import write_csv
from napari_bdm.run.formats import top_names

_ROWS_AT_ONCE = 1000


def write_manifest(movies: Movies, count: int, shares: Sequence[float], scratch: Path) -> int:
    """List the first `count` movies and the whole ones that follow them; return how many."""
    rows, listed = _rows(movies, count, shares), 0
    with (scratch / MANIFEST).open("wb") as file:
        while batch := list(islice(rows, _ROWS_AT_ONCE)):
            write_csv(pd.DataFrame(batch), scratch / "batch.csv", overwrite=True)
            text = (scratch / "batch.csv").read_bytes()
            file.write(text.partition(b"\n")[2] if listed else text)
            listed += len(batch)
    rename(scratch / MANIFEST, movies.folder / MANIFEST)
    return listed


def _rows(movies: Movies, count: int, shares: Sequence[float]) -> Iterator[dict[str, Any]]:
    as_text = {
        key
        for key, variation in movies.recipe.variations.items()
        if isinstance(variation, OneOf)
        and not all(type(o) in (int, float) for o in variation.options)
    }
    for index, split in enumerate(splits(shares)):
        if index >= count and not movies.is_done(index):
            return
        record = movies.record(index)
        if record is None:
            raise InputError(
                f"{movies.folder / movie_name(index)} was made but is not here; if the workers "
                "share this disk, run this again"
            )
        note = record["dataset"]
        # The movies of an earlier release lack some of today's files.
        names = [name for name in top_names(movies.formats) if name in note["sha256"]]
        yield {
            "index": index,
            "folder": movie_name(index),
            "split": split,
            "seed": note["seed"],
            **{key: _text(v) if key in as_text else v for key, v in note["values"].items()},
            "tracks": note["tracks"],
            **{f"sha256 {name}": note["sha256"][name] for name in names},
        }


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
