"""The simulated method of moments, by repeated local linear regression.

Each round simulates parameters scattered about the current estimate, regresses the statistics on
them, and takes a Gauss-Newton step toward the real statistics. The regression's residuals give the
covariance that weights the statistics. Optional parameters are dropped by backward elimination.
The last rounds simulate the estimate itself, since curvature biases a mean over scattered points.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import lsq_linear

from napari_bdm._typing import Bools, Floats

Values = dict[str, float]
Simulate = Callable[[list[tuple[Values, int]]], Floats]
"""Returns one row of statistics for each set of values and its seed."""

_SPREAD = 6.0  # The scatter's variance, as a multiple of the estimate's own.
_ROUNDS_REGRESSED = 3
_ROUNDS_AT_ESTIMATE = 2
_HUBER = 2.0
_AGREES = 0.5  # In χ² for each statistic. The tolerances keep it below 1 for a true model.
_FARTHEST_DROPPED = 4.2  # In steps.
_WORTH_KEEPING = 5.0  # In χ². Chance gives a useless parameter this much once in 80 fits.


@dataclass(frozen=True)
class Parameter:
    """A fitted value. `step` is a change over which the statistics are roughly linear in it.

    An `optional` parameter has no effect at 0. One that `needs` another is fixed once that is
    dropped. A `switch` is 0 or 1. The normal prior is `prior` steps wide, about `centre`.
    """

    guess: float
    step: float
    low: float = -np.inf
    high: float = np.inf
    prior: float = 4.0
    centre: float | None = None
    optional: bool = False
    needs: str | None = None
    switch: bool = False


class Solution(NamedTuple):
    """`draws` are samples of the estimate's distribution, for intervals."""

    values: Values
    draws: list[Values]


