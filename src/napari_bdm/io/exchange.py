"""Exchanging some files of a folder for new ones, so that a failure or a kill can be undone.

The workshop lies in the folder. Its `new` holds the files to come and its `old` takes those that
go. While its journal exists the exchange is unfinished.
"""

import json
import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from napari_bdm.errors import InputError
from napari_bdm.io.record import RecordKind, is_inner_name

JOURNAL = "journal.json"

# Readers know a run by these, so they leave first and arrive last.
_SIGNS = ("scenario.yaml", "tracks.csv", "zarr.json")


def tidy(workshop: Path) -> None:
    """Undo an unfinished exchange, and then remove what is left of it."""
    if (workshop / JOURNAL).exists():
        _undo(workshop)
    for part in ("new", "old"):
        shutil.rmtree(workshop / part, ignore_errors=True)
    (workshop / "draft.json").unlink(missing_ok=True)


def remove_files(folder: Path, names: Iterable[str]) -> None:
    """And the folders below `folder` that this leaves empty."""
    names = present(folder, names)
    for name in names:
        (folder / name).unlink()
    _prune(folder, names)


def present(folder: Path, names: Iterable[str]) -> list[str]:
    """Those that are files here, and are not reached through a link to somewhere else."""
    root = Path(os.path.realpath(folder))
    return [
        name
        for name in names
        if (root / name).is_file()
        and os.path.realpath((root / name).parent) == str((root / name).parent)
    ]


def exchange(workshop: Path, old: list[str], new: list[str], kind: RecordKind) -> None:
    folder, signs = workshop.parent, (*_SIGNS, kind.file_name)
    old, new = (sorted(names, key=lambda name: name in signs) for names in (old, new))
    if old:  # The new bytes must be on the disk before the earlier ones are given up.
        for name in new:
            with (workshop / "new" / name).open("rb+") as file:
                os.fsync(file.fileno())
    (workshop / "draft.json").write_text(json.dumps({"old": old, "new": new}), encoding="utf-8")
    (workshop / "draft.json").replace(workshop / JOURNAL)
    for name in reversed(old):
        _move(folder / name, workshop / "old" / name)
    for name in new:
        _move(workshop / "new" / name, folder / name)
    (workshop / JOURNAL).unlink()
    _prune(folder, old)


def _undo(workshop: Path) -> None:
    """Safe to repeat, so that it may be killed in its turn."""
    folder = workshop.parent
    try:
        journal = json.loads((workshop / JOURNAL).read_bytes())
        old, new = ([*filter(is_inner_name, journal[key])] for key in ("old", "new"))
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{workshop} holds the files of an interrupted save; move them back or remove it"
        ) from error
    for name in present(folder, reversed(new)):
        if not (workshop / "new" / name).exists():
            _move(folder / name, workshop / "new" / name)
    _prune(folder, new)
    for name in present(workshop, [f"old/{name}" for name in old]):
        _move(workshop / name, folder / name.removeprefix("old/"))
    (workshop / JOURNAL).unlink()


def _move(source: Path, destination: Path) -> None:
    if os.path.lexists(destination):
        raise FileExistsError(f"{destination} is in the way")
    destination.parent.mkdir(parents=True, exist_ok=True)
    source.rename(destination)


def _prune(folder: Path, names: Iterable[str]) -> None:
    parents = {parent for name in names for parent in Path(name).parents[:-1]}
    for parent in sorted(parents, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()
