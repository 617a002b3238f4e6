"""The options of every command that reads track files."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from napari_bdm.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

TRACKS_HELP = "A track file (CSV, TrackMate, ISBI, Icy, u-track, GEFF) or a saved run's folder."


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


@dataclasses.dataclass(frozen=True)
class TrackOptions:
    """What the user said about a track file. A field is None where they said nothing."""

    pixel_um: Annotated[
        float | None, _option("--pixel-um", "UM", "Side of a pixel, in micrometres.")
    ] = None
    slice_um: Annotated[
        float | None, _option("--slice-um", "UM", "Distance between the slices of a stack.")
    ] = None
    interval_s: Annotated[
        float | None, _option("--interval-s", "S", "Time from one frame to the next, in seconds.")
    ] = None
    unit: Annotated[
        str | None, _option("--unit", "UNIT", "Unit of the file's positions: pixel, um or nm.")
    ] = None
    column: Annotated[
        list[str] | None,
        _option(
            "--column",
            "OURS=THEIRS",
            "Which column holds track_id, frame, time_s, z, y or x, such as track_id=Cell.",
        ),
    ] = None
    first_frame: Annotated[
        int | None, _option("--first-frame", "N", "The file's number for the movie's first frame.")
    ] = None
    origin: Annotated[
        float | None,
        _option("--origin", "PX", "The file's coordinate for the centre of the first pixel."),
    ] = None

    def read(self, path: Path | str, scales: Mapping[Any, Any] | None = None) -> "pd.DataFrame":
        """Read a file. `scales`, such as a run's `tracks.attrs`, fill in for options not given."""
        from napari_bdm.io.track_files import read_tracks

        def scale(name: str) -> float | None:
            given = getattr(self, name)
            return (scales or {}).get(name) if given is None else given

        return read_tracks(
            path,
            pixel_um=scale("pixel_um"),
            slice_um=scale("slice_um"),
            interval_s=scale("interval_s"),
            unit=self.unit,
            columns=self._columns(),
            first_frame=self.first_frame,
            origin=self.origin,
        )

    def _columns(self) -> dict[str, str] | None:
        columns = {}
        for pair in self.column or []:
            ours, _, theirs = (part.strip() for part in pair.partition("="))
            if not (ours and theirs):
                raise InputError(f"--column {pair}: write OURS=THEIRS, such as track_id=Cell")
            columns[ours] = theirs
        return columns or None


def with_track_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags of `TrackOptions`, passed to it as `*, reading: TrackOptions`."""
    fields = dataclasses.fields(TrackOptions)
    signature = inspect.signature(command, eval_str=True)
    parameters = [value for name, value in signature.parameters.items() if name != "reading"]
    parameters += [
        inspect.Parameter(
            field.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=field.type
        )
        for field in fields
    ]

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        reading = TrackOptions(**{field.name: arguments.pop(field.name) for field in fields})
        command(**arguments, reading=reading)

    wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
