"""An ellipse or an ellipsoid."""

import numpy as np
from numpy.random import Generator
from pydantic import Field

from napari_bdm._typing import Bools, Floats
from napari_bdm.model.acquisition import Acquisition, Length
from napari_bdm.model.geometry import Geometry, draw_seed, kernel_input
from napari_bdm.model.regions.base import Shape, common_ndim
from napari_bdm.model.spec import Point


class Ellipse(Shape, kind="ellipse"):
    """An ellipse, or an ellipsoid in 3D. By default it spans 90% of the field of view."""

    center_um: Point | None = Field(None, description="Centre, ([z], y, x).")
    radii_um: tuple[Length, ...] | None = Field(
        None, min_length=2, max_length=3, description="Half of the extent on each axis."
    )

    @property
    def ndim(self) -> int | None:
        return common_ndim(center_um=self.center_um, radii_um=self.radii_um)

    def geometry(self, acquisition: Acquisition, ndim: int) -> Geometry:
        low, high = (corner[-ndim:] for corner in acquisition.bounds_um)
        center = np.array(self.center_um or (low + high) / 2)
        return _Ellipse(
            center, np.array(self.radii_um or 0.45 * (high - low)), acquisition.pixel_um
        )


class _Ellipse(Geometry):
    def __init__(self, center: Floats, radii: Floats, pixel_um: float) -> None:
        self.center, self._radii = center, radii
        self.bounds = center - radii, center + radii
        # Pieces of a path are short against the wall's least radius of curvature.
        shortest, curvature_um = radii.min(), radii.min() ** 2 / radii.max()
        self._resolution = float(min(max(curvature_um / 32, pixel_um / 4), shortest / 8))

    def contains(self, points: Floats) -> Bools:
        return (((points - self.center) / self._radii) ** 2).sum(axis=1) <= 1

    def depth(self, points: Floats) -> Floats:
        from napari_bdm.model.regions.ellipse_kernels import distance_to_wall

        distance = distance_to_wall(points - self.center, self._radii)
        return np.where(self.contains(points), distance, -distance)

    def confine(
        self, start: Floats, step: Floats, variance: Floats, travel: Floats, rng: Generator
    ) -> Floats:
        from napari_bdm.model.regions.ellipse_kernels import confine

        paths = map(kernel_input, (start - self.center, step, variance, travel))
        return self.center + confine(self._radii, self._resolution, *paths, draw_seed(rng))

    def clearance(self, points: Floats) -> Floats:
        scaled = (points - self.center) / self._radii
        return (1 - np.sqrt(np.einsum("ij,ij->i", scaled, scaled))) * self._radii.min()

    @property
    def volume(self) -> float:
        return float(np.prod(self._radii)) * np.pi * (1 if len(self._radii) == 2 else 4 / 3)

    def outline(self) -> list[Floats]:
        angle = np.linspace(0, 2 * np.pi, 181)
        return [self.center[-2:] + self._radii[-2:] * np.c_[np.sin(angle), np.cos(angle)]]
