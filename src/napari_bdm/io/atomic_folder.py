"""Writing a folder so that it is either whole or not there, and no file of the user's is lost.

Files are written into a hidden workshop. A new folder then appears by one rename. In a folder
that exists, the earlier files that its record lists are exchanged for the new ones, under a
journal by which an exchange that failed or was killed is undone.
"""

import json
import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from napari_bdm.errors import InputError
from napari_bdm.io.record import RecordKind, files_in, is_inner_name

WORKSHOP = ".napari-bdm-partial"

_LITTER = {WORKSHOP, ".DS_Store", "Thumbs.db", "desktop.ini"}
_JOURNAL = "journal.json"
# Readers know a run by these, so they leave first and arrive last.
_SIGNS = ("scenario.yaml", "tracks.csv", "zarr.json")


class Busy(InputError):
    """Another process is writing the same folder."""


@contextmanager
def atomic_folder(
    folder: Path,
    kind: RecordKind,
    *,
    overwrite: bool = False,
    names: Collection[str] = (),
    adopt: bool = False,
) -> Iterator[Path]:
    """Yield an empty folder, in which the caller writes files and then the record of `kind`.

    `names` are files that will be written, so that a clash is found before any work. With
    `adopt` the caller vouches that the folder is ours, even if its record is lost.
    """
    with writing_to(folder):
        place = Path(os.path.realpath(folder))
        _clear(_beside(place))
        exists = place.is_dir()
        if not adopt:
            check_destination(folder, kind, overwrite, names)
        workshop = place / WORKSHOP if exists else _beside(place)
        with locked(workshop, folder):
            (workshop / "new").mkdir()
            yield workshop / "new"
            if not place.exists():
                (workshop / "new").rename(place)
            elif exists:
                new = list(files_in(workshop / "new"))
                old = _adopted(place, kind, new) if adopt else _own(folder, kind, overwrite, new)
                _exchange(workshop, old, new, kind)
            else:
                raise InputError(f"{folder} was made by another program meanwhile; it is kept")


def check_destination(
    folder: Path, kind: RecordKind, overwrite: bool, names: Collection[str] = ()
) -> None:
    """Fail before any work is done if `folder` may not be written."""
    with writing_to(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file; give a folder's name")
        if folder.is_dir():
            recover(folder)
            _own(folder, kind, overwrite, names)


def recover(folder: Path) -> None:
    """Undo an exchange that was killed half way."""
    if (folder / WORKSHOP / _JOURNAL).is_file():
        with writing_to(folder), locked(folder / WORKSHOP, folder):
            pass


def clear_workshops(folder: Path) -> None:
    """Remove what killed saves of the folders inside `folder` left."""
    for workshop in folder.glob(f".*{WORKSHOP}"):
        _clear(workshop)


def is_empty(folder: Path) -> bool:
    return all(entry.name in _LITTER for entry in folder.iterdir())


def remove_files(folder: Path, names: Iterable[str]) -> None:
    """And the folders below `folder` that this leaves empty."""
    names = _present(folder, names)
    for name in names:
        (folder / name).unlink()
    _prune(folder, names)


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror or error}") from error


@contextmanager
def locked(workshop: Path, folder: Path) -> Iterator[None]:
    """Hold a workshop, which is clean at the start and gone at the end."""
    if workshop.is_symlink():
        raise InputError(f"{workshop} is a link; remove it")
    workshop.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(workshop / "lock", thread_local=False)
    try:
        with suppress(NotImplementedError):  # Some network disks have no locks.
            lock.acquire(blocking=False)
    except filelock.Timeout:
        raise Busy(f"{folder} is being written by another process; wait for it to end") from None
    try:
        _empty(workshop)
        yield
    finally:
        try:
            _empty(workshop)
        finally:
            lock.release()
        with suppress(OSError):
            (workshop / "lock").unlink(missing_ok=True)
            workshop.rmdir()


def _beside(place: Path) -> Path:
    return place.parent / f".{place.name[:100]}{WORKSHOP}"


def _clear(workshop: Path) -> None:
    if workshop.is_dir():
        with suppress(Busy, OSError), locked(workshop, workshop):
            pass


def _empty(workshop: Path) -> None:
    if (workshop / _JOURNAL).exists():
        _undo(workshop)
    for part in ("new", "old"):
        shutil.rmtree(workshop / part, ignore_errors=True)
    (workshop / "draft.json").unlink(missing_ok=True)


def _own(folder: Path, kind: RecordKind, overwrite: bool, new: Iterable[str]) -> list[str]:
    """The files that a save may replace. Fails if it would touch any other."""
    record = kind.read(folder)
    if record is None:
        if is_empty(folder):
            return []
        raise InputError(
            f"{folder} is not empty and is no saved {kind.noun}, so it is left as it is; "
            "choose a new or empty folder"
        )
    if not overwrite:
        raise InputError(
            f"{folder} holds an earlier {kind.noun}; choose another folder, or ask to overwrite "
            "(--overwrite)"
        )
    own = _present(folder, [*record["files"], kind.file_name])
    known = {*own, *(name.split("/")[0] for name in own)}
    for name in new:
        if name not in known and os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name} is not part of the earlier {kind.noun} and would be replaced; "
                "move it away, or choose another folder"
            )
    return own


def _adopted(folder: Path, kind: RecordKind, new: list[str]) -> list[str]:
    listed: Iterable[str] = ()
    with suppress(InputError):
        listed = (kind.read(folder) or {"files": ()})["files"]
    return _present(folder, {*listed, *new})


def _present(folder: Path, names: Iterable[str]) -> list[str]:
    """Those that are files here, and are not reached through a link to somewhere else."""
    root = Path(os.path.realpath(folder))
    return [
        name
        for name in names
        if (root / name).is_file()
        and os.path.realpath((root / name).parent) == str((root / name).parent)
    ]


def _exchange(workshop: Path, old: list[str], new: list[str], kind: RecordKind) -> None:
    folder, signs = workshop.parent, (*_SIGNS, kind.file_name)
    old, new = (sorted(names, key=lambda name: name in signs) for names in (old, new))
    if old:  # The new bytes must be on the disk before the earlier ones are given up.
        for name in new:
            with (workshop / "new" / name).open("rb+") as file:
                os.fsync(file.fileno())
    (workshop / "draft.json").write_text(json.dumps({"old": old, "new": new}), encoding="utf-8")
    (workshop / "draft.json").replace(workshop / _JOURNAL)
    for name in reversed(old):
        _move(folder / name, workshop / "old" / name)
    for name in new:
        _move(workshop / "new" / name, folder / name)
    (workshop / _JOURNAL).unlink()
    _prune(folder, old)


def _undo(workshop: Path) -> None:
    """Safe to repeat, so that it may be killed in its turn."""
    folder = workshop.parent
    try:
        journal = json.loads((workshop / _JOURNAL).read_bytes())
        old, new = ([*filter(is_inner_name, journal[key])] for key in ("old", "new"))
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{workshop} holds the files of an interrupted save; move them back or remove it"
        ) from error
    for name in _present(folder, reversed(new)):
        if not (workshop / "new" / name).exists():
            _move(folder / name, workshop / "new" / name)
    _prune(folder, new)
    for name in _present(workshop, [f"old/{name}" for name in old]):
        _move(workshop / name, folder / name.removeprefix("old/"))
    (workshop / _JOURNAL).unlink()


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
