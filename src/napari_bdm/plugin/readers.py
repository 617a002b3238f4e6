"""The plugin's one reader. With two, napari would try them in no fixed order."""

from collections.abc import Callable, Sequence

from napari_bdm.plugin import run_files, track_files
from napari_bdm.plugin.origin import LayerData


def get_reader(path: str | Sequence[str]) -> Callable[..., list[LayerData]] | None:
    return run_files.get_reader(path) or track_files.get_reader(path)
