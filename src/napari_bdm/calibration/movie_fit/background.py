"""Estimates a movie's background without its spots, by iterative clipping.

The image is smoothed, whatever stands clearly above the result is replaced by it, and both steps
are repeated. The filter is a Gaussian with Tukey's twicing, which keeps broad shapes. A grey
opening restores what is sharp but much larger than a spot, such as a nucleus or a cell's edge.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from napari_bdm._typing import Floats, Ints
from napari_bdm.calibration.movie_fit.excerpt import Excerpt
from napari_bdm.calibration.movie_fit.peaks import Detector, smooth
from napari_bdm.imaging.kernels import Pixels

SMOOTHING = 3.5  # In widths of a spot.
_STRUCTURE_SHARES = (0.5, 0.64)  # An opening keeps these shares of blobs 2.5 and 3.1 spots wide.
_ITERATIONS = 8
_KEY_FRAMES = 6


@dataclass(frozen=True)
class KeyFrames:
    """The background in counts, (t, z, y, x), at some frames. One image serves a steady movie."""

    images: Pixels
    frames: Ints

    @property
    def mean(self) -> Pixels:
        return self.images.mean(axis=0)

    def at(self, frame: int) -> Pixels:
        return np.tensordot(_key_weights(frame, self.frames).astype(np.float32), self.images, 1)

    def mean_level(self, frames: Ints) -> float:
        return float(np.interp(frames, self.frames, self.images.mean(axis=(1, 2, 3))).mean())


def estimate_background(excerpt: Excerpt, detector: Detector, noise: float) -> KeyFrames:
    """Fit a + b × f(t) at each pixel, with one f for the whole field. `noise` is a pixel's."""
    whole, sigma = excerpt.pixels.mean(axis=0, dtype=np.float32), detector.sigma
    structure = _structure(whole, sigma, noise)
    steady = _without_spots(whole, structure, sigma, noise)
    keys = np.unique(np.rint(np.linspace(0, 1, _KEY_FRAMES) ** 2 * (excerpt.span - 1)).astype(int))
    # The brightest parts fade the most, so they count the most.
    course, at_keys = _time_course(excerpt, steady - steady.min() + noise + 1e-3, keys)
    if np.ptp(at_keys) < 0.25 * noise:
        return KeyFrames(steady[None], keys[:1])
    groups = np.array_split(np.arange(len(course)), min(len(course), 4))
    means = (excerpt.pixels[group].mean(axis=0, dtype=np.float32) for group in groups)
    images = np.array([_without_spots(mean, structure, sigma, noise) for mean in means])
    design = np.vander([course[group].mean() for group in groups], 2)
    weights = np.vander(at_keys, 2) @ np.linalg.pinv(design)
    return KeyFrames(np.tensordot(weights.astype(np.float32), images, 1).clip(0), keys)


def _time_course(excerpt: Excerpt, weights: Pixels, keys: Ints) -> tuple[Floats, Floats]:
    """Return the mean level's course at the frames and at the key frames.

    It is linear between key frames. An exponential decay fills in where no frames were read.
    """
    levels = np.array([np.average(frame, weights=weights) for frame in excerpt.pixels], float)
    fits = []
    for time in excerpt.span * np.geomspace(0.08, 5, 40):
        line, misfit, *_ = np.polyfit(np.exp(-excerpt.frames / time), levels, 1, full=True)
        fits.append((misfit.sum(), time, line))
    _, time, line = min(fits, key=lambda fit: fit[0])
    at_keys = np.polyval(line, np.exp(-keys / time))
    blend = _key_weights(excerpt.frames, keys)
    at_keys += np.linalg.solve(
        blend @ blend.T + np.eye(len(keys)), blend @ (levels - at_keys @ blend)
    )
    return at_keys @ blend, at_keys


def _key_weights(frames: int | Ints, keys: Ints) -> Floats:
    """Return each key frame's weight in a linear interpolation at the frames."""
    return np.array([np.interp(frames, keys, key) for key in np.eye(len(keys))])


def twiced(image: Pixels, width: float) -> Pixels:
    """Smooth an image, and add back the smoothed residual."""
    once = smooth(image, width)
    return once + smooth(image - once, width)


def _structure(image: Pixels, sigma: float, pixel_noise: float) -> Pixels:
    """Return a weight that is 1 around bright things that are too wide to be spots, else 0."""
    image = smooth(image, 0.7 * sigma)
    base = ndimage.grey_opening(image, _square(10 * sigma), mode="nearest")
    kept, whole = (
        ndimage.maximum_filter(part - base, _square(4 * sigma))
        for part in (_opened(image, 3 * sigma), image)
    )
    weight = np.interp(kept / (whole + 0.5 * pixel_noise + 1e-6), _STRUCTURE_SHARES, (0, 1))
    # The rim of a large spot's halo looks like structure too.
    return smooth(ndimage.minimum_filter(weight.astype(np.float32), _square(3 * sigma)), sigma)


def _without_spots(image: Pixels, structure: Pixels, sigma: float, pixel_noise: float) -> Pixels:
    image = smooth(image, 0.7 * sigma)
    coarse, fine = _coarse(image, sigma, pixel_noise), _opened(image, 2.2 * sigma)
    fine += smooth(image - fine, SMOOTHING * sigma)  # An opening also cuts off the tops.
    estimate = coarse + structure * twiced(fine - coarse, sigma)
    # Smoothing spreads a bright cell's light around it. No spot can explain light that is missing.
    return (estimate + np.minimum(smooth(image - estimate, SMOOTHING * sigma), 0)).clip(0)


def _opened(image: Pixels, radius: float) -> Pixels:
    reach = int(radius + 0.3)
    disk = np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]) <= radius + 0.3
    return ndimage.grey_opening(image, footprint=disk[None], mode="nearest")


def _square(radius: float) -> tuple[int, int, int]:
    return 1, 2 * round(radius) + 1, 2 * round(radius) + 1


def _coarse(image: Pixels, sigma: float, pixel_noise: float) -> Pixels:
    width = SMOOTHING * sigma
    # An opening starts from below, so that no trace of a bright spot has to be worn down.
    estimate = twiced(ndimage.grey_opening(image, _square(4 * sigma), mode="nearest"), width)
    noise = 1.48 * np.median(np.abs(image - twiced(image, width)))
    estimate += np.median(image - estimate).clip(0, 3 * noise)
    for _ in range(_ITERATIONS):
        is_spot = image > estimate + 3 * noise + 0.25 * (estimate - estimate.min())
        is_near = smooth(is_spot.astype(np.float32), sigma) > 0.05
        estimate = twiced(np.where(is_near, np.minimum(estimate, image), image), width)
    broad = twiced(estimate, 3 * width)
    return broad + smooth(_shrunk(estimate - broad, 0.5 * pixel_noise), 0.6 * width)


def _shrunk(detail: Pixels, threshold: float) -> Pixels:
    """Apply Breiman's garrote, since faint detail is more likely noise or a defocused spot."""
    return (detail * np.maximum(1 - threshold**2 / (detail**2 + 1e-12), 0)).astype(np.float32)
