"""Saving a run as a folder."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from napari_bdm.errors import InputError
from napari_bdm.io.atomic_folder import atomic_folder, check_output_folder
from napari_bdm.io.disk import check_room
from napari_bdm.io.memory import release_memory
from napari_bdm.io.scenario_file import save_scenario
from napari_bdm.progress import Progress
from napari_bdm.run.fingerprints import text_fingerprint
from napari_bdm.run.formats import (
    FORMATS,
    PLAIN_VERSION,
    RUN,
    SCENARIO,
    chosen_formats,
    expected_bytes,
    top_names,
)
from napari_bdm.run.source import Simulation, Source
from napari_bdm.run.targets import regime_names
from napari_bdm.run.writers import Writers
from napari_bdm.scenario import Scenario

_PARTS = 1000


def check_saving(scenario: Scenario, folder: Path, formats: list[str], overwrite: bool) -> None:
    """Fail before anything is simulated if the run could not be saved."""
    size = expected_bytes(scenario, formats)
    check_output_folder(folder, RUN, overwrite, top_names(formats))
    check_room(folder, size)


def save_run(
    source: Source,
    folder: Path,
    asked: Iterable[str] | None,
    tracks_only: bool,
    overwrite: bool,
    progress: Progress,
) -> None:
    formats = _formats_for(source, folder, asked, tracks_only)
    check_saving(source.scenario, folder, formats, overwrite)
    label_bytes = source.stack("labels").dtype.itemsize if "ome-tiff" in formats else 0
    release_memory()  # What the engine left.
    rows = source.row_count + 2 * len(source.events)  # An event adds a row of particles too.
    size = expected_bytes(source.scenario, formats, rows, label_bytes)
    if source.real and "ome-tiff" in formats:
        size += source.stack("original").nbytes
    with atomic_folder(folder, RUN, overwrite=overwrite) as temporary:
        check_room(folder, size)
        RUN.write(temporary, write_files(source, temporary, formats, progress))


def write_files(
    source: Source, folder: Path, formats: list[str], progress: Progress
) -> dict[str, Any]:
    """Write every file except `run.json`, and return the content for that."""
    writers = Writers(source, folder, formats)
    steps = writers.steps()
    whole = len(steps) * _PARTS
    for number, step in enumerate(steps):
        start = number * _PARTS
        progress(start, whole)
        step(lambda done, total, start=start: progress(start + _PARTS * done // total, whole))  # type: ignore[misc]
    save_scenario(source.scenario, folder / SCENARIO)
    progress(whole, whole)
    return {
        **_origin(source),
        "simulated_by": source.simulated_by,
        "identity": source.identity,
        "formats": formats,
        "acquisition": source.scenario.acquisition.to_data(),
        "channels": source.channel_names,
        "regimes": regime_names(source.scenario),
        "scenario_fingerprint": source.scenario_fingerprint or text_fingerprint(folder / SCENARIO),
        "tables": writers.tables,
        "history_fingerprint": writers.history_fingerprint,
    }


def _origin(source: Source) -> dict[str, Any]:
    """Return the format's version, and what the record says of a real movie."""
    if source.real is None:
        return {"version": PLAIN_VERSION}
    keys = "name", "share", "highest_count"
    return {"version": RUN.version, "added_to": {key: getattr(source.real, key) for key in keys}}


def _formats_for(
    source: Source, folder: Path, asked: Iterable[str] | None, tracks_only: bool
) -> list[str]:
    """Return the formats to write. A loaded run keeps its own, and cannot add missing images."""
    formats = chosen_formats(asked, tracks_only)
    if isinstance(source, Simulation):
        return formats
    has_movie = "movie" in source.images
    is_in_place = source.is_in(folder)
    if tracks_only and has_movie and is_in_place:
        raise InputError(f"saving only the tracks would lose the movie in {folder}; save elsewhere")
    kept = source.formats if asked is None or is_in_place else {"clean"} & {*source.formats}
    tracks_only = tracks_only or not has_movie
    extras = [name for name in formats if FORMATS[name].needs_movie and name != "ome-tiff"]
    if extras and not has_movie:
        source.stack("movie")  # Raises, and says how to get one.
    if "clean" in formats:
        source.stack("clean")
    wanted = [name for name in (*formats, *kept) if not (tracks_only and FORMATS[name].needs_movie)]
    return chosen_formats(wanted, tracks_only)
