"""Checks a look-alike: the same measures on the real movie and on fresh simulations.

The fitted measures restate statistics that the fit matched. The independent ones were not among
those, and most come from linking each spot to its mutual nearest neighbour in the next frame.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from napari_bdm._typing import Floats, Ints
from napari_bdm.calibration.movie_fit.fit import MovieFit, in_threads, render
from napari_bdm.calibration.movie_fit.peaks import Peaks
from napari_bdm.calibration.movie_fit.statistics import CLASSES, Measurement, Statistic
from napari_bdm.calibration.validation.check import DescriptorCheck, check_value
from napari_bdm.scenario import Scenario

FITTED, INDEPENDENT = "movie, fitted", "movie, independent"
_FAR = 3.0  # In standard deviations between simulations.


@dataclass(frozen=True)
class MovieCheck:
    """`misfit` is the share of the fitted statistics that are far off. Pixels are (t, z, y, x)."""

    rows: tuple[DescriptorCheck, ...]
    misfit: float
    real: NDArray[np.uint16]
    simulated: NDArray[np.uint16]

    @property
    def is_poor(self) -> bool:
        missed = sum(not row.reproduced for row in self.rows)
        return self.misfit > 0.1 or missed > 0.3 * len(self.rows)


def check_movie(
    fit: MovieFit, scenario: Scenario, channel: int, seeds: int, advance: Callable[[], None]
) -> MovieCheck:
    """Check one channel of the scenario. With no seeds, it is only simulated once, for pictures."""
    model = fit.model
    measurement, real = model.survey.measurement, model.excerpt.pixels[(..., *model.window)]

    def simulate(seed: int) -> NDArray[np.uint16]:
        seeded = scenario.with_values({"seed": seed, "acquisition.frames": model.excerpt.span})
        frames = render(seeded, measurement.frames, channel)
        return np.array([frame[model.window] for frame in frames])

    def measure(seed: int) -> tuple[list[Statistic], dict[tuple[str, str], float]]:
        return _measure(simulate(seed), measurement)

    (picture,) = in_threads(simulate, [scenario.seed], advance)
    if not seeds:
        return MovieCheck((), 0.0, real, picture)
    statistics, measures = _measure(real, measurement)
    others = in_threads(measure, range(scenario.seed + 1, scenario.seed + 1 + seeds), advance)
    rows = [
        check_value(key, value, [own[key] for _, own in others], 0.05 * ("correlation" in key[1]))
        for key, value in measures.items()
    ]
    values = np.array([[each.value for each in own] for own, _ in others])
    observed, tolerance = np.array([(each.value, each.tolerance) for each in statistics]).T
    is_far = abs(observed - values.mean(axis=0)) > _FAR * np.hypot(values.std(axis=0), tolerance)
    return MovieCheck(tuple(rows), float(is_far.mean()), real, picture)


def _measure(
    movie: NDArray[Any], measurement: Measurement
) -> tuple[list[Statistic], dict[tuple[str, str], float]]:
    (statistics, peaks), detector = measurement.with_peaks(movie), measurement.detector
    value = {(each.group, each.name): each.value for each in statistics}
    peaks = peaks.take(peaks.height > measurement.classes[0])
    longest = measurement.lags[-1]
    fitted = {
        "spots in a frame": len(peaks) / len(movie),
        "height of a spot": measurement.noise * np.exp(value[CLASSES[0], "height"]),
        "height of a bright spot": measurement.noise * np.exp(value[CLASSES[2], "height"]),
        "sharpness of a spot": np.exp(value[CLASSES[1], "sharpness"]),
        "clustering": np.exp(value["places", "variation of 16 px tiles"]),
        "noise": np.exp(value["noise", "variance in bin 2"] / 2),
        "noise correlation in y": value["noise", "correlation 1 px down"],
        "noise correlation in x": value["noise", "correlation 1 px across"],
        "correlation after 1 frame": value["persistence", "correlation at lag 1"],
        f"correlation after {longest} frames": value[
            "persistence", f"correlation at lag {longest}"
        ],
    }
    independent = _of_tracks(
        peaks.take(peaks.height > 1.3 * measurement.classes[0]), detector.sigma
    )
    apart = np.c_[peaks.index * 1e6, peaks.places]
    distances = KDTree(apart).query(apart, [2])[0]
    independent["nearest neighbour, px"] = _median(distances[distances < 1e5])
    independent["brightest pixels"] = float(
        np.quantile(movie[:, :, ::2, ::2], 0.999) - measurement.darkest
    )
    measures = {(FITTED, name): float(number) for name, number in fitted.items()}
    return statistics, measures | {(INDEPENDENT, name): n for name, n in independent.items()}


def _of_tracks(peaks: Peaks, sigma: float) -> dict[str, float]:
    following = _link(peaks, 3 * sigma)
    track = np.arange(len(peaks))
    for index in range(len(peaks.frames)):
        rows = np.flatnonzero((peaks.index == index) & (following >= 0))
        track[following[rows]] = track[rows]
    track = np.unique(track, return_inverse=True)[1]
    lengths, logs = np.bincount(track), np.log(peaks.height)
    squares = np.bincount(track, (logs - (np.bincount(track, logs) / lengths)[track]) ** 2)
    is_long = lengths >= min(5, len(peaks.frames))
    measures = {
        "track length, frames": len(peaks) / max(len(lengths), 1),
        "share in tracks of 5 frames": float(lengths[is_long].sum() / max(len(peaks), 1)),
        "flicker within a track": _median(np.sqrt(squares[is_long] / lengths[is_long])),
    }
    starts = ends = np.arange(len(peaks))
    for lag in (1, 2, 3):
        starts, ends = starts[following[ends] >= 0], following[ends[following[ends] >= 0]]
        if lag != 2:
            distances = np.linalg.norm(peaks.places[ends] - peaks.places[starts], axis=1)
            measures["step, px" if lag == 1 else "three steps, px"] = _median(distances)
    return measures


def _link(peaks: Peaks, reach: float) -> Ints:
    """Return each peak's row in the next frame, or -1, by mutual nearest neighbours."""
    forward, backward = peaks.nearest(1, reach)[0], peaks.nearest(-1, reach)[0]
    return np.where((forward >= 0) & (backward[forward] == np.arange(len(peaks))), forward, -1)


def _median(values: Floats) -> float:
    return float(np.median(values)) if len(values) else 0.0
