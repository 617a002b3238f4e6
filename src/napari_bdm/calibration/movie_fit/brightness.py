"""The distribution of a look-alike's brightness: a log-normal whose top is cut off.

An untruncated tail would put spots into some seeds that are far brighter than any real one.
"""

import math
from statistics import NormalDist
from typing import Any, NamedTuple

from napari_bdm.calibration.movie_fit.method_of_moments import Values

_DIM, _BRIGHT = 0.3, 0.8
_score = NormalDist().inv_cdf


class Brightness(NamedTuple):
    """Logarithms of ratios to the median of the untruncated distribution.

    `light`, `width` and `step` are those of a `bright` spot, at the 80th percentile. Such spots are
    seen, while the median one may not be. That keeps the parameters less correlated.
    """

    sigma: float
    bright: float
    top: float

    @classmethod
    def of(cls, values: Values) -> "Brightness":
        """`spread` fixes the ratio of bright to dim spots. `cut` squared is the share cut off."""
        kept = 1 - values["cut"] ** 2
        bright, dim = _score(_BRIGHT * kept), _score(_DIM * kept)
        sigma = values["spread"] * (_score(_BRIGHT) - _score(_DIM)) / (bright - dim)
        return cls(sigma, sigma * bright, sigma * _score(kept))

    def distribution(self, median: float, power: float = 1.0) -> dict[str, Any]:
        """Return the distribution of a value that grows as this power of the brightness."""
        top, sigma = median * math.exp(power * self.top), power * self.sigma
        return {
            "kind": "lognormal",
            "median": median,
            "sigma": sigma,
            "max": top,
            "stratified": True,
        }
