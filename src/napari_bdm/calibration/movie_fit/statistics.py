"""The summary statistics on which a simulated movie must agree with the real one.

None needs a tracker. Motion and lifetimes show in the distances from each peak to the nearest one
some frames later, as in particle image correlation spectroscopy, and in the autocorrelation of the
band-passed movie, to which spots that are too dim to detect contribute as well.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from napari_bdm._typing import Floats, Ints
from napari_bdm.calibration.movie_fit import kernels as k
from napari_bdm.calibration.movie_fit.peaks import Detector, Peaks, later
from napari_bdm.imaging.kernels import Pixels

CLASSES = ("all spots", "brighter spots", "brightest spots")
_FRAMES_IN_MEAN = 4
_NOISE_PIXELS = 160_000
_TILES_PX = (16, 40)
_RADII = (0.15, 0.3, 0.6, 1.2, 2.5, 5)
_LEVEL_QUANTILES = (0.4, 0.7, 0.9, 0.998)


class Statistic(NamedTuple):
    """A value, and the difference in it that is too small to matter."""

    group: str
    name: str
    value: float
    tolerance: float


@dataclass(frozen=True)
class Measurement:
    """The settings of the measurement. They come from the real movie, and apply to every movie.

    `thresholds` are heights in the band-passed frame, and `classes` the lowest height of each class
    of spots. Noise is measured in bins of brightness, between `level_edges`.
    """

    detector: Detector
    frames: Ints
    lags: tuple[int, ...]
    slice_px: float
    noise: float
    thresholds: Floats
    classes: Floats
    level_edges: Floats
    clips: Floats
    darkest: float

    def __call__(self, movie: Iterable[NDArray[Any]]) -> list[Statistic]:
        """Measure a movie, given as its (z, y, x) frames at `frames`."""
        return self.with_peaks(movie)[0]

    def with_peaks(self, movie: Iterable[NDArray[Any]]) -> tuple[list[Statistic], Peaks]:
        peaks, in_means, bands, levels = [], [], [], []
        noise = np.zeros((len(self.clips), 9))
        has_next, before = later(self.frames, 1) >= 0, None
        for index, frame in enumerate(movie):
            band, wide = self.detector.filtered(frame)
            peaks.append(self.detector.peaks(band, wide, self.thresholds[0]))
            if index % _FRAMES_IN_MEAN == 0:
                total = band.copy()
            else:
                total += band
            if index % _FRAMES_IN_MEAN == _FRAMES_IN_MEAN - 1:
                in_means.append(self.detector.peaks(total, wide, self.thresholds[0] * 2))
            if before is not None:
                noise += noise_between(*before, frame, band + wide, self.level_edges, self.clips)
            stride = max(len(self.frames) * frame.size // _NOISE_PIXELS, 1)
            before = (
                (frame, band + wide) if index % stride == stride // 2 and has_next[index] else None
            )
            # Both images are smooth, so a quarter of the pixels tells nearly as much.
            bands.append(band[:, ::2, ::2].ravel())
            levels.append(wide[:, ::4, ::4].ravel())
        found = Peaks.of(peaks, self.frames, self.slice_px)
        statistics = [
            *self._counts(found, in_means),
            *self._image(np.array(bands)),
            *self._haze(np.array(levels)),
            *self._noise(noise),
            *self._clustering(found, frame.shape),
            *(
                statistic
                for name, lowest in zip(CLASSES, self.classes, strict=True)
                for statistic in self._spots(name, found.take(found.height > lowest))
            ),
        ]
        return statistics, found

    def _counts(self, peaks: Peaks, in_means: list[Floats]) -> Iterator[Statistic]:
        for threshold in self.thresholds:
            count = (peaks.height > threshold).sum() / len(self.frames)
            yield Statistic("counts", f"peaks over {threshold:.3g}", math.log(count + 0.3), 0.04)
        if in_means:
            heights = np.concatenate(in_means)[:, k.HEIGHT] / _FRAMES_IN_MEAN
            for threshold in self.thresholds[0] * np.array([0.7, 1, 1.4]):
                count = math.log((heights > threshold).sum() / len(in_means) + 0.3)
                yield Statistic("counts", f"peaks over {threshold:.3g} in means", count, 0.05)
        for name, lowest in zip(CLASSES[:2], self.classes, strict=False):
            counts = np.bincount(peaks.index[peaks.height > lowest], minlength=len(self.frames))
            yield from _trend(name, counts + 0.3, 0.05)

    def _image(self, bands: NDArray[Any]) -> Iterator[Statistic]:
        powers = bands * bands
        squares, cubes = powers.mean(axis=1, dtype=float), powers * bands
        yield Statistic("image", "variance", math.log(squares.mean() + 1e-9), 0.08)
        yield Statistic("image", "third moment", math.asinh(cubes.mean() / self.noise**3), 0.15)
        yield from _trend("variance", squares + 1e-9, 0.08)
        # High values are compressed, so that a few bright spots do not decide the correlation.
        bands = bands / np.sqrt(1 + np.abs(bands) / np.float32(2 * self.noise))
        power = np.einsum("ij,ij->i", bands, bands).astype(float) + 1e-9
        for lag in self.lags:
            second = later(self.frames, lag)
            first, second = np.flatnonzero(second >= 0), second[second >= 0]
            products = np.einsum("ij,ij", bands[first], bands[second])
            correlation = float(products / np.sqrt(power[first] * power[second]).sum())
            yield Statistic("persistence", f"correlation at lag {lag}", correlation, 0.012)

    def _haze(self, levels: Pixels) -> Iterator[Statistic]:
        """Describe the smoothed frames, in which large and defocused spots count in full."""
        quantiles = np.quantile(levels[::3], _LEVEL_QUANTILES).tolist()
        names = ["mean", *(f"quantile {share:g}" for share in _LEVEL_QUANTILES)]
        for name, level in zip(names, [levels.mean(dtype=float), *quantiles], strict=True):
            light = max(level - self.darkest, 0) + 3 * self.noise
            yield Statistic("level", name, math.log(light), 0.03)
        for lag in self.lags[::2]:
            second = later(self.frames, lag)
            change = levels[second[second >= 0]] - levels[second >= 0]
            change -= change.mean(axis=1, keepdims=True)
            value = math.log(np.abs(change).mean() / self.noise + 0.01)
            yield Statistic("level", f"change at lag {lag}", value, 0.04)

    def _noise(self, sums: Floats) -> Iterator[Statistic]:
        pixels = sums[:, k.PIXELS] + 1e-9
        for index, row in enumerate(sums / pixels[:, None]):
            if index < 4:
                variance = math.log(row[k.CHANGE] / 2 + 0.05)
                yield Statistic("noise", f"variance in bin {index}", variance, 0.04)
            rough = math.log(row[k.ROUGH] / 2 + 0.05)
            yield Statistic("noise", f"fine variance in bin {index}", rough, 0.12)
        middle = sums[1:3].sum(axis=0) + 1e-9
        for name, column in (("down", k.DOWN), ("across", k.ACROSS)):
            for gap, tolerance in enumerate((0.012, 0.03)):
                value = middle[column + 2 * gap] / middle[k.CHANGE]
                yield Statistic("noise", f"correlation {gap + 1} px {name}", value, tolerance)
        lit = sums[1:4].sum(axis=0) + 1e-9
        skewness = lit[k.CUBE] / lit[k.SQUARE] ** 1.5 * math.sqrt(lit[k.PIXELS])
        yield Statistic("noise", "skewness", skewness, 0.02 + 0.05 * abs(skewness))

    def _clustering(self, peaks: Peaks, shape: tuple[int, ...]) -> Iterator[Statistic]:
        places = peaks.rows[peaks.height > self.classes[0]].astype(int)
        for side in _TILES_PX:
            rows, columns = (math.ceil(size / side) for size in shape[1:])
            tiles = places[:, k.Y] // side * columns + places[:, k.X] // side
            counts = np.bincount(tiles, minlength=rows * columns)
            variation = math.log(counts.std() / (counts.mean() + 1e-9) + 0.05)
            yield Statistic("places", f"variation of {side} px tiles", variation, 0.04)

    def _spots(self, group: str, peaks: Peaks) -> Iterator[Statistic]:
        sigma = self.detector.sigma
        log_height = np.log(peaks.height / self.noise)
        sharpness = np.log(peaks.rows[:, k.SHARPNESS] * sigma**2)
        yield Statistic(group, "height", _mean(log_height, 2), 0.04)
        yield Statistic(group, "sharpness", _mean(sharpness, -0.3), 0.015)
        yield Statistic(
            group, "spread of sharpness", _mean(abs(sharpness - _mean(sharpness))), 0.02
        )
        yield Statistic(group, "elongation", _mean(peaks.rows[:, k.ELONGATION], 0.2), 0.02)
        yield Statistic(group, "surround", _mean(peaks.rows[:, k.SURROUND].clip(-1, 2), 0.3), 0.03)
        if self.detector.axial_sigma:
            axial = _mean(peaks.rows[:, k.AXIAL_SHARPNESS], 0.4)
            yield Statistic(group, "axial sharpness", axial, 0.01)
        matches = {lag: peaks.nearest(lag, 5 * sigma) for lag in self.lags}
        yield from _found_again(group, {lag: d / sigma for lag, (_, d) in matches.items()})
        for lag in sorted({1, 4, 8} & set(matches)):
            nearest, distance = matches[lag]
            rows = np.flatnonzero(distance < 2.5 * sigma)
            change = abs(log_height[nearest[rows]] - log_height[rows]).clip(max=1)
            value = math.log(_mean(change, 0.2) + 0.02)
            yield Statistic(group, f"change of height at lag {lag}", value, 0.05)
        yield Statistic(group, "cosine between steps", _turn(peaks, *matches[1], sigma), 0.025)
        lost = _mean(log_height[matches[1][1] > 2.5 * sigma] - _mean(log_height))
        yield Statistic(group, "height of those lost", lost, 0.04)


def _found_again(group: str, distances: dict[int, Floats]) -> Iterator[Statistic]:
    """`distances` are those to the nearest peak at each lag, in widths of a spot."""
    for lag, distance in distances.items():
        radii = _RADII if lag == 1 else (0.6, 2.5) if lag < 8 else (0.6, 2.5, 5)
        for radius in radii:
            odds = _log_odds(distance[~np.isnan(distance)] < radius)
            yield Statistic(group, f"found within {radius:g} widths at lag {lag}", odds, 0.06)
    # Spots that blink come back, and those that die do not.
    for lag in (lag for lag in distances if 4 <= lag <= 8):
        of_lost = distances[lag][distances[2] > 2.5]
        odds = _log_odds(of_lost[~np.isnan(of_lost)] < 2.5 + lag**0.5 / 2)
        yield Statistic(group, f"lost, and back at lag {lag}", odds, 0.1)


def _log_odds(is_true: NDArray[np.bool_]) -> float:
    """On this scale, losing 2% and 4% of the spots differ as much as their tracks' lengths do."""
    share = _mean(is_true)
    return math.log((share + 0.03) / (1.03 - share))


