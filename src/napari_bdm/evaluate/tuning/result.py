"""The result of tuning: each tracker's scores with their intervals, and who is level with the best.

Intervals are Student's, over the seeds. Two trackers are level if the interval of their difference
on the same seeds holds 0 (a paired t-test), or if the difference is too small to matter.
"""

import math
import shlex
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from scipy import stats

from napari_bdm.evaluate.biology import Biology, biology_parts
from napari_bdm.evaluate.score_text import aligned
from napari_bdm.evaluate.trackers.catalogue import tracker_text

CONFIDENCE = 0.95
_NEGLIGIBLE = 0.005


def margin(values: pd.Series) -> float:
    """Return the half-width of the mean's interval, or infinity for fewer than two values."""
    if values.count() < 2:
        return math.inf
    return float(values.sem() * stats.t.ppf((1 + CONFIDENCE) / 2, values.count() - 1))


def are_level(best: pd.Series, rival: pd.Series) -> bool:
    lead = best - rival
    return bool(lead.mean() <= max(margin(lead), _NEGLIGIBLE))


@dataclass(frozen=True, eq=False, kw_only=True)
class TunedTracker:
    """One tracker with its best settings and their scores on fresh seeds, or its `failure`."""

    tracker: Any = None
    settings: dict[str, Any] = field(default_factory=dict)
    hota: float = math.nan
    interval: tuple[float, float] = (math.nan, math.nan)
    recall: float = math.nan
    precision: float = math.nan
    is_level: bool = False
    """Whether it is the best, or level with the best."""
    biology: Biology | None = field(default=None, repr=False)
    code: str | None = field(default=None, repr=False)
    failure: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """The result of `tune`. Printing it gives a report.

    Attributes
    ----------
    tracker
        The winner with its settings, as `track` and `compare` take it. It is text, unless the
        tracker was given as a callable.
    name : str
        The winner's name.
    settings : dict
        The winner's settings.
    hota : float
        The winner's mean score on the fresh seeds.
    interval : tuple of float
        The 95% confidence interval of that mean.
    level_with : tuple of str
        The rivals that the fresh seeds cannot tell from the winner.
    summary : str
        The accuracy to expect, in words.
    biology
        The `table` of the winner's measurements beside the true ones, and its `summary`.
    code : str or None
        For trackpy and laptrack, a script that gives the same tracks without this package.
    results : dict
        By tracker, best first: its `tracker`, `settings`, `hota`, `interval`, `recall`,
        `precision`, `is_level`, `biology`, `code` and `failure`.
    table : pandas.DataFrame
        A row for each tracker.
    seeds : tuple of int
        The fresh seeds.
    frames : int
        The frames of each movie that were scored.

    Examples
    --------
    >>> import napari_bdm as bdm
    >>> short = bdm.load_scenario("brownian").with_values({"acquisition.frames": 3})
    >>> tuning = bdm.tune(short, "kalman,memory=1", trials=1, seeds=2)
    >>> tuning.name, tuning.settings["memory"], tuning.level_with
    ('kalman', 1, ())
    """

    results: dict[str, TunedTracker]
    seeds: tuple[int, ...]
    frames: int

    @property
    def name(self) -> str:
        return next(iter(self.results))

    @property
    def tracker(self) -> Any:
        return self.results[self.name].tracker

    @property
    def settings(self) -> dict[str, Any]:
        return self.results[self.name].settings

    @property
    def hota(self) -> float:
        return self.results[self.name].hota

    @property
    def interval(self) -> tuple[float, float]:
        return self.results[self.name].interval

    @property
    def biology(self) -> Biology | None:
        return self.results[self.name].biology

    @property
    def code(self) -> str | None:
        return self.results[self.name].code

    @property
    def level_with(self) -> tuple[str, ...]:
        return tuple(name for name, result in self.results.items() if result.is_level)[1:]

    @property
    def summary(self) -> str:
        best, (low, high) = self.results[self.name], self.interval
        found = "nothing"
        if best.recall > 0:
            false = f"{1 - best.precision:.0%}" if best.precision < 0.99 else "under 1%"
            found = f"{best.recall:.0%} of the spots, with {false} false ones"
        text = (
            f"On movies like this scenario's, expect a HOTA of {best.hota:.2f} ({low:.2f} to "
            f"{high:.2f}; 1 is perfect) over {self.frames} frames. The best is {self.name}, "
            f"which finds {found}."
        )
        if rivals := self.level_with:
            return f"{text} It is level with {' and '.join(rivals)}."
        return text

    @property
    def table(self) -> pd.DataFrame:
        """A row for each tracker, best first."""
        rows = [
            [name, r.hota, *r.interval, r.recall, r.precision, r.is_level, r.settings, r.failure]
            for name, r in self.results.items()
        ]
        scores = ["hota", "low", "high", "recall", "precision"]
        return pd.DataFrame(rows, columns=["tracker", *scores, "level", "settings", "failure"])

    def to_dict(self) -> dict[str, Any]:
        """Convert the tuning for JSON.

        Returns
        -------
        dict
            The attributes but `table`, with each `tracker` as text.
        """
        results = {name: _plain(name, result) for name, result in self.results.items()}
        winner = ("tracker", "settings", "hota", "interval", "biology", "code")
        return {
            **{key: results[self.name][key] for key in winner},
            "name": self.name,
            "level_with": list(self.level_with),
            "summary": self.summary,
            "seeds": list(self.seeds),
            "frames": self.frames,
            "results": results,
        }

    def __repr__(self) -> str:
        done = {name: result for name, result in self.results.items() if not result.failure}
        rows = [["", "hota", "95% interval", "recall", "precision", ""]] + [
            [
                name,
                r.hota,
                "{:.3f} to {:.3f}".format(*r.interval),
                r.recall,
                r.precision,
                "best" if name == self.name else "level" if r.is_level else "behind",
            ]
            for name, r in done.items()
        ]
        measured, effects = biology_parts({n: r.biology for n, r in done.items() if r.biology})
        parts = [
            [self.summary],
            aligned(rows),
            aligned(measured),
            effects,
            [f"--tracker {shlex.quote(_text(name, result))}" for name, result in done.items()],
        ]
        return "\n\n".join("\n".join(map(str.rstrip, lines)) for lines in parts)


def _text(name: str, result: TunedTracker) -> str:
    return (
        result.tracker if isinstance(result.tracker, str) else tracker_text(name, result.settings)
    )


def _plain(name: str, result: TunedTracker) -> dict[str, Any]:
    if result.failure:
        return dict.fromkeys(vars(result)) | {"failure": result.failure}
    return {
        **{
            k: None if isinstance(v, float) and math.isnan(v) else v
            for k, v in vars(result).items()
        },
        "tracker": _text(name, result),
        "interval": list(result.interval),
        "biology": result.biology and result.biology.to_dict(),
    }