def fit_moments(
    parameters: Mapping[str, Parameter],
    simulate: Simulate,
    observed: Floats,
    tolerance: Floats,
    rounds: Sequence[int],
    rng: np.random.Generator,
) -> Solution:
    """`rounds` holds the number of simulations in each. Parameters are dropped toward the end."""
    search, scattered = _Search(parameters, observed, tolerance), rounds[:-_ROUNDS_AT_ESTIMATE]
    for number, count in enumerate(scattered):
        points = search.scatter(count, rng)
        # The two points of a mirrored pair share their random numbers, which sharpens the slopes.
        seeds = 2 * rng.integers(2**40, size=count // 2).tolist()
        search.regress(points, simulate(list(zip(map(search.values, points), seeds, strict=True))))
        if (left := len(scattered) - number) <= 3:
            search.eliminate(_WORTH_KEEPING / left**1.5)
        # The last step is damped more, which averages out the noise of the regression.
        search.move(1 - 0.4 * number / len(scattered), 0.1 if left > 1 else 0.8)
    covariance = search.uncertainty()
    search.fix_switches()
    for count in rounds[-_ROUNDS_AT_ESTIMATE:]:
        seeds = rng.integers(2**40, size=count).tolist()
        search.recentre(simulate([(search.values(search.point), seed) for seed in seeds]))
        search.move(0.5, 3.0)
    draws = search.scatter(200, rng, covariance)
    return Solution(search.values(search.point), list(map(search.values, draws)))


class _Search:
    """The state of a fit. Points are measured in steps, and statistics in tolerances."""

    def __init__(
        self, parameters: Mapping[str, Parameter], observed: Floats, tolerance: Floats
    ) -> None:
        self._names, self._parameters = list(parameters), list(parameters.values())
        self._observed, self._tolerance = observed, tolerance
        rows = [
            (p.step, p.guess, p.low, p.high, p.guess if p.centre is None else p.centre, p.prior)
            for p in self._parameters
        ]
        self._step, *scaled, self._prior = np.array(rows).T
        self.point, self._low, self._high, self._centre = np.array(scaled) / self._step
        self.point = self.point.clip(self._low, self._high)
        self._switch = np.array([p.switch for p in self._parameters])
        self._optional = np.array([p.optional for p in self._parameters])
        self._free = np.ones(len(rows), bool)
        self._scatter, self._false_information = np.eye(len(rows)), np.zeros((len(rows),) * 2)
        self._rounds: list[tuple[Floats, Floats]] = []

    def values(self, point: Floats) -> Values:
        values = point * self._step
        return dict(
            zip(self._names, np.where(self._switch, values.round(), values).tolist(), strict=True)
        )

    def scatter(self, count: int, rng: np.random.Generator, cov: Floats | None = None) -> Floats:
        factor = np.linalg.cholesky(self._scatter if cov is None else cov)
        # Mirrored pairs keep the statistics' curvature out of the fitted slopes.
        half = rng.standard_normal((count // 2, len(factor))) @ factor.T
        points = (self.point + np.r_[half, -half] * self._free).clip(self._low, self._high)
        either = rng.integers(2, size=points.shape) / self._step
        return np.where(self._switch & self._free, either, points)

    def regress(self, points: Floats, statistics: Floats) -> None:
        """Fit statistics = residual + slopes × (point − estimate), whitened by their noise."""
        self._rounds.append((points, (statistics - self._observed) / self._tolerance))
        recent = self._rounds[-_ROUNDS_REGRESSED:]
        x, y = (np.concatenate(part) for part in zip(*recent, strict=True))
        weights = np.concatenate(
            [np.full(len(p), 0.6**age) for age, (p, _) in enumerate(recent[::-1])][::-1]
        )
        design = np.c_[np.ones(len(x)), x - self.point]
        ridge = np.diag(np.r_[0, np.full(len(self.point), 0.5)])
        for _ in range(2):
            weighted = design.T * weights
            fitted = np.linalg.solve(weighted @ design + ridge, weighted @ y)
            errors = y - design @ fitted
            # A simulation far out in the nonlinear range must not tilt the whole plane.
            outlying = (errors**2 / (errors.var(axis=0) + 1)).mean(axis=1)
            weights = weights / np.maximum(outlying / np.median(outlying), 1)
        freedom = weights.sum() * max(1 - len(design.T) / len(design), 0.1)
        noise = (errors.T * weights) @ errors / freedom
        shrinkage = len(noise) / (len(noise) + 2 * len(x))
        self._noise = (1 - shrinkage) * noise + np.diag(shrinkage * noise.diagonal())
        self._gradients = fitted[1:]
        whitening = self._whiten(fitted[0])
        # Noise in the slopes passes for information.
        solver = np.linalg.solve(weighted @ design + ridge, weighted)[1:]
        self._false_information = self._unshared_variance(errors, whitening) * solver @ solver.T

    def _unshared_variance(self, errors: Floats, whitening: Floats) -> float:
        """Return the noise that a mirrored pair does not share, which alone disturbs the slopes."""
        sizes = [len(points) for points, _ in self._rounds[-_ROUNDS_REGRESSED:]]
        by_round = np.split(errors, np.cumsum(sizes)[:-1])
        unshared = np.concatenate([np.subtract(*np.split(each, 2)) for each in by_round])
        freedom = max(len(unshared) - self._free.sum(), 1)
        return float(((unshared @ whitening.T) ** 2).sum() / (2 * freedom))

    def recentre(self, statistics: Floats) -> None:
        """Keep the slopes, and take the residual and its noise from simulations of the estimate."""
        errors = (statistics - self._observed) / self._tolerance
        # So few simulations give a rough variance, so the earlier one keeps some of its weight.
        factors = ((errors.var(axis=0, ddof=1) + 0.1) / (self._noise.diagonal() + 0.1)) ** 0.35
        self._noise *= np.outer(factors, factors)
        self._whiten(errors.mean(axis=0))

    def fix_switches(self) -> None:
        rounded = (self.point * self._step).round() / self._step
        self.point = np.where(self._switch, rounded, self.point)
        self._free = self._free & ~self._switch
        self._optional &= ~self._switch

    def _whiten(self, residual: Floats) -> Floats:
        """Set the whitened residual and slopes, and return the matrix that whitens them."""
        noise = self._noise + np.eye(len(residual))
        white = solve_triangular(np.linalg.cholesky(noise), np.eye(len(noise)), lower=True)
        # A statistic that the model cannot reach is weighted down, by Huber's rule.
        step = np.zeros(len(self.point))
        for _ in range(4):
            misfit = np.abs(residual + step @ self._gradients) / np.sqrt(noise.diagonal())
            damped = white * np.sqrt(_HUBER / np.maximum(misfit, _HUBER))
            self._residual, self._slopes = damped @ residual, damped @ self._gradients.T
            step = self._solve(self._free, 0.3)[0]
        return damped

    def eliminate(self, threshold: float) -> None:
        """Drop the optional parameters one by one, while that costs less than the threshold."""
        while True:
            # The slopes say nothing of what happens far away.
            is_near = self._optional & self._free & (abs(self.point) < _FARTHEST_DROPPED)
            options = list(map(self._without, np.flatnonzero(is_near).tolist()))
            losses = [self._loss(free) for free in options]
            if not losses or min(losses) > threshold:
                return
            self._free = options[int(np.argmin(losses))]

    def move(self, widest: float, least_damping: float) -> None:
        """Step no farther than the regression can be trusted, and choose the next scatter."""
        precision = np.linalg.inv(self._scatter)
        for damping in least_damping * 2.0 ** np.arange(10):
            step = self._solve(self._free, damping)[0]
            moved = step * self._free * ~self._switch
            if moved @ precision @ moved < 1.5 * self._free.sum() and abs(moved).max() < 2.5:
                break
        self.point = self.point + step
        slopes, floor = self._slopes * self._free, np.maximum(widest**-2, self._prior**-2)
        self._scatter = np.linalg.inv(slopes.T @ slopes / _SPREAD + np.diag(floor))

    def uncertainty(self) -> Floats:
        """Return the covariance of the estimate."""
        information = self._slopes.T @ self._slopes - self._false_information
        sizes, axes = np.linalg.eigh(information * np.outer(self._free, self._free))
        return np.linalg.inv((axes * sizes.clip(0)) @ axes.T + np.diag(self._prior**-2.0))

    def _loss(self, free: Bools) -> float:
        """Return by how much χ² rises if only these are free, net of the slopes' noise."""
        (near, least), (far, cost) = (self._solve(each, 0.1) for each in (self._free, free))
        false = far @ self._false_information @ far - near @ self._false_information @ near
        # A model that does not agree yet keeps each part that may help.
        agrees = least < _AGREES * len(self._residual)
        return max(cost - least - float(false) * agrees, (cost - least) / 3)

    def _without(self, index: int) -> Bools:
        name = self._names[index]
        return self._free & [
            name not in (n, p.needs) for n, p in zip(self._names, self._parameters, strict=True)
        ]

    def _solve(self, free: Bools, damping: float) -> tuple[Floats, float]:
        """Return the best step within the bounds, and its χ². Dropped parameters go to 0."""
        is_dropped = ~free & self._optional
        step, unit = -self.point * is_dropped, np.eye(len(free))
        matrix = np.r_[self._slopes, unit[free] / self._prior, unit[free] * damping**0.5]
        prior = ((self._centre - self.point) / self._prior)[free]
        target = np.r_[-self._residual - self._slopes @ step, prior, np.zeros(free.sum())]
        bounds = (self._low - self.point)[free], (self._high - self.point)[free]
        result = lsq_linear(matrix[:, free], target, bounds, method="bvls")
        step[free] = result.x
        return step, 2 * result.cost
