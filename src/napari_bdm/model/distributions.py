"""Probability distributions from which each particle draws its own parameters."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from napari_bdm._typing import Floats
from napari_bdm.model.spec import (
    FieldError,
    Fraction,
    Kind,
    NonNegative,
    Number,
    Positive,
    check_rising,
)

STRATA = 16


class Distribution(Kind):
    """The probability distribution of a number. A plain number stands for a constant.

    To write your own, subclass this with a `kind`, and define `draw`.

    Examples
    --------
    >>> import numpy as np
    >>> import napari_bdm as bdm
    >>> class Exponential(bdm.Distribution, kind="my_exponential"):
    ...     mean: float
    ...     def draw(self, rng, count):
    ...         return rng.exponential(self.mean, count)
    >>> Exponential(mean=2).draw(np.random.default_rng(0), 3).shape
    (3,)
    """

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw independent values.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of all randomness, so that the scenario's seed holds.
        count : int
            The number of values.

        Returns
        -------
        ndarray of float
            `count` finite numbers.
        """

    @property
    def lowest(self) -> float:
        """A lower bound of the values. The default is the minimum of a fixed sample."""
        return float(self.fixed_sample().min())

    def scaled(self, factor: float) -> "Distribution":
        """Return the distribution of this value times a positive `factor`."""
        raise FieldError(f"a {self.kind} distribution cannot be scaled")

    def typical(self) -> float:
        """Return the median, estimated from a fixed sample."""
        return float(np.median(self.fixed_sample()))

    def moment(self, power: float) -> float:
        """Return the mean of value^power, for values above 0. By default it is estimated."""
        values = np.asarray(self.draw(np.random.default_rng(0), 2**16), float)
        return float(np.mean(np.maximum(values, 1e-3 * values.mean()) ** power))

    def fixed_sample(self) -> Floats:
        """Return values that are the same in every call, for estimates and checks."""
        values = np.asarray(self.draw(np.random.default_rng(0), 4001), float)
        if values.shape != (4001,) or not np.isfinite(values).all():
            raise FieldError(f"{type(self).__name__}.draw must return `count` finite numbers")
        return values


def draws(distribution: Distribution, rng: np.random.Generator) -> Iterator[float]:
    """Yield independent values without end. They are drawn in batches, which is quicker."""
    while True:
        yield from np.asarray(distribution.draw(rng, 256), float).tolist()


def _never_negative(distribution: Distribution) -> Distribution:
    if distribution.lowest < 0:
        fix = "; add min: 0" if isinstance(distribution, Normal) else ""
        raise FieldError(f"must not be negative, but can be {distribution.lowest:g}{fix}")
    return distribution


NonNegativeDistribution = Annotated[Distribution, AfterValidator(_never_negative)]


class Constant(Distribution, kind="constant"):
    """The same value for all particles."""

    value: Number = Field(description="The value.")

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return np.full(count, self.value)

    @property
    def lowest(self) -> float:
        return self.value

    def scaled(self, factor: float) -> Distribution:
        return Constant(value=self.value * factor)

    def moment(self, power: float) -> float:
        return math.pow(self.value, power)


