"""Writing a folder so that it is either whole or not there, and no file of the user's is lost.

Files are written into a hidden workshop. A new folder then appears by one rename. In a folder
that exists, the earlier files that its record lists are exchanged for the new ones, under a
journal by which an exchange that failed or was killed is undone.
"""

import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from napari_bdm.errors import InputError
from napari_bdm.io.disk import nearest_existing
from napari_bdm.io.exchange import JOURNAL, exchange, present, tidy
from napari_bdm.io.record import RecordKind, files_in

WORKSHOP = ".napari-bdm-partial"

_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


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
            with _named_as(workshop / "new", folder):
                yield workshop / "new"
            if not place.exists():
                (workshop / "new").rename(place)
            elif exists:
                new = list(files_in(workshop / "new"))
                old = _adopted(place, kind, new) if adopt else _own(folder, kind, overwrite, new)
                exchange(workshop, old, new, kind)
            else:
                raise InputError(f"{folder} was made by another program meanwhile; it is kept")


def check_destination(
    folder: Path, kind: RecordKind, overwrite: bool, names: Collection[str] = ()
) -> None:
    """Fail before any work is done if `folder` may not be written."""
    with writing_to(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file; give a folder's name")
        base = nearest_existing(folder)
        if ".." in folder.absolute().relative_to(base).parts:
            raise InputError(f"{folder} leads through a folder that does not exist; leave out '..'")
        if not base.is_dir() or not os.access(base, os.W_OK | os.X_OK):
            cause = "may not be written" if base.is_dir() else "is a file"
            raise InputError(f"cannot write {folder}: {base} {cause}; choose another place")
        if folder.is_dir():
            recover(folder)
            _own(folder, kind, overwrite, names)


def recover(folder: Path) -> None:
    """Undo an exchange that was killed half way."""
    if (folder / WORKSHOP / JOURNAL).is_file():
        with writing_to(folder), locked(folder / WORKSHOP, folder):
            pass


def clear_workshops(folder: Path) -> None:
    """Remove what killed saves of the folders inside `folder` left."""
    for workshop in folder.glob(f".*{WORKSHOP}"):
        _clear(workshop)


def _is_empty(folder: Path) -> bool:
    return all(entry.name in _LITTER or entry.name.endswith(WORKSHOP) for entry in folder.iterdir())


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
        tidy(workshop)
        yield
    finally:
        try:
            tidy(workshop)
        finally:
            lock.release()
        with suppress(OSError):
            (workshop / "lock").unlink(missing_ok=True)
            workshop.rmdir()


@contextmanager
def _named_as(temporary: Path, folder: Path) -> Iterator[None]:
    """An error names the folder that the user chose, and not the hidden one."""
    try:
        yield
    except InputError as error:
        if str(temporary) not in str(error):
            raise
        raise InputError(str(error).replace(str(temporary), str(folder))) from error


def _beside(place: Path) -> Path:
    return place.parent / f".{place.name[:100]}{WORKSHOP}"


def _clear(workshop: Path) -> None:
    if workshop.is_dir():
        with suppress(Busy, OSError), locked(workshop, workshop):
            pass


def _own(folder: Path, kind: RecordKind, overwrite: bool, new: Iterable[str]) -> list[str]:
    """The files that a save may replace. Fails if it would touch any other."""
    record = kind.read(folder)
    if record is None:
        if _is_empty(folder):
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
    own = present(folder, [*record["files"], kind.file_name])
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
    return present(folder, {*listed, *new})
