"""What the commands show: text in any encoding, a progress bar, plurals and saved figures."""

import codecs
import io
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from napari_bdm.errors import InputError
from napari_bdm.io.atomic import atomic_file, refuse_existing
from napari_bdm.progress import Progress

_IN_ASCII = {"µ": "u", "μ": "u", "×": "x", "±": "+/-", "–": "-", "−": "-", "›": ">", "°": "deg"}


def tolerate_any_encoding() -> None:
    """Make the standard streams spell in ASCII what their encoding lacks, instead of raising.

    On Windows, redirected output takes the system's code page, and many have no "²" or "µ".
    """
    codecs.register_error("napari-bdm", _spell_in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="napari-bdm")


def _spell_in_ascii(error: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    character, end = error.object[error.start], error.start + 1
    if "\udc80" <= character <= "\udcff":  # An undecodable byte of a file's name.
        return character.encode("ascii", "surrogateescape"), end
    name = unicodedata.name(character, "")
    greek = name.split()[-1].lower() if name.startswith("GREEK") else ""
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _IN_ASCII.get(character) or greek or plain or ascii(character)[1:-1], end


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """A progress callback that draws on standard error."""
    from rich import progress
    from rich.console import Console

    with progress.Progress(console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def check_plot(path: Path | None, overwrite: bool) -> None:
    """Refuse a figure's path before any work is done."""
    if path is not None:
        if path.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"--plot {path}: end the name in .png, .svg or .pdf")
        refuse_existing(path, overwrite)


def save_plot(figure: Any, path: Path, overwrite: bool) -> None:
    with atomic_file(path, overwrite=overwrite) as temporary:
        figure.savefig(temporary, dpi=110)