def _turn(peaks: Peaks, nearest: Ints, distance: Floats, sigma: float) -> float:
    """Return the mean cosine of the angle between two steps in a row."""
    rows = np.flatnonzero(distance < 2.5 * sigma)
    rows = rows[distance[nearest[rows]] < 2.5 * sigma]
    first = peaks.places[nearest[rows]] - peaks.places[rows]
    second = peaks.places[nearest[nearest[rows]]] - peaks.places[nearest[rows]]
    lengths = distance[rows] * distance[nearest[rows]] + 1e-12
    return _mean((first * second).sum(axis=1) / lengths)


def noise_between(
    first: NDArray[Any],
    first_level: Pixels,
    second: NDArray[Any],
    second_level: Pixels,
    edges: Floats,
    clips: Floats,
) -> Floats:
    """Return `noise_sums` for two consecutive frames, binned by the mean of their levels."""
    frame = first.astype(np.float32)
    change = second - frame
    change -= change.mean()
    return k.noise_sums(frame, change, (first_level + second_level) / 2, edges, clips)


def _mean(values: NDArray[Any], prior: float = 0.0) -> float:
    """Average with one more value, `prior`, so that a movie with no such spots has a mean too."""
    return float((values.sum() + prior) / (len(values) + 1))


def _trend(name: str, values: NDArray[Any], tolerance: float) -> Iterator[Statistic]:
    first, middle, last = (math.log(part.mean()) for part in np.array_split(values, 3))
    yield Statistic("trend", f"{name}, first third", first - middle, tolerance)
    yield Statistic("trend", f"{name}, last third", last - middle, tolerance)
