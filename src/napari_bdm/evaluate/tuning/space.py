"""The settings that are searched, each as a map from the unit interval to its values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

from napari_bdm.errors import InputError
from napari_bdm.io.scenario_file import parse_value

# A filter wider than the spot finds more dim spots, and a narrower one parts more close ones.
_SIGMA_FACTORS = (0.72, 0.86, 1.0, 1.25, 1.55)
_MEMORIES = (0, 1, 2, 3, 5, 8, 12, 18, 27)
_MIN_LENGTHS = (1, 2, 3, 4, 5, 7, 9, 12, 16, 20)
_LEAST_THRESHOLD = 2.0
_FACTORS = {"search_px": (0.4, 2.0), "step_px": (0.4, 3.0), "turn_px": (0.15, 5.0)}


@dataclass(frozen=True)
class Range:
    """Numbers from `low` to `high`, spaced by ratio if both are above 0."""

    low: float
    high: float
    is_whole: bool = False

    def value(self, position: float) -> float:
        low, high = self._warped(self.low), self._warped(self.high)
        value = low + position * (high - low)
        value = math.exp(value) if self.low > 0 else value
        # Steps of at most 5% keep the values short, and let nearly equal trials share one run.
        step = min(value if self.low > 0 else math.inf, self.high - self.low) / 20
        value = round(value) if self.is_whole else round(value, -math.floor(math.log10(step)))
        return min(max(value, self.low), self.high)

    def position(self, value: Any) -> float:
        if not isinstance(value, Real):
            return 0.5
        low, high = self._warped(self.low), self._warped(self.high)
        return (self._warped(min(max(float(value), self.low), self.high)) - low) / (high - low)

    @property
    def values(self) -> Sequence[Any] | None:
        return range(int(self.low), int(self.high) + 1) if self.is_whole else None

    @property
    def extremes(self) -> Sequence[Any]:
        return self.low, self.high

    def _warped(self, value: float) -> float:
        return math.log(value) if self.low > 0 else value


@dataclass(frozen=True)
class Choices:
    """Values in equal parts of the interval, in the order given."""

    values: Sequence[Any]

    def value(self, position: float) -> Any:
        return self.values[min(int(position * len(self.values)), len(self.values) - 1)]

    def position(self, value: Any) -> float:
        if value not in self.values:
            return 0.5
        return (self.values.index(value) + 0.5) / len(self.values)

    @property
    def extremes(self) -> Sequence[Any]:
        return self.values


Dimension: TypeAlias = Range | Choices
Space: TypeAlias = dict[str, Dimension]


def range_in_text(value: Any) -> tuple[Any, ...] | list[Any] | None:
    """Read `LOW..HIGH` as a tuple and `A|B` as a list. Anything else is a fixed value."""
    if not isinstance(value, str):
        return None
    if "|" in value:
        return [parse_value(part) for part in value.split("|")]
    low, dots, high = value.partition("..")
    try:
        return (
            tuple(int(end) if end.strip(" -").isdecimal() else float(end) for end in (low, high))
            if dots
            else None
        )
    except ValueError:  # It may be a path.
        return None


def dimension(key: str, given: Any, is_continuous: bool) -> Dimension:
    """Check a user's range or choices. Whole ends give whole values, unless `is_continuous`."""
    if isinstance(given, list | range) and len(given):
        return Choices(given)
    ends = given if isinstance(given, tuple) else ()
    if not (
        len(ends) == 2
        and all(isinstance(end, Real) and math.isfinite(end) for end in ends)
        and ends[0] < ends[1]
    ):
        raise InputError(
            f"the range of {key} is {given!r}; give two rising numbers, as in (1.0, 5.0) or "
            f"{key}=1.0..5.0, or choices, as in ['a', 'b'] or {key}=a|b"
        )
    if not is_continuous and all(isinstance(end, Integral) for end in ends):
        return Range(int(ends[0]), int(ends[1]), is_whole=True)
    return Range(float(ends[0]), float(ends[1]))


def default_space(defaults: Mapping[str, Any], frames: int) -> Space:
    """Return ranges around those defaults that are worth searching."""
    space: Space = {}
    for key, value in defaults.items():
        if key == "sigma_px":
            space[key] = Choices([_scaled(value, factor) for factor in _SIGMA_FACTORS])
        elif key == "threshold":
            space[key] = Range(round(max(value / 2, _LEAST_THRESHOLD), 1), round(2 * value, 1))
        elif key in _FACTORS:
            low, high = (round(max(value * factor, 0.01), 2) for factor in _FACTORS[key])
            space[key] = Range(low, high)
        elif key in ("memory", "min_length"):
            ladder = _MEMORIES if key == "memory" else _MIN_LENGTHS
            space[key] = Choices(sorted({value, *(n for n in ladder if n <= frames / 2)}))
    return space


def _scaled(sigma_px: Any, factor: float) -> Any:
    return np.clip(np.multiply(sigma_px, factor), 0.5, 50).round(2).tolist()
