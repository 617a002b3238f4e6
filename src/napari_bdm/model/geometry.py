"""Shapes in micrometres: what lies inside them, how deep, and how their walls hold a particle."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from napari_bdm._typing import Bools, Floats
from napari_bdm.errors import InputError
from napari_bdm.model.reflection import confine_to_box

Membership = Callable[[Floats], Floats]

_UNUSED_RNG = np.random.default_rng(0)


class Border(NamedTuple):
    """Where a region ends. `depth` is the distance to there: positive inside, negative outside."""

    depth: Callable[[Floats], Floats]
    edge_um: float
    thickness_um: float
    bounds: tuple[Floats, Floats]

    def clearance(self, points: Floats) -> Floats:
        """Return the distance to the places where the region fades or ends."""
        return np.abs(self.depth(points)) - self.edge_um / 2


class Geometry(ABC):
    """A shape in micrometres. Points are rows of ([z], y, x)."""

    bounds: tuple[Floats, Floats]

    @abstractmethod
    def contains(self, points: Floats) -> Bools:
        """Return whether each point is inside."""

    @abstractmethod
    def depth(self, points: Floats) -> Floats:
        """Return the distance to the nearest wall: positive inside, negative outside."""

    @abstractmethod
    def confine(
        self, start: Floats, step: Floats, variance: Floats, travel: Floats, rng: Generator
    ) -> Floats:
        """Return where particles end, if without walls they would have moved by `step`.

        The free path of each is a Brownian bridge with the given `variance`, 2 D dt, and its drift
        covers at most the distance `travel`. With both 0, the path is a straight, mirrored line.
        """

    def reflect(self, start: Floats, step: Floats) -> Floats:
        """Return the ends of straight steps that are mirrored at every wall in their way."""
        zeros = np.zeros(len(start))
        return self.confine(start, step, zeros, zeros, _UNUSED_RNG)

    def clearance(self, points: Floats) -> Floats:
        """Return a quick lower bound on the depth of points that are inside."""
        return self.depth(points)

    @property
    def thickness(self) -> float:
        """The typical width of the shape across its thinnest direction."""
        return float((self.bounds[1] - self.bounds[0]).min())

    @abstractmethod
    def outline(self) -> list[Floats]:
        """Return the walls seen along z, as closed (y, x) lines."""

    @cached_property
    def _lattice(self) -> tuple[Floats, float]:
        """Evenly spread points inside, and the volume that each stands for."""
        low, high = self.bounds
        side = 256 if len(low) == 2 else 48
        unit = (np.indices((side,) * len(low)).reshape(len(low), -1).T + 0.5) / side
        points = low + unit * (high - low)
        inside = points[self.contains(points)]
        if not len(inside):
            raise InputError("cell: the shape is too thin to hold a particle; widen it")
        return inside, float(np.prod(high - low)) / len(points)

    @property
    def volume(self) -> float:
        """Area in 2D, volume in 3D."""
        points, each = self._lattice
        return len(points) * each

    @cached_property
    def center(self) -> Floats:
        return self._lattice[0].mean(axis=0)

    def sample(self, rng: Generator, count: int) -> Floats:
        """Draw independent uniform points in the shape, by rejection sampling."""
        low, high = self.bounds
        filled = self.volume / np.prod(high - low)
        found = np.empty((0, len(low)))
        while len(found) < count:
            points = rng.uniform(low, high, (min(int(count / filled) + 64, 2**20), len(low)))
            found = np.concatenate([found, points[self.contains(points)]])
        return found[:count]


class Prism(Geometry):
    """A 2D shape between a floor and a ceiling."""

    def __init__(self, base: Geometry, floor: float, ceiling: float) -> None:
        self._base, self._floor, self._ceiling = base, floor, ceiling
        self.bounds = np.r_[floor, base.bounds[0]], np.r_[ceiling, base.bounds[1]]

    def contains(self, points: Floats) -> Bools:
        return (self._height(points) >= 0) & self._base.contains(points[:, 1:])

    def depth(self, points: Floats) -> Floats:
        return depth_of_product(np.c_[self._height(points), self._base.depth(points[:, 1:])])

    def confine(
        self, start: Floats, step: Floats, variance: Floats, travel: Floats, rng: Generator
    ) -> Floats:
        heights = self.bounds[0][:1], self.bounds[1][:1]
        end = np.empty_like(start)
        end[:, :1] = confine_to_box(start[:, :1], step[:, :1], variance, travel, heights, rng)
        end[:, 1:] = self._base.confine(start[:, 1:], step[:, 1:], variance, travel, rng)
        return end

    def clearance(self, points: Floats) -> Floats:
        return np.minimum(self._height(points), self._base.clearance(points[:, 1:]))

    @property
    def thickness(self) -> float:
        return min(self._ceiling - self._floor, self._base.thickness)

    @property
    def volume(self) -> float:
        return (self._ceiling - self._floor) * self._base.volume

    @cached_property
    def center(self) -> Floats:
        return np.r_[(self._floor + self._ceiling) / 2, self._base.center]

    def outline(self) -> list[Floats]:
        return self._base.outline()

    def _height(self, points: Floats) -> Floats:
        return np.minimum(points[:, 0] - self._floor, self._ceiling - points[:, 0])


def kernel_input(array: Floats) -> Floats:
    """Return the array contiguous and writable. numba compiles anew for any other layout."""
    return array if array.flags.carray else np.array(array, order="C")


def draw_seed(rng: Generator) -> int:
    """Draw the seed for one call of a compiled kernel."""
    return int(rng.random() * 2**53)


def depth_of_product(depths: Floats) -> Floats:
    """Return the depth in a Cartesian product of shapes, given a column of depths in each."""
    beyond = np.minimum(depths, 0)
    inside = np.maximum(reduce(np.minimum, depths.T), 0)
    return inside - np.sqrt(np.einsum("ij,ij->i", beyond, beyond))
