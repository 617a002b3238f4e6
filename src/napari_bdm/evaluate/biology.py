"""What a tracker's errors do to the quantities that a biologist measures.

The visible truth and the result go through the same estimators, so that only the tracker differs.

- Diffusion is (MSD(2) − MSD(1)) / 4 in the plane, over runs of three successive frames. The
  difference cancels the localisation error.
- The lifetime is the time at risk over the number of ends, which is the maximum likelihood
  estimate for a constant death rate. A track that reaches the last frame is censored: it adds
  time, and no end.
- Regimes are those of the test in `describe`, as shares of the points.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from napari_bdm.tracks.descriptors import deaths
from napari_bdm.tracks.points import REGIMES, Points
from napari_bdm.tracks.regimes import classify

DIFFUSION, LIFETIME, PARTICLES = "diffusion coefficient", "lifetime", "particles per frame"
_CLOSE = 0.15  # A value within this share of the truth is not remarked on.
_CLOSE_SHARE = 0.1
_CLASSIFIED_POINTS = 40_000  # The test of regimes is slow, so of more it takes every nth track.
_LASTING = 2  # A lifetime of this many movies rests on too few ends to be worth a ratio.


@dataclass(frozen=True)
class Sample:
    """Track tables of movies to be measured together, within the same `frames`."""

    tables: Sequence[pd.DataFrame]
    frames: range
    scales: Mapping[Any, Any]

    @cached_property
    def values(self) -> dict[str, float]:
        """Each quantity, in pixels and frames."""
        points, movies = self._points(), len(self.tables)
        ends = len(deaths(points))
        at_risk = int((points.lengths(points.tracks) - 1).sum()) + ends
        every = len(points) // _CLASSIFIED_POINTS + 1
        tested = points.take(points.tracks.take(slice(None, None, every)).rows())
        regimes = np.bincount(classify(tested).regime, minlength=len(REGIMES))
        return {
            DIFFUSION: _diffusion(points),
            LIFETIME: at_risk / ends if ends else math.inf if at_risk else math.nan,
            PARTICLES: len(points) / (movies * len(self.frames)),
            "tracks": len(points.tracks.start) / movies,
            **{
                f"{name} share": count / len(tested) if len(tested) else math.nan
                for name, count in zip(REGIMES, regimes.tolist(), strict=True)
            },
        }

    def _points(self) -> Points:
        """Join the tables. z is left out, since the test of regimes assumes equal errors."""
        parts = [table[["track_id", "frame", "y", "x"]] for table in self.tables]
        table = pd.concat(parts, keys=range(len(parts)), names=["movie", None])
        table = table[table["frame"].between(self.frames.start, self.frames.stop - 1)]
        track = table.groupby(["movie", "track_id"]).ngroup().to_numpy(np.int64)
        frame = table["frame"].to_numpy(np.int64) - self.frames.start
        position = np.array(table[["y", "x"]], float, order="C")
        return Points(
            track, frame, position, 0 * track, 0 * track, REGIMES, ("",), len(self.frames)
        )


def _diffusion(points: Points) -> float:
    is_run = (points.track[2:] == points.track[:-2]) & (points.frame[2:] - points.frame[:-2] == 2)
    steps = np.diff(points.position, axis=0)
    first, second = steps[:-1][is_run], steps[1:][is_run]
    growth = np.square(first + second) - (np.square(first) + np.square(second)) / 2
    return float(growth.mean() / 2) if len(growth) else math.nan


@dataclass(frozen=True, eq=False, repr=False)
class Biology:
    """The measurements that a tracker's result gives, beside those that the truth gives.

    Attributes
    ----------
    table : pandas.DataFrame
        `quantity, unit, true, found, ratio`. A lifetime is infinite if no track ends.
    summary : str
        The differences that matter, in a sentence.
    """

    table: pd.DataFrame = field(repr=False)
    summary: str

    def to_dict(self) -> dict[str, Any]:
        """Convert for strict JSON, with None for a value that is undefined or infinite."""
        table = self.table.set_index("quantity").replace([math.inf, -math.inf], math.nan)
        rows = table.astype(object).where(table.notna(), None).to_dict("index")
        return {"summary": self.summary, "quantities": rows}

    def __repr__(self) -> str:
        return f"{self.table.to_string(index=False, float_format='{:.3g}'.format)}\n{self.summary}"


def biology_of(truth: Sample, result: Sample) -> Biology:
    """Set a result's measurements beside the truth's, in micrometres and seconds where known."""
    pixel_um, interval_s = truth.scales.get("pixel_um"), truth.scales.get("interval_s")
    units = {
        DIFFUSION: ("µm²/s", pixel_um**2 / interval_s)
        if pixel_um and interval_s
        else ("px²/frame", 1),
        LIFETIME: ("s", interval_s) if interval_s else ("frames", 1),
    }
    rows = []
    for quantity, true in truth.values.items():
        found, (unit, factor) = result.values[quantity], units.get(quantity, ("", 1))
        ratio = found / true if 0 < true < math.inf else math.nan
        rows.append([quantity, unit, true * factor, found * factor, ratio])
    table = pd.DataFrame(rows, columns=["quantity", "unit", "true", "found", "ratio"])
    return Biology(
        table, _summary(table.set_index("quantity"), len(truth.frames) * units[LIFETIME][1])
    )


def _summary(table: pd.DataFrame, duration: float) -> str:
    if not table.loc[PARTICLES, "found"]:
        return "This tracker finds no particles."
    if not table.loc[PARTICLES, "true"]:
        return "This tracker finds particles where none is visible."
    life, lasting = table.loc[LIFETIME], _LASTING * duration
    is_judged = min(life["true"], life["found"]) <= lasting
    effects = [*(_lifetime_effect(life, lasting) if is_judged else ()), *_other_effects(table)]
    *others, last = effects or ["changes none of these measurements by much"]
    text = f"This tracker {', '.join(others)}{' and ' * bool(others)}{last}."
    if is_judged:
        return text
    return f"The movie is too short to judge lifetimes. {text.replace('these', 'the other')}"


def _differs(row: pd.Series) -> bool:
    """Tell whether the found value is far from the true one. Two infinities are equal."""
    found, true = row["found"], row["true"]
    return bool(found < (1 - _CLOSE) * true or found > (1 + _CLOSE) * true)


def _lifetime_effect(life: pd.Series, lasting: float) -> Iterator[str]:
    if not _differs(life):
        return
    if life["true"] > lasting:
        yield f"makes lasting particles seem to live for only {life['found']:.3g} {life['unit']}"
    elif life["found"] == math.inf:
        yield "misses the end of every particle"
    else:
        yield _change(life["ratio"], "your lifetimes", "shortens", "lengthens")


def _other_effects(table: pd.DataFrame) -> Iterator[str]:
    if abs((ratio := table.loc[DIFFUSION, "ratio"]) - 1) > _CLOSE:
        yield _change(ratio, "your diffusion coefficient", "lowers", "raises")
    if abs((ratio := table.loc[PARTICLES, "ratio"]) - 1) > _CLOSE:
        yield _change(ratio, "your number of particles", "lowers", "raises")
    shares = table.loc[[f"{name} share" for name in REGIMES[1:]]]
    for quantity, row in shares[(shares["found"] - shares["true"]).abs() > _CLOSE_SHARE].iterrows():
        yield f"takes the {quantity} from {row['true']:.0%} to {row['found']:.0%}"


def _change(ratio: float, what: str, down: str, up: str) -> str:
    if 0.45 <= ratio <= 0.55:
        return f"halves {what}"
    if 1.8 <= ratio <= 2.2:
        return f"doubles {what}"
    if ratio > 2:
        return f"multiplies {what} by {ratio:,.1f}"
    return f"{down if ratio < 1 else up} {what} by {min(abs(ratio - 1), 1):.0%}"


def biology_parts(by_tracker: Mapping[str, Biology]) -> tuple[list[list[str]], list[str]]:
    """Return a table with the true values and a column for each tracker, and their sentences."""
    first = next(iter(by_tracker.values())).table
    labels = [f"{name} ({unit})" if unit else name for name, unit in first.to_numpy()[:, :2]]
    columns = [first["true"], *(biology.table["found"] for biology in by_tracker.values())]
    rows = [[label, *map(_number, row)] for label, *row in zip(labels, *columns, strict=True)]
    sentences = [f"{name}: {biology.summary}" for name, biology in by_tracker.items()]
    return [["", "true", *by_tracker], *rows], sentences


def _number(value: float) -> str:
    if not math.isfinite(value):
        return "none ends" if value == math.inf else "undefined"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
