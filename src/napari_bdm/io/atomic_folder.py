"""Atomic writing of a folder that may also hold files of the user's, none of which is lost.

Files are written into a hidden staging folder. A new folder then appears by one rename. In an
existing folder, the files that its record lists are exchanged for the new ones. A journal lets
an exchange that failed or was killed be rolled back.
"""

import os
import shutil
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from napari_bdm.errors import InputError
from napari_bdm.io.atomic import is_in_use, rename, writing_to
from napari_bdm.io.disk import nearest_existing
from napari_bdm.io.exchange import JOURNAL, clean_staging, exchange, existing_files, undo_exchange
from napari_bdm.io.record import RecordKind, files_in

STAGING_SUFFIX = ".napari-bdm-partial"

_SYSTEM_FILES = {".DS_Store", "Thumbs.db", "desktop.ini"}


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
    `adopt`, the folder is treated as ours even if its record is lost.
    """
    with writing_to(folder):
        place = Path(os.path.realpath(folder))
        _remove_staging(_staging_beside(place))
        exists = place.is_dir()
        if not adopt:
            check_output_folder(folder, kind, overwrite, names)
        staging = place / STAGING_SUFFIX if exists else _staging_beside(place)
        with locked(staging, folder), writing_to(folder, temporary := staging / "new"):
            temporary.mkdir()
            yield temporary
            if not place.exists():
                with _kept_if_blocked(temporary, place):
                    rename(temporary, place)
            elif exists:
                new = list(files_in(temporary))
                old = (
                    _adopted_files(place, kind, new)
                    if adopt
                    else _replaceable_files(folder, kind, overwrite, new)
                )
                with _kept_if_blocked(temporary, place):
                    exchange(staging, old, new, kind)
            else:
                raise InputError(f"{folder} was made by another program meanwhile; it is kept")


def check_output_folder(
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
            _replaceable_files(folder, kind, overwrite, names)


def recover(folder: Path) -> None:
    """Roll back an exchange that was killed half way."""
    if (folder / STAGING_SUFFIX / JOURNAL).is_file():
        with writing_to(folder), locked(folder / STAGING_SUFFIX, folder):
            pass


def clear_staging_folders(folder: Path) -> None:
    """Remove the staging folders that killed saves left inside `folder`."""
    for staging in folder.glob(f".*{STAGING_SUFFIX}"):
        _remove_staging(staging)


@contextmanager
def _kept_if_blocked(finished: Path, place: Path) -> Iterator[None]:
    """Copy the finished work beside its place if a file in use keeps it from being moved there."""
    try:
        yield
    except OSError as error:
        if not is_in_use(error):
            raise
        undo_exchange(finished.parent)
        copy = shutil.copytree(finished, place.with_name(f"{place.name}-{uuid.uuid4().hex[:4]}"))
        raise InputError(
            f"cannot write {place}, since another program holds one of its files open; "
            f"the result is in {copy} instead"
        ) from error


def _is_empty(folder: Path) -> bool:
    return all(
        entry.name in _SYSTEM_FILES or entry.name.endswith(STAGING_SUFFIX)
        for entry in folder.iterdir()
    )


@contextmanager
def locked(staging: Path, folder: Path) -> Iterator[None]:
    """Lock a staging folder, which is emptied at the start and removed at the end."""
    if staging.is_symlink():
        raise InputError(f"{staging} is a link; remove it")
    staging.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(staging / "lock", thread_local=False)
    try:
        with suppress(NotImplementedError):  # Some network disks have no locks.
            lock.acquire(blocking=False)
    except filelock.Timeout:
        raise Busy(f"{folder} is being written by another process; wait for it to end") from None
    try:
        clean_staging(staging)
        yield
    finally:
        try:
            clean_staging(staging)
        finally:
            lock.release()
        with suppress(OSError):
            (staging / "lock").unlink(missing_ok=True)
            staging.rmdir()


def _staging_beside(place: Path) -> Path:
    return place.parent / f".{place.name[:100]}{STAGING_SUFFIX}"


def _remove_staging(staging: Path) -> None:
    if staging.is_dir():
        with suppress(Busy, OSError), locked(staging, staging):
            pass


def _replaceable_files(
    folder: Path, kind: RecordKind, overwrite: bool, new: Iterable[str]
) -> list[str]:
    """Return the files that a save may replace, or raise if it would touch any other."""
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
    own = existing_files(folder, [*record["files"], kind.file_name])
    known = {*own, *(name.split("/")[0] for name in own)}
    for name in new:
        if name not in known and os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name} is not part of the earlier {kind.noun} and would be replaced; "
                "move it away, or choose another folder"
            )
    return own


def _adopted_files(folder: Path, kind: RecordKind, new: list[str]) -> list[str]:
    listed: Iterable[str] = ()
    with suppress(InputError):
        listed = (kind.read(folder) or {"files": ()})["files"]
    return existing_files(folder, {*listed, *new})
