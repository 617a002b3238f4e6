"""napari's reader of saved runs and scenario files."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from napari_bdm.errors import InputError
from napari_bdm.io.encoding import as_utf8
from napari_bdm.io.scenario_file import MAX_FILE_BYTES, load_scenario
from napari_bdm.plugin.compat import require_napari
from napari_bdm.plugin.io.track_files import NO_LAYER, as_paths
from napari_bdm.plugin.layers.metadata import LayerData, origins_in
from napari_bdm.run.formats import FORMATS, RUN, SCENARIO, top_names
from napari_bdm.run.loading import is_saved_run, load_run
from napari_bdm.run.run import source_of

_SHOWN_FILES = (SCENARIO, "run.", "movie.", "labels.", "tracks.csv", "events.")


def get_reader(path: str | Sequence[str]) -> Callable[..., list[LayerData]] | None:
    """Return a reader for a run's folder, for any of its own files, or for a scenario file."""
    paths = as_paths(path)
    return _read if paths and all(_folder_of(one) or _is_scenario(one) for one in paths) else None


def _folder_of(path: Path) -> Path | None:
    if path.is_dir() and is_saved_run(path):
        return path
    is_own = path.name in (RUN.file_name, *top_names(FORMATS))
    # Extras such as the heat map are not among a run's layers, so they are left to other readers.
    is_shown = path.name.startswith(_SHOWN_FILES)
    return path.parent if is_own and is_shown and is_saved_run(path.parent) else None


def _is_scenario(path: Path) -> bool:
    try:
        if path.suffix.lower() not in (".yaml", ".yml") or path.stat().st_size > MAX_FILE_BYTES:
            return False
        return b"species" in as_utf8(path.read_bytes())[0]
    except (OSError, InputError):
        return False


def _read(path: str | Sequence[str]) -> list[LayerData]:
    import napari

    require_napari()
    from napari_bdm.plugin.layers.convert import run_layers
    from napari_bdm.plugin.layers.display import display_of

    viewer, layers = napari.current_viewer(), []
    for place in dict.fromkeys(_folder_of(one) or one for one in as_paths(path)):
        if place.is_file():
            _show_scenario(viewer, place)
        elif not _is_shown(viewer, place):
            layers += run_layers(load_run(place), place.name, place)
    if layers and viewer is not None:
        _simulate_tab(viewer)
        display_of(viewer)  # It takes on the run as napari adds the layers.
    return layers or NO_LAYER


def _show_scenario(viewer: Any, path: Path) -> None:
    scenario = load_scenario(path)
    if viewer is None:
        raise InputError(f"{path} is a scenario, which needs a napari window; use bdm.simulate")
    _simulate_tab(viewer).settings.offer(scenario, path.stem)


def _simulate_tab(viewer: Any) -> Any:
    from napari_bdm.plugin.dock import open_tab

    return open_tab(viewer, "Simulate")


def _is_shown(viewer: Any, folder: Path) -> bool:
    """Several files of one run that are dropped together open it once."""
    identity = (RUN.read(folder) or {}).get("identity")
    origins = origins_in(viewer.layers if viewer else ())
    is_whole = any(origin.is_last for origin in origins)
    return is_whole and (origins[0].folder, source_of(origins[0].run).identity) == (
        folder,
        identity,
    )
