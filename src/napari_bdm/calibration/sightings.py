"""Finding the tracked spots of a species in a real movie, and measuring them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree

from napari_bdm.calibration.movies import Movie
from napari_bdm.calibration.spots import Spots, cut_patches, fit_spots
from napari_bdm.errors import InputError
from napari_bdm.model.spec import Floats, Ints
from napari_bdm.tracks.points import Points

MIN_SPOTS = 10
_FRAMES = 80
_PATCH_PIXELS = 500_000
_MIN_CONTRAST = 0.7


@dataclass(frozen=True)
class Shots:
    """Points with their place in the movie: its frame, and their position in pixels and slices."""

    points: Points
    frame: Ints
    index: Floats

    def sampled_frames(self, count: int) -> Ints:
        frames = np.unique(self.frame)
        return np.unique(frames[np.linspace(0, len(frames) - 1, count).astype(int)])


@dataclass(frozen=True)
class Sightings:
    """`free` has a width for each spot; `fixed` has `sigma`, the typical one, in all."""

    rows: Ints
    patches: Floats
    free: Spots
    fixed: Spots
    sigma: Floats
    crowded: bool


def find_channel(name: str, shots: Shots, movie: Movie) -> tuple[int, Floats]:
    """The channel in which the tracks lie on the brightest spots, and a first guess of their σ."""
    found = [_look_in(shots, movie, channel) for channel in range(movie.size("C"))]
    channel = max(range(len(found)), key=lambda index: found[index][0])
    if not found[channel][0] > _MIN_CONTRAST:
        raise InputError(
            f"{movie.name} shows no spots where the tracks of {name} are; check that they belong "
            "together, that frames count from 0, and that x and y are not swapped"
        )
    return channel, found[channel][1]


def _look_in(shots: Shots, movie: Movie, channel: int) -> tuple[float, Floats]:
    """How far the points stand out, in deviations of a band-passed frame, and their width."""
    contrasts, patches = [], []
    radius = _fitting_radius(np.array([3, 8, 8])[-len(movie.shape) :], movie)
    for index in shots.sampled_frames(6):
        frame, places = movie.frame(index, channel), shots.index[shots.frame == index]
        band = ndimage.gaussian_filter(frame, 1.0) - ndimage.gaussian_filter(frame, 4.0)
        at = np.clip(np.rint(places).astype(int), 0, np.array(frame.shape) - 1)
        spread = 1.48 * np.median(np.abs(band - np.median(band))) + 1e-3 * band.std() + 1e-12
        contrasts.append(band[tuple(at.T)] / spread)
        patches.append(
            cut_patches(np.pad(frame, np.c_[radius, radius], "edge"), at[:200] + radius, radius)
        )
    typical = np.median(np.concatenate(patches), axis=0, keepdims=True)
    guess = np.full(len(radius), 1.5)
    sigma = fit_spots(typical, np.zeros((1, len(radius))), guess, fit_widths=True).sigma[0]
    return float(np.median(np.concatenate(contrasts))), sigma


def _fitting_radius(radius: Ints, movie: Movie) -> Ints:
    return np.minimum(radius, (np.array(movie.shape) - 1) // 2)


def sight(
    name: str,
    shots: Shots,
    others: list[Shots],
    movie: Movie,
    channel: int,
    guess: Floats,
    tick: Callable[[], None],
) -> Sightings:
    """Fit the spots that are clear of the frame's edge and of the `others` of their channel."""
    radius = np.ceil(3 * guess).astype(int)
    radius[-2:] = np.maximum(radius[-2:] + 1, 5)
    radius[:-2] = np.minimum(radius[:-2], max(movie.shape[0] // 3, 1))
    radius = _fitting_radius(radius, movie)
    rows, crowded = _clear_rows(shots, others, radius, radius + 2 * guess, movie)
    if len(rows) < MIN_SPOTS:
        raise InputError(
            f"{movie.name} has {len(rows)} spots of {name} away from its edges; "
            f"measuring them needs {MIN_SPOTS}"
        )
    centers, patches = np.rint(shots.index[rows]).astype(int), []
    for index in np.unique(shots.frame[rows]):
        tick()
        own = centers[shots.frame[rows] == index]
        patches.append(cut_patches(movie.frame(index, channel), own, radius))
    stack, offsets = np.concatenate(patches), shots.index[rows] - centers
    first = fit_spots(stack, offsets, guess, fit_widths=False)
    free = fit_spots(stack, first.center, guess, fit_widths=True)
    # Brightness is judged by the whole track: judged by the patch, it would favour wide spots.
    bright = _track_means(shots.points.track[rows], first.counts)
    sigma = np.median(free.sigma[bright >= np.median(bright)], axis=0)
    fixed = fit_spots(stack, first.center, sigma, fit_widths=False)
    return Sightings(rows, stack, free, fixed, sigma, crowded)


def _track_means(track: Ints, values: Floats) -> Floats:
    _, code = np.unique(track, return_inverse=True)
    return (np.bincount(code, values) / np.bincount(code))[code]


def _clear_rows(
    shots: Shots, others: list[Shots], radius: Ints, reach: Floats, movie: Movie
) -> tuple[Ints, bool]:
    """In order of frame, and few enough to fit quickly."""
    frames = shots.sampled_frames(_FRAMES)
    at = np.rint(shots.index)
    within = ((at >= radius) & (at < np.array(movie.shape) - radius)).all(axis=1)
    rows = np.flatnonzero(np.isin(shots.frame, frames) & within)

    def places(each: Shots, which: NDArray[Any]) -> Floats:
        return np.c_[1e4 * each.frame[which], each.index[which] / reach]

    everyone = np.concatenate([places(each, np.isin(each.frame, frames)) for each in others])
    room = KDTree(everyone).query(places(shots, rows), k=[2], p=np.inf)[0][:, 0]
    needed = min(1.0, np.quantile(room.clip(max=2), 0.85)) if len(rows) else 1.0
    rows = rows[room >= (needed if (room >= 1).sum() < 20 * MIN_SPOTS else 1.0)]
    # Whole tracks are dropped, since bleaching is seen within a track.
    tracks = np.random.default_rng(0).permutation(np.unique(shots.points.track[rows]))
    share = _PATCH_PIXELS / max(int(np.prod(2 * radius + 1)) * len(rows), 1)
    rows = rows[np.isin(shots.points.track[rows], tracks[: int(share * len(tracks)) + MIN_SPOTS])]
    return rows[np.argsort(shots.frame[rows], kind="stable")], bool(needed < 0.6)
