"""What `describe` and `calibrate` share: their options, and names for several track files."""

from pathlib import Path
from typing import Annotated, Any

import typer

from napari_bdm.errors import InputError
from napari_bdm.io.atomic import atomic_file, refuse_existing

PlotOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Save a figure, as PNG, SVG or PDF.")
]
FramesOption = Annotated[
    int | None,
    typer.Option(metavar="N", help="Frames in the movie; else from the first point to the last."),
]


def check_plot(path: Path | None, overwrite: bool) -> None:
    if path is not None:
        if path.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"--plot {path}: end the name in .png, .svg or .pdf")
        refuse_existing(path, overwrite)


def save_plot(figure: Any, path: Path, overwrite: bool) -> None:
    with atomic_file(path, overwrite=overwrite) as temporary:
        figure.savefig(temporary, dpi=110)


def distinct_names(paths: list[Path]) -> list[str]:
    """The files' stems, or as much of their paths as tells them apart."""
    stems = [path.resolve().stem for path in paths]
    whole = [path.as_posix() for path in paths]
    numbered = [f"{stem} {index}" for index, stem in enumerate(stems, 1)]
    return next(names for names in (stems, whole, numbered) if len(set(names)) == len(paths))
