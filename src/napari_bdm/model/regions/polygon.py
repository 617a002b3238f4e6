"""An outline of straight walls, with holes."""

import math
from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import AfterValidator, Field

from napari_bdm._typing import Bools, Floats, Ints
from napari_bdm.model.acquisition import SHORTEST_UM, Acquisition
from napari_bdm.model.geometry import Geometry, draw_seed, kernel_input
from napari_bdm.model.regions.base import Shape
from napari_bdm.model.spec import FieldError, Number

_Ring = tuple[tuple[Number, Number], ...]


def _has_area(ring: _Ring) -> _Ring:
    if np.linalg.matrix_rank(np.array(ring) - ring[0]) < 2:
        raise FieldError("the vertices lie on one line, and enclose nothing")
    if np.ptp(ring, axis=0).min() < SHORTEST_UM:
        raise FieldError(f"the outline is narrower than the limit of {SHORTEST_UM:g} µm")
    return ring


Ring = Annotated[_Ring, Field(min_length=3, max_length=10_000), AfterValidator(_has_area)]


class Polygon(Shape, kind="polygon"):
    """An outline through given vertices. It may be concave."""

    vertices_um: Ring = Field(description="The [y, x] of each vertex, in order.")
    holes_um: tuple[Ring, ...] = Field((), description="Outlines of holes, such as a nucleus.")

    @property
    def ndim(self) -> int:
        return 2

    def geometry(self, acquisition: Acquisition, ndim: int) -> Geometry:
        rings = [np.array([*ring, ring[0]]) for ring in (self.vertices_um, *self.holes_um)]
        return _Polygon(rings, acquisition.pixel_um)


class _Polygon(Geometry):
    def __init__(self, rings: list[Floats], pixel_um: float) -> None:
        from napari_bdm.model.regions import polygon_kernels

        self._kernels, self._rings = polygon_kernels, rings
        self._outline = _grouped_walls(rings)
        self.bounds = rings[0].min(axis=0), rings[0].max(axis=0)
        self._resolution = min(pixel_um / 2, self.thickness / 16)

    def contains(self, points: Floats) -> Bools:
        return self._kernels.contains(self._outline, kernel_input(points))

    def depth(self, points: Floats) -> Floats:
        distance = self.clearance(points)
        return np.where(self.contains(points), distance, -distance)

    def clearance(self, points: Floats) -> Floats:
        return self._kernels.distance_to_wall(self._outline, kernel_input(points))

    def confine(
        self, start: Floats, step: Floats, variance: Floats, travel: Floats, rng: Generator
    ) -> Floats:
        paths = map(kernel_input, (start, step, variance, travel))
        return self._kernels.confine(self._outline, self._resolution, *paths, draw_seed(rng))

    def outline(self) -> list[Floats]:
        return self._rings

    @property
    def thickness(self) -> float:
        """The width of a long band with the same ratio of area to perimeter."""
        rings = map(np.transpose, self._rings)
        areas = [abs(y[1:] @ x[:-1] - x[1:] @ y[:-1]) / 2 for y, x in rings]
        # Holes may overlap or stick out, and an outline may cross itself.
        area = max(areas[0] - sum(areas[1:]), np.prod(self.bounds[1] - self.bounds[0]) / 1000)
        walls = self._outline[0]
        return float(2 * area / np.hypot(*(walls[:, 2:] - walls[:, :2]).T).sum())


def _grouped_walls(rings: list[Floats]) -> tuple[Floats, Ints, Floats]:
    """Return the walls, their groups and the groups' boxes, as the kernels take them."""
    walls = np.concatenate([np.c_[ring[:-1], ring[1:]] for ring in rings])
    ring_of_wall = np.repeat(np.arange(len(rings)), [len(ring) - 1 for ring in rings])
    begins = np.diff(ring_of_wall, prepend=-1) > 0
    begins[:: math.isqrt(len(walls)) + 1] = True
    first = np.flatnonzero(begins)
    groups = np.c_[first, np.append(first[1:], len(walls)), ring_of_wall[first]]
    low = np.minimum.reduceat(np.minimum(walls[:, :2], walls[:, 2:]), first)
    high = np.maximum.reduceat(np.maximum(walls[:, :2], walls[:, 2:]), first)
    return walls, groups, np.c_[low, high]
