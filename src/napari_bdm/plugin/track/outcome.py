"""What the Track tab made of each movie, so that its pages follow the movie in view."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from napari_bdm.evaluate.trackers.catalogue import split_text
from napari_bdm.io.track_files import output_format, write_tracks
from napari_bdm.plugin.movie.choice import ChosenMovie
from napari_bdm.plugin.movie.layer import channel_of
from napari_bdm.plugin.qt.controls import Tone
from napari_bdm.plugin.track.advice import UNTUNED, Advice, found_text
from napari_bdm.tracks.table import SCALES

_NOT_RUN = "These trackers are tuned, but have not run on your movie yet."


@dataclass(frozen=True, eq=False)
class Outcome:
    """The `tracks` that the tracker `name` found. They are None while it has only been tuned.

    `advice` is the tuning that gave the tracker its settings, if there was one.
    """

    movie: ChosenMovie
    name: str
    advice: Advice | None
    tracks: pd.DataFrame | None
    notices: str
    layer: Any = None

    @property
    def tuned_text(self) -> str | None:
        """The tuned tracker and settings with which the tracks were made."""
        if self.advice is None or self.tracks is None:
            return None
        return self.advice.tuning.results[self.name].tracker

    def summary(self) -> tuple[str, Tone]:
        if self.tracks is None:
            return _NOT_RUN, "plain"
        found = found_text(self.tracks, split_text(self.name)[0], self.movie)
        if self.advice is None:
            return f"{found} {UNTUNED}", "plain"
        accuracy, tone = self.advice.accuracy(self.name, self.movie)
        return f"{found} {accuracy}", tone

    def save(self, path: Path, format: str | None, scales: dict[str, float]) -> str:
        """Write the tracks over any file, and return its format. TrackMate gets the whole movie."""
        assert self.tracks is not None, "the button waits for tracks"
        source, facts = self.movie.source, self.movie.facts
        file = source.pixels if isinstance(source.pixels, Path) else source.file
        image = Path(file).resolve() if file and Path(file).is_file() else None
        shape = (facts.frames, *facts.shape)
        tracks = self.tracks.copy(deep=False)
        tracks.attrs = {name: scales[name] for name in SCALES if name in scales}
        format = output_format(path, format, overwrite=True)
        write_tracks(tracks, path, format=format, image=image, image_shape=shape, overwrite=True)
        return format


class Outcomes:
    """The outcomes for each channel of each movie, oldest first."""

    def __init__(self, viewer: Any) -> None:
        self._viewer, self._all = viewer, list[Outcome]()

    def add(self, outcome: Outcome) -> None:
        """Those that can no longer be shown are dropped, since they keep pixels in memory."""
        replaced = [one for one in self._on(outcome.movie) if not self._has_layer(one)]
        kept = (one for one in self._all if not one.movie.loss_in(self._viewer))
        self._all = [*(one for one in kept if one not in replaced), outcome]

    def of(self, movie: ChosenMovie) -> Outcome | None:
        """Return the latest outcome whose layer is in view, or else is there, or else was."""

        def rank(one: Outcome) -> int:
            return 2 if one.layer is None else self._has_layer(one) * (1 + one.layer.visible)

        return max(self._on(movie)[::-1], key=rank, default=None)

    def _on(self, movie: ChosenMovie) -> list[Outcome]:
        return [one for one in self._all if channel_of(one.movie) == channel_of(movie)]

    def _has_layer(self, outcome: Outcome) -> bool:
        return outcome.layer in list(self._viewer.layers)
