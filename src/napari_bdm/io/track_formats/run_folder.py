"""A saved run as a source of tracks: its `tracks.csv`, with the scales of its `scenario.yaml`."""

from pathlib import Path

import pydantic
import yaml

from napari_bdm.errors import InputError
from napari_bdm.io.track_formats.found import BadFile, check_newer
from napari_bdm.model.acquisition import Acquisition

TRACKS, SCENARIO, MOVIE = "tracks.csv", "scenario.yaml", "movie.ome.tif"
_SCENARIO_VERSION = 1


def run_folder_of(path: Path) -> Path | None:
    """The saved run that `path` is, or whose own table of tracks it is."""
    if path.name == TRACKS and all(path.with_name(n).is_file() for n in (SCENARIO, "events.csv")):
        return path.parent
    return path if (path / SCENARIO).is_file() else None


def read_acquisition(folder: Path) -> Acquisition:
    """Only this part of the scenario, so that a run with a user's own classes reads without."""
    path = folder / SCENARIO
    try:
        data = yaml.safe_load(path.read_bytes())
        check_newer(data.get("version", _SCENARIO_VERSION), _SCENARIO_VERSION, "scenario")
        return Acquisition.model_validate(data["acquisition"])
    except BadFile as fault:
        raise fault.naming(path) from None
    except (OSError, yaml.YAMLError, pydantic.ValidationError, AttributeError, KeyError) as error:
        raise InputError(
            f"{path} does not state the run's acquisition; save the run again ({error})"
        ) from error
