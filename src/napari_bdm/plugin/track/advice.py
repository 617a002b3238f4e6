"""A tuning with what it rests on, and the sentences that say how far tracks can be trusted."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from napari_bdm.plugin.captions import capitalised
from napari_bdm.plugin.movie.assumed_scales import assumed_scales, in_known_units
from napari_bdm.plugin.movie.choice import ChosenMovie, Fit
from napari_bdm.plugin.qt.controls import Tone
from napari_bdm.scenario import Scenario

if TYPE_CHECKING:
    from napari_bdm.evaluate.biology import Biology
    from napari_bdm.evaluate.tuning.result import Tuning

UNTUNED = (
    "Its accuracy is not known, because it was not tuned. Press “Tune and track” to estimate it."
)


@dataclass(frozen=True, eq=False)
class Advice:
    """The `tuning` on a `scenario` that stands for `movie`. `fit` is None if the user gave it."""

    tuning: Tuning
    scenario: Scenario
    movie: ChosenMovie
    fit: Fit | None
    other_trackers: list[str]

    @property
    def trackers(self) -> list[str]:
        """The names of those that did not fail, best first."""
        return [name for name, result in self.tuning.results.items() if not result.failure]

    def is_for(self, movie: ChosenMovie) -> bool:
        """Return whether it was tuned for this movie, though perhaps for another part of it."""
        return self.movie.source.identity == movie.source.identity

    def biology(self, name: str) -> Biology | None:
        biology = self.tuning.results[name].biology
        if biology is None or self.fit is None:
            return biology
        return in_known_units(biology, self.scenario.acquisition, assumed_scales(self.movie))

    def accuracy(self, name: str, movie: ChosenMovie) -> tuple[str, Tone]:
        """Say what to expect of a tuned tracker on a movie, with any reason to doubt it."""
        result = self.tuning.results[name]
        text = (
            f"a tracking score (HOTA) of about {result.hota:.2f} out of 1 over "
            f"{self.tuning.frames} frames, with {_percent(result.recall)} of visible spots found"
        )
        if result.recall > 0:
            text += f" and {_percent(1 - result.precision)} of the found ones false"
        if self.fit is not None and not self.is_for(movie):
            origin = f"It was tuned for the earlier movie “{self.movie.source.name}”."
            return f"{origin} Only if this movie is alike, expect {text}.", "notice"
        if not (doubts := self._doubts(movie)):
            return f"Expect {text}.", "plain"
        return f"{capitalised(' and '.join(doubts))}; the simulations give {text}.", "notice"

    def ranking(self) -> str:
        """Say which tracker won, and which are level with it."""
        best, level = self.tuning.name, self.tuning.level_with
        if level:
            return f"{best} scores highest, but is level with {' and '.join(level)}."
        return f"{best} is clearly the best." if len(self.trackers) > 1 else ""

    def _doubts(self, movie: ChosenMovie) -> list[str]:
        doubts = []
        if self.fit is None:
            doubts.append("the scenario was not checked against your movie")
        elif any(each.check.is_poor for each in self.fit.calibration._look_alikes):
            doubts.append("the look-alike is poor, so the accuracy on your movie may be far lower")
        if self.fit is not None and not self.movie.is_same(movie):
            doubts.append("the look-alike is of another channel, part or scale")
        return doubts


def _percent(share: float) -> str:
    """Simulations cannot promise all or none."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def found_text(tracks: pd.DataFrame, tracker: str, movie: ChosenMovie) -> str:
    count = tracks["track_id"].nunique()
    part = "a part of " * bool(movie.reading["crop"] or movie.reading["frame_range"])
    tracks_found = f"{count:,} track{'s' * (count != 1)}"
    return f"{tracker} found {tracks_found} in {part}{movie.title}."