class Uniform(Distribution, kind="uniform"):
    """A uniform distribution between two values."""

    low: Number = Field(description="Lowest value.")
    high: Number = Field(description="Highest value.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.high < self.low:
            raise FieldError(f"must be at least low, {self.low:g}", "high")
        return self

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.uniform(self.low, self.high, count)

    @property
    def lowest(self) -> float:
        return self.low

    def scaled(self, factor: float) -> Distribution:
        return Uniform(low=self.low * factor, high=self.high * factor)


class Normal(Distribution, kind="normal"):
    """A normal distribution, truncated below `min` if that is given."""

    mean: Number = Field(description="Mean, before any truncation.")
    sd: NonNegative = Field(description="Standard deviation, before any truncation.")
    min: Number | None = Field(None, description="Values below this are drawn again.")

    @model_validator(mode="after")
    def _keeps_some_mass(self) -> Self:
        if self.min is not None and self.min > self.mean + 2 * self.sd:
            raise FieldError("cuts off nearly all values; keep it below mean + 2 sd", "min")
        return self

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        values = rng.normal(self.mean, self.sd, count)
        while self.min is not None and (below := values < self.min).any():
            values[below] = rng.normal(self.mean, self.sd, below.sum())
        return values

    @property
    def lowest(self) -> float:
        return -math.inf if self.min is None else self.min

    def scaled(self, factor: float) -> Distribution:
        cut = None if self.min is None else self.min * factor
        return Normal(mean=self.mean * factor, sd=self.sd * factor, min=cut)


class LogNormal(Distribution, kind="lognormal"):
    """Positive values with a long tail: the logarithm is normal, truncated at `max` if given."""

    median: Positive = Field(description="Half of the values are below this, before truncation.")
    sigma: NonNegative = Field(le=10, description="Standard deviation of the natural logarithm.")
    max: Positive | None = Field(None, description="Values above this are drawn again.")
    stratified: bool = Field(
        False,
        description=f"Each {STRATA} values in a row cover the distribution evenly, so that movies "
        "with few particles differ less from seed to seed.",
    )

    @model_validator(mode="after")
    def _keeps_some_mass(self) -> Self:
        if self._share_kept() < 1e-6:
            raise FieldError("cuts off nearly all values; raise it, or lower the median", "max")
        return self

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        if self.stratified:
            return self._quantile(_stratified_levels(rng, count))
        if self.max is not None:
            return self._quantile(rng.random(count))
        return rng.lognormal(math.log(self.median), self.sigma, count)

    def _quantile(self, levels: Floats | float) -> Floats:
        from scipy.special import ndtri

        levels = np.maximum(levels * self._share_kept(), 1e-300)
        return self.median * np.exp(self.sigma * ndtri(levels))

    def _share_kept(self, power: float = 0.0) -> float:
        """Return the share of the untruncated moment of this power that lies below `max`."""
        if self.max is None or not self.sigma:
            return float(self.max is None or self.max >= self.median)
        score = math.log(self.max / self.median) / self.sigma - power * self.sigma
        return math.erfc(-score / math.sqrt(2)) / 2

    @property
    def lowest(self) -> float:
        return 0.0

    def scaled(self, factor: float) -> Distribution:
        top = None if self.max is None else self.max * factor
        return self.model_copy(update={"median": self.median * factor, "max": top})

    def typical(self) -> float:
        return self.median if self.max is None else float(self._quantile(0.5))

    def moment(self, power: float) -> float:
        whole = math.exp(min(power * math.log(self.median) + (power * self.sigma) ** 2 / 2, 700))
        return whole * self._share_kept(power) / self._share_kept()


def _stratified_levels(rng: np.random.Generator, count: int) -> Floats:
    """Draw uniform numbers as Latin hypercube blocks: one from each stratum, in random order."""
    order, within = rng.random((math.ceil(count / STRATA), 2, STRATA)).swapaxes(0, 1)
    return ((order.argsort(axis=1) + within) / STRATA).ravel()[:count]


class Gamma(Distribution, kind="gamma"):
    """Positive values with a peak, such as the time that several steps in a row take."""

    mean: Positive = Field(description="The mean.")
    shape: Positive = Field(
        ge=0.01,
        le=1e6,
        description="1 is exponential, and more is narrower: the SD is mean / √shape.",
    )

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.gamma(self.shape, self.mean / self.shape, count)

    @property
    def lowest(self) -> float:
        return 0.0

    def scaled(self, factor: float) -> Distribution:
        return Gamma(mean=self.mean * factor, shape=self.shape)

    def moment(self, power: float) -> float:
        if self.shape + power <= 0:
            return super().moment(power)
        ratio = math.exp(math.lgamma(self.shape + power) - math.lgamma(self.shape))
        return ratio * math.pow(self.mean / self.shape, power)


class Histogram(Distribution, kind="histogram"):
    """A bin is drawn in proportion to its count, and then a uniform value in that bin."""

    edges: tuple[Number, ...] = Field(min_length=2, description="Edges of the bins, rising.")
    counts: tuple[NonNegative, ...] = Field(description="Weight of each bin.")

    @model_validator(mode="after")
    def _bins_match(self) -> Self:
        check_rising(self.edges, "edges")
        if len(self.counts) != len(self.edges) - 1:
            raise FieldError(f"{len(self.edges)} edges need {len(self.edges) - 1} counts", "counts")
        if not any(self.counts):
            raise FieldError("at least one must be above 0", "counts")
        return self

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        cumulative = np.cumsum((0.0, *self.counts))
        return np.interp(rng.random(count) * cumulative[-1], cumulative, self.edges)

    @property
    def lowest(self) -> float:
        return self.edges[0]

    def scaled(self, factor: float) -> Distribution:
        return Histogram(edges=tuple(edge * factor for edge in self.edges), counts=self.counts)


class Quantiles(Distribution, kind="quantiles"):
    """A measured distribution, given by its quantiles and linear between them."""

    values: tuple[Number, ...] = Field(min_length=2, description="The quantiles, lowest first.")
    levels: tuple[Fraction, ...] | None = Field(
        None, description="Their probabilities, from 0 to 1. Default: evenly spaced."
    )

    @model_validator(mode="after")
    def _is_a_quantile_function(self) -> Self:
        if any(right < left for left, right in pairwise(self.values)):
            raise FieldError("must be in rising order", "values")
        if self.levels is None:
            return self
        if len(self.levels) != len(self.values):
            raise FieldError(f"needs one for each of the {len(self.values)} values", "levels")
        rising = all(left < right for left, right in pairwise(self.levels))
        if not rising or (self.levels[0], self.levels[-1]) != (0, 1):
            raise FieldError("must rise from 0 to 1", "levels")
        return self

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        levels = self.levels or np.linspace(0, 1, len(self.values))
        return np.interp(rng.random(count), levels, self.values)

    @property
    def lowest(self) -> float:
        return self.values[0]

    def scaled(self, factor: float) -> Distribution:
        return Quantiles(values=tuple(value * factor for value in self.values), levels=self.levels)
