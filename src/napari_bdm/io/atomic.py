"""Atomic writing: the result is made under a temporary name and renamed once it is complete."""

import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from napari_bdm.errors import InputError

# Windows' codes for "access denied", "sharing violation" and "lock violation".
_IN_USE = (5, 32, 33)
_RETRY_WAITS_S = tuple(0.02 * 2**attempt for attempt in range(9))  # Ten seconds in all.


def refuse_existing(path: Path, overwrite: bool) -> None:
    """Fail before any work is done if a file could not be written at `path`."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; give a file name")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists; choose another name, or ask to overwrite (--overwrite)")


@contextmanager
def atomic_file(
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    check: Callable[[Path, bool], None] = refuse_existing,
) -> Iterator[Path]:
    """Yield a temporary name with the same ending, and rename it to `path` on success.

    The result may be a folder that is replaced as a whole, such as a GEFF. `check` raises if
    what is at `path` may not be replaced.
    """
    path = Path(path)
    check(path, overwrite)
    place = path.resolve() if path.is_dir() else path
    temporary = place.with_name(f".partial-{uuid.uuid4().hex[:8]}-{place.name}")
    try:
        with writing_to(path, temporary):
            place.parent.mkdir(parents=True, exist_ok=True)
            yield temporary
            check(path, overwrite)
            _replace(temporary, place)
    finally:
        shutil.rmtree(temporary, ignore_errors=True)
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def writing_to(path: Path, temporary: Path | None = None) -> Iterator[None]:
    """Report any failure as an `InputError` that names `path`, and never `temporary`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    except InputError as error:
        if temporary is None or str(temporary) not in str(error):
            raise
        raise InputError(str(error).replace(str(temporary), str(path))) from error


def rename(source: Path, destination: Path) -> None:
    """Rename over any file at `destination`, and try again while either is in use.

    On Windows, virus scanners and indexers hold a new file open for a moment, which blocks this.
    """
    for wait_s in _RETRY_WAITS_S:
        try:
            source.replace(destination)
            return
        except OSError as error:
            if not is_in_use(error):
                raise
        time.sleep(wait_s)
    source.replace(destination)


def is_in_use(error: OSError) -> bool:
    """Return whether Windows raised this because another program holds a file open."""
    return getattr(error, "winerror", None) in _IN_USE


def _replace(temporary: Path, path: Path) -> None:
    if not path.is_dir():
        rename(temporary, path)
        return
    # No system renames one folder over another, so the earlier one is moved aside first.
    earlier = temporary.with_name(f".old{temporary.name}")
    rename(path, earlier)
    try:
        rename(temporary, path)
    except BaseException:
        rename(earlier, path)
        raise
    shutil.rmtree(earlier, ignore_errors=True)
