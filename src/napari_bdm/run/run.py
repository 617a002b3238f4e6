"""A simulation's result: its ground truth, and its images on demand."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_bdm.errors import InputError
from napari_bdm.imaging.settings import Imaging
from napari_bdm.progress import Progress, silent
from napari_bdm.run.source import Source
from napari_bdm.scenario import Scenario

if TYPE_CHECKING:
    import dask.array
    import pandas as pd


class Run:
    """What `simulate` and `load_run` return. It never changes.

    Images are lazy Dask arrays with the axes (t, c, [z], y, x) and a chunk for each frame. A
    simulated run renders a frame when it is asked for; a loaded run reads it from its folder.
    Tables are copies: editing one changes neither the run nor what it saves.

    Examples
    --------
    >>> import napari_bdm as bdm
    >>> run = bdm.simulate("brownian", seed=1)
    >>> list(run.tracks.columns[:4])
    ['track_id', 'frame', 'y', 'x']
    >>> run.movie[0, 0].compute().shape
    (200, 300)
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self._arrays: dict[str, Any] = {}

    def __repr__(self) -> str:
        acquisition = self.scenario.acquisition
        added = f", added to {self.added_to}" if self.added_to else ""
        return (
            f"<Run: {acquisition.frames} frames of {' x '.join(map(str, acquisition.shape))}, "
            f"channels {', '.join(self.channel_names)}, seed {self.scenario.seed}{added}>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Run, (self._source,)

    @property
    def scenario(self) -> Scenario:
        """The scenario, with the seed that was used."""
        return self._source.scenario

    @property
    def channel_names(self) -> tuple[str, ...]:
        """The name of each index along the axis c."""
        return self._source.channel_names

    @property
    def added_to(self) -> str | None:
        """The name of the real movie that the spots were added to, or None."""
        return None if self._source.real is None else self._source.real.name

    @property
    def tracks(self) -> "pd.DataFrame":
        """A row for each particle and frame, in pixels, sorted by `track_id` and `frame`."""
        return _copy(self._source.tracks)

    @property
    def events(self) -> "pd.DataFrame":
        """A row for each birth, death, transformation and link of the lineage, in order of time."""
        return _copy(self._source.events)

    @property
    def particles(self) -> "pd.DataFrame":
        """A row for each particle and stay in a regime, with its times and its own drawn values."""
        return _copy(self._source.table("particles"))

    @property
    def filaments(self) -> "pd.DataFrame":
        """A row for each node of each filament, in pixels. It is empty if there are none."""
        return _copy(self._source.table("filaments"))

    @property
    def has_movie(self) -> bool:
        """False for a run that was saved with `tracks_only` and loaded again."""
        return "movie" in self._source.images

    @property
    def movie(self) -> "dask.array.Array":
        """The camera's counts, as uint16."""
        return self._image("movie")

    @property
    def labels(self) -> "dask.array.Array":
        """The track id of each visible spot around its centre, and 0 elsewhere."""
        return self._image("labels")

    @property
    def clean(self) -> "dask.array.Array":
        """The counts without noise, as float32. A loaded run has them if they were saved."""
        return self._image("clean")

    def reimage(self, imaging: Imaging | Mapping[str, Any] | None = None) -> "Run":
        """Image the same particles with other microscope settings.

        Nothing is simulated: a loaded run uses the history in its folder. Sizes, brightness,
        blinking and drift stay as they were drawn, unless their own settings change.

        Parameters
        ----------
        imaging
            Changes to the scenario's `imaging`, by dotted keys, or another scenario's `imaging`
            as a whole. With none, the settings stay.

        Returns
        -------
        Run
            A new run with the same particles. This one is unchanged.

        Raises
        ------
        InputError
            If a key or value is wrong, or a loaded run's files do not fit together.

        Examples
        --------
        >>> import napari_bdm as bdm
        >>> run = bdm.simulate("brownian")
        >>> dim = run.reimage({"snr": 2})
        >>> dim.tracks["x"].equals(run.tracks["x"])
        True
        """
        if isinstance(imaging, Imaging):
            changes: dict[str, Any] = {"imaging": imaging}
        elif isinstance(imaging, Mapping | None):
            keys = (imaging or {}).items()
            changes = {f"imaging.{str(key).removeprefix('imaging.')}": new for key, new in keys}
        else:
            raise InputError(
                "reimage takes changes such as {'snr': 2}, or a scenario's imaging, "
                f"not a {type(imaging).__name__}"
            )
        scenario = self.scenario.with_values(changes)
        return Run(self._source.simulation().reimaged(scenario))

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        formats: Iterable[str] | None = None,
        tracks_only: bool = False,
        overwrite: bool = False,
        progress: Progress = silent,
    ) -> Path:
        """Write the scenario, tables, movie and labels to a folder, and return its path.

        Frames are streamed, and the run appears whole or not at all.

        Parameters
        ----------
        folder
            A new or empty folder, or one that holds an earlier run.
        formats
            What to add: "imagej", "ome-zarr", "ctc", "isbi", "trackmate", "geff", "mp4", "gif",
            "clean", "heatmap", "regime-labels", "spotiflow". A loaded run keeps its own by
            default.
        tracks_only
            Leave out all images.
        overwrite
            Replace an earlier run. Other files in its folder are kept.
        progress
            Called with (done, total). An exception that it raises stops the work.

        Returns
        -------
        pathlib.Path
            The folder.

        Raises
        ------
        InputError
            If a format is unknown, the folder is in use, or the disk has too little room.

        Examples
        --------
        >>> import napari_bdm as bdm
        >>> folder = bdm.simulate("brownian").save("out", formats=["isbi"], tracks_only=True)
        >>> (folder / "tracks.isbi.xml").is_file()
        True
        """
        from napari_bdm.run.saving import save_run

        path = Path(folder).expanduser()
        save_run(self._source, path, formats, tracks_only, overwrite, progress)
        return path

    def _image(self, name: str) -> Any:
        if name not in self._arrays:
            self._arrays[name] = self._source.stack(name).to_dask()
        return self._arrays[name].copy()  # Assigning into a Dask array changes it in place.


def source_of(run: Run) -> Source:
    """Return the run's source, which gives frames without Dask and tables without a copy."""
    return run._source


def _copy(table: "pd.DataFrame") -> "pd.DataFrame":
    import pandas as pd

    copies_on_write = int(pd.__version__.split(".")[0]) >= 3
    return table.copy(deep=not copies_on_write)
