"""The settings, estimates, notices and progress of a running calibration."""

import math
from dataclasses import dataclass, field
from typing import Any

from napari_bdm.model.image_data import ImageData
from napari_bdm.progress import Progress


@dataclass(frozen=True)
class Estimate:
    """A fitted value, with its 95% interval where one is known."""

    value: float
    low: float | None = None
    high: float | None = None

    @classmethod
    def around(cls, value: float, error: float, least: float = -math.inf) -> "Estimate":
        return cls(value, max(value - 1.96 * error, least), value + 1.96 * error)

    @classmethod
    def of_logarithm(cls, log: float, error: float, unit: float = 1.0) -> "Estimate":
        reach = min(1.96 * error, 30.0)
        return cls(*(math.exp(log + side * reach) * unit for side in (0, -1, 1)))


@dataclass
class FitLog:
    """Estimates are keyed by "species/regime/quantity", "species/quantity" or "imaging/..."."""

    estimates: dict[str, Estimate] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    def notice(self, message: str) -> None:
        if message not in self.notices:
            self.notices.append(message)


@dataclass(frozen=True)
class Job:
    """What the user gave besides the data. `scales` has `exposure_s` only if that is known."""

    scales: dict[str, Any]
    mask: ImageData | None
    offset_counts: float | None
    first_frame: int
    seed: int
    seeds: int
    fit_log: FitLog
    progress: Progress


class Stages:
    """Reports progress in whole stages, and lets the callback cancel between them."""

    def __init__(self, progress: Progress, total: int) -> None:
        self._progress, self._done, self._total = progress, 0, total

    def check_cancelled(self) -> None:
        self._progress(self._done, self._total)

    def advance(self, count: int = 1) -> None:
        self._done += count
        self.check_cancelled()
