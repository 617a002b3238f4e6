"""Exchanging some files of a folder for new ones, so that a failure or a kill can be undone.

The staging folder lies inside the folder. Its subfolder `new` holds the incoming files, and `old`
receives the outgoing ones. The exchange is unfinished for as long as the journal exists.
"""

import json
import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from napari_bdm.errors import InputError
from napari_bdm.io.atomic import rename
from napari_bdm.io.record import RecordKind, is_inner_name

JOURNAL = "journal.json"

# Readers recognise a run by these files, so they are removed first and added last.
_MARKER_FILES = ("scenario.yaml", "tracks.csv", "zarr.json")


def clean_staging(staging: Path) -> None:
    """Undo an unfinished exchange, and then remove what is left of it."""
    undo_exchange(staging)
    for part in ("new", "old"):
        shutil.rmtree(staging / part, ignore_errors=True)
    (staging / "draft.json").unlink(missing_ok=True)


def remove_files(folder: Path, names: Iterable[str]) -> None:
    """Delete the named files under `folder`, then any subfolders left empty."""
    names = existing_files(folder, names)
    for name in names:
        (folder / name).unlink()
    _prune(folder, names)


def existing_files(folder: Path, names: Iterable[str]) -> list[str]:
    """Return the names that are files under `folder` and are not reached through a link."""
    root = Path(os.path.realpath(folder))
    return [
        name
        for name in names
        if (root / name).is_file()
        and os.path.realpath((root / name).parent) == str((root / name).parent)
    ]


def exchange(staging: Path, old: list[str], new: list[str], kind: RecordKind) -> None:
    """Replace the files named in `old` with those named in `new`."""
    folder, markers = staging.parent, (*_MARKER_FILES, kind.file_name)
    old, new = (sorted(names, key=lambda name: name in markers) for names in (old, new))
    if old:  # The new bytes must be on the disk before the earlier ones are given up.
        for name in new:
            with (staging / "new" / name).open("rb+") as file:
                os.fsync(file.fileno())
    (staging / "draft.json").write_text(json.dumps({"old": old, "new": new}), encoding="utf-8")
    rename(staging / "draft.json", staging / JOURNAL)
    for name in reversed(old):
        _move(folder / name, staging / "old" / name)
    for name in new:
        _move(staging / "new" / name, folder / name)
    (staging / JOURNAL).unlink()
    _prune(folder, old)


def undo_exchange(staging: Path) -> None:
    """Roll back an unfinished exchange. This is safe to repeat, in case it is killed too."""
    if not (staging / JOURNAL).exists():
        return
    folder = staging.parent
    try:
        journal = json.loads((staging / JOURNAL).read_bytes())
        old, new = ([*filter(is_inner_name, journal[key])] for key in ("old", "new"))
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{staging} holds the files of an interrupted save; move them back or remove it"
        ) from error
    for name in existing_files(folder, reversed(new)):
        if not (staging / "new" / name).exists():
            _move(folder / name, staging / "new" / name)
    _prune(folder, new)
    for name in existing_files(staging, [f"old/{name}" for name in old]):
        _move(staging / name, folder / name.removeprefix("old/"))
    (staging / JOURNAL).unlink()


def _move(source: Path, destination: Path) -> None:
    if os.path.lexists(destination):
        raise FileExistsError(f"{destination} is in the way")
    destination.parent.mkdir(parents=True, exist_ok=True)
    rename(source, destination)


def _prune(folder: Path, names: Iterable[str]) -> None:
    parents = {parent for name in names for parent in Path(name).parents[:-1]}
    for parent in sorted(parents, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()
