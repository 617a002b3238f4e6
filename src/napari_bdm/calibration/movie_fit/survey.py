"""A first, direct look at the real movie: its noise, its spots' width and its background.

It fixes the settings of the measurement, and gives the fit its starting point.
"""

import math
from dataclasses import dataclass

import numpy as np

from napari_bdm.calibration.movie_fit import kernels as k
from napari_bdm.calibration.movie_fit.background import (
    SMOOTHING,
    KeyFrames,
    estimate_background,
    twiced,
)
from napari_bdm.calibration.movie_fit.camera_gain import Noise, estimate_noise, noise_by_level
from napari_bdm.calibration.movie_fit.density import SpotDensity, estimate_density
from napari_bdm.calibration.movie_fit.excerpt import Excerpt
from napari_bdm.calibration.movie_fit.gaussian_fit import cut_patches, fit_spots
from napari_bdm.calibration.movie_fit.peaks import Detector, Peaks, later, smooth
from napari_bdm.calibration.movie_fit.statistics import Measurement
from napari_bdm.errors import InputError
from napari_bdm.imaging.kernels import Pixels

_CLEAR = 4.5  # In standard deviations of the band-passed noise.
_MIN_PEAKS = 8


@dataclass(frozen=True)
class Survey:
    """`spots` are the peaks that clearly stand out. `widths` are those of the sharper ones."""

    measurement: Measurement
    background: KeyFrames
    density: SpotDensity
    noise: Noise
    spots: Peaks
    widths: tuple[float, float]
    spot_light: Pixels
    """The counts that the spots add to the background on average, in each of its key frames."""


def survey(excerpt: Excerpt, slice_px: float, name: str) -> Survey:
    pixels = excerpt.pixels
    pairs = np.flatnonzero(later(excerpt.frames, 1) >= 0)
    pairs = pairs[:: max(len(pairs) * pixels[0].size // 1_000_000, 1)]
    axial = float(pixels.shape[1] > 1)
    widths = _spot_widths(excerpt, Detector(1.3, axial))
    if widths[1] > 1.8:
        widths = _spot_widths(excerpt, Detector(widths[1], axial))
    detector = Detector(round(float(np.clip(1.05 * widths[1], 1, 4)), 1), axial)
    edges, clips, levels, sums = noise_by_level(excerpt, pairs, detector)
    typical = math.sqrt(sums[1:3, k.CHANGE].sum() / (2 * sums[1:3, k.PIXELS].sum() + 1))
    background = estimate_background(excerpt, detector, typical)
    darkest = float(np.quantile(background.images.min(axis=0), 0.02))
    noise = estimate_noise(excerpt, sums, levels - darkest)

    above = np.maximum(background.mean - darkest, 0)
    band_noise = np.sqrt(noise.dark_variance + 0.25 + noise.gain * above)
    changes = [detector.filtered(pixels[i + 1] - pixels[i].astype(np.float32))[0] for i in pairs]
    scores = np.abs(np.array(changes) / band_noise)
    # Black or compressed areas do not change at all, and say nothing of the noise near spots.
    band_noise *= 1.48 / math.sqrt(2) * np.median(scores[scores > 0.01 * scores.mean()]) + 1e-3
    lowest = _CLEAR * float(band_noise.min())
    found = [
        detector.peaks(*detector.filtered(frame - background.at(index)), lowest)
        for index, frame in zip(excerpt.frames, pixels, strict=True)
    ]
    peaks = Peaks.of(found, excerpt.frames, slice_px)
    local = band_noise[tuple(peaks.rows[:, :3].astype(int).clip(0).T)]
    is_clear = peaks.height > _CLEAR * local
    # Noise alone passes the threshold in about one of 100,000 pixels.
    if is_clear.sum() < _MIN_PEAKS + 1.5e-5 * pixels.size / detector.sigma**2:
        raise InputError(
            f"{name} shows no spots that stand out of its noise; check the channel and the crop, "
            "and that the spots are bright on a dark background"
        )
    spots, unit = peaks.take(is_clear), float(np.median(local[is_clear]))
    median, bright, top = np.quantile(spots.height, [0.45, 0.8, 0.97])
    measurement = Measurement(
        detector=detector,
        frames=excerpt.frames,
        lags=excerpt.lags,
        slice_px=slice_px,
        noise=unit,
        thresholds=np.geomspace(2.7 * unit, max(top, 6 * unit), 8),
        classes=np.maximum([0, median, bright], np.array([3.8, 4.5, 5]) * unit),
        level_edges=edges,
        clips=clips,
        darkest=darkest,
    )
    density = estimate_density(spots, pixels.shape[1:], detector.sigma)
    profile = smooth(density.on_pixels(pixels.shape[1:]).astype(np.float32), density.cell[-1])
    excess = max(pixels.mean() - background.mean_level(excerpt.frames), 0.05 * typical)
    course = np.maximum(background.images.mean(axis=(1, 2, 3)) - darkest, 0) + typical
    spot_light = np.multiply.outer(course / course.mean() * excess / profile.mean(), profile)
    return Survey(measurement, background, density, noise, spots, widths, spot_light.astype("f4"))


def _spot_widths(excerpt: Excerpt, detector: Detector) -> tuple[float, float]:
    """Fit Gaussians to the highest peaks, and return the lower quartile of σ along z and x."""
    shape = np.array(excerpt.pixels.shape[1:])
    radius = np.minimum([3, *[round(3.5 * detector.sigma)] * 2], (shape - 1) // 2)
    patches, heights = [], []
    for frame in excerpt.pixels[:: max(len(excerpt.frames) // 8, 1)]:
        # A broad, bright structure such as a nucleus would pass for a very wide spot.
        frame = frame - twiced(frame.astype(np.float32), SMOOTHING * detector.sigma)
        band, wide = detector.filtered(frame)
        peaks = detector.peaks(band, wide, float(2 * band.std()))
        peaks = peaks[np.argsort(-peaks[:, k.HEIGHT])[:40]]
        centres = np.rint(peaks[:, :3]).astype(int).clip(0, shape - 1)
        padded = np.pad(frame, np.c_[radius, radius], "edge")
        patches.append(cut_patches(padded, centres + radius, radius))
        heights.append(peaks[:, k.HEIGHT])
    stack, height = np.concatenate(patches), np.concatenate(heights)
    if not len(stack):
        return 1.0, detector.sigma
    stack = stack[height >= min(np.quantile(height, 0.8), 0.6 * np.quantile(height, 0.95))]
    stack = stack if radius[0] else stack[:, 0]
    centres, guess = np.zeros((len(stack), stack.ndim - 1)), np.full(stack.ndim - 1, detector.sigma)
    sigma = np.quantile(fit_spots(stack, centres, guess, fit_widths=True).sigma, 0.3, axis=0)
    return float(np.clip(sigma[0], 0.5, 6)), float(np.clip(sigma[-1], 0.6, 5))
