"""A shape given by the pixels of an image."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator
from pydantic import Field

from napari_bdm._typing import Bools, Floats, Ints
from napari_bdm.errors import Notice
from napari_bdm.model.acquisition import Acquisition
from napari_bdm.model.geometry import Geometry, draw_seed, kernel_input
from napari_bdm.model.raster import PixelGrid, Raster
from napari_bdm.model.regions.base import Shape
from napari_bdm.model.spec import FieldError

_MAX_LEVELS = 8


class Mask(Shape, Raster, kind="mask"):
    """The pixels of a 2D or 3D image that are not 0. Holes stay holes."""

    label: int | None = Field(None, description="Take only the pixels with this value.")

    @property
    def ndim(self) -> int:
        return self.image.pixels.ndim

    def check(self, scenario: Any) -> None:
        self.grid(scenario.acquisition)
        if not self._inside().any():
            cause = "all pixels are 0" if self.label is None else f"no pixel is {self.label}"
            raise FieldError(f"the mask is empty: {cause}", "image")

    def geometry(self, acquisition: Acquisition, ndim: int) -> Geometry:
        from scipy.ndimage import find_objects

        grid, inside = self.grid(acquisition), self._inside()
        self._warn_if_not_binary(inside)
        (used,) = find_objects(inside.view(np.uint8))
        # A border of outside pixels spares the kernel any check of the array's limits.
        origin = grid.origin + np.array([axis.start - 1 for axis in used]) * grid.voxel
        return _Mask(PixelGrid(np.pad(inside[used], 1), origin, grid.voxel))

    def _warn_if_not_binary(self, inside: Bools) -> None:
        """A JPEG, a photograph, or labels whose background is 1 would give a wrong shape."""
        pixels = self.image.pixels.ravel()
        levels = len(np.unique(pixels[:: len(pixels) // 500_000 + 1])) if self.label is None else 0
        if levels > _MAX_LEVELS or (levels > 1 and inside.all()):
            warnings.warn(
                f"the mask {self.image.name} has {levels} different values, and all but 0 count "
                f"as inside, which is {inside.mean():.0%} of it; if that is not meant, give a "
                "label, or threshold it and save it as PNG or TIFF",
                Notice,
                stacklevel=2,
            )

    def _inside(self) -> Bools:
        pixels = self.image.pixels
        return pixels != 0 if self.label is None else pixels == self.label


class _Mask(Geometry):
    def __init__(self, grid: PixelGrid) -> None:
        self._grid = grid
        self._shape = np.array(grid.pixels.shape, np.int64)
        self.bounds = grid.origin + grid.voxel / 2, grid.origin + (self._shape - 1.5) * grid.voxel

    @property
    def volume(self) -> float:
        return len(self._pixels_inside) * float(np.prod(self._grid.voxel))

    @cached_property
    def center(self) -> Floats:
        index = np.unravel_index(self._pixels_inside, self._grid.pixels.shape)
        return self._grid.origin + np.array([axis.mean() for axis in index]) * self._grid.voxel

    def sample(self, rng: Generator, count: int) -> Floats:
        return self._grid.points_in(rng.choice(self._pixels_inside, count), rng)

    def contains(self, points: Floats) -> Bools:
        return self._grid.lookup(points)

    def depth(self, points: Floats) -> Floats:
        from scipy.ndimage import map_coordinates

        at = self._grid.coordinates(points)
        within = np.clip(at, 0, self._shape - 1)
        beyond = np.linalg.norm((at - within) * self._grid.voxel, axis=1)
        return map_coordinates(self._depth_map, within.T, order=1) - beyond

    def confine(
        self, start: Floats, step: Floats, variance: Floats, travel: Floats, rng: Generator
    ) -> Floats:
        from napari_bdm.model.regions.mask_kernels import confine

        voxel, levels = self._grid.voxel, self._levels.pixels.ravel()
        corner = self._grid.origin - voxel / 2
        paths = map(kernel_input, (start - corner, step, variance, travel))
        return corner + confine(levels, self._shape, voxel, *paths, draw_seed(rng))

    def clearance(self, points: Floats) -> Floats:
        return (self._levels.lookup(points) - 1.0) * self._grid.voxel.min()

    @property
    def thickness(self) -> float:
        """Any part of a mask may be as thin as one pixel."""
        return float(self._grid.voxel.min())

    def outline(self) -> list[Floats]:
        from skimage.measure import find_contours

        pixels = self._grid.pixels
        from_above = pixels.any(axis=0) if pixels.ndim == 3 else pixels
        origin, voxel = self._grid.origin[-2:], self._grid.voxel[-2:]
        return [origin + line * voxel for line in find_contours(from_above, 0.5)]

    @cached_property
    def _pixels_inside(self) -> Ints:
        return np.flatnonzero(self._grid.pixels)

    @cached_property
    def _levels(self) -> PixelGrid:
        """The chessboard distance in pixels to the outside, up to 255."""
        from scipy.ndimage import distance_transform_cdt

        levels = distance_transform_cdt(self._grid.pixels).clip(max=255).astype(np.uint8)
        return PixelGrid(levels, self._grid.origin, self._grid.voxel)

    @cached_property
    def _depth_map(self) -> Floats:
        """At each pixel's centre, the distance to the face of the nearest pixel across a wall."""
        from scipy.ndimage import distance_transform_edt

        inside, voxel = self._grid.pixels, self._grid.voxel
        depth = np.zeros(inside.shape)
        for side, sign in ((inside, 1), (~inside, -1)):
            nearest = distance_transform_edt(side, voxel, False, return_indices=True)
            here = np.indices(inside.shape, sparse=True)
            gaps = (np.abs(nearest[k] - here[k]) - 0.5 for k in range(inside.ndim))
            squares = sum((gap.clip(0) * voxel[k]) ** 2 for k, gap in enumerate(gaps))
            depth += sign * np.sqrt(squares)
        return depth
