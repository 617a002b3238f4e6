"""A channel whose spots are added to a real movie.

The movie already holds the background, the offset and the read noise. So a spot adds only
gain × n counts for its n electrons, which are Poisson, and Gamma-multiplied in an EMCCD. Its SNR
is taken against the noise that is measured in the movie.
"""

import warnings
from typing import Any

import numpy as np

from napari_bdm._typing import Floats
from napari_bdm.errors import InputError, Notice
from napari_bdm.imaging.cameras import Camera
from napari_bdm.imaging.channel import ChannelView
from napari_bdm.imaging.correlation import correlate
from napari_bdm.imaging.emitters.light import Light
from napari_bdm.imaging.kernels import Pixels
from napari_bdm.imaging.real_movie import Counts, RealMovie, tile_statistics
from napari_bdm.imaging.settings import Imaging
from napari_bdm.imaging.stage import Stage
from napari_bdm.imaging.truth.photometry import Photometer
from napari_bdm.model.acquisition import Acquisition
from napari_bdm.model.rng import stream
from napari_bdm.model.world import World

_WINDOW = np.arange(-2, 3)  # The level under a spot is the mean of 5 × 5 pixels.
_NOISE_TOLERANCE = 1.5
_MOST_ELECTRONS = 1e15  # Far past any saturation, and within NumPy's Poisson sampler.


class RealChannel(ChannelView):
    """The optics and camera of one channel. The real movie replaces the scenario's background."""

    photometer: "RealPhotometer"

    def __init__(
        self, imaging: Imaging, world: World, stage: Stage, name: str, index: int, real: RealMovie
    ) -> None:
        super().__init__(imaging, world, stage, name, index)
        self.photometer = RealPhotometer(imaging, world.acquisition, name, real, index)
        self._real, self._camera, self._seed = real, imaging.camera, world.seed

    def background_at(self, frame: np.ndarray, position: Floats) -> Floats:
        shape = self._acquisition.shape
        *z, y, x = np.rint(position).clip(0, np.array(shape)[:, None] - 1).astype(np.intp)
        rows = (y[:, None, None] + _WINDOW[:, None]).clip(0, shape[-2] - 1)
        columns = (x[:, None, None] + _WINDOW).clip(0, shape[-1] - 1)
        window = *(slices[:, None, None] for slices in z), rows, columns
        level, order = np.empty(len(frame)), np.argsort(frame, kind="stable")
        frames, starts = np.unique(frame[order], return_index=True)
        for index, own in zip(frames.tolist(), np.split(order, starts)[1:], strict=True):
            pixels = self._real.frame(index)[self.index][tuple(along[own] for along in window)]
            level[own] = pixels.mean(axis=(1, 2))
        return self.photometer.photons_of(level)

    def typical_background(self) -> float:
        return float(self.photometer.photons_of(self.photometer.typical_counts))

    def clean(self, frame: int, light: Light) -> Pixels:
        real = self._real.frame(frame)[self.index]
        counts = real + np.float32(self.photometer.gain) * self._spot_electrons(light)
        return counts.clip(0, np.maximum(real, self.photometer.ceiling))

    def noisy(self, frame: int, light: Light) -> Counts:
        real, rng = (
            self._real.frame(frame)[self.index],
            stream(self._seed, "noise", frame, self.index),
        )
        electrons = self._spot_electrons(light)
        lit = electrons > 0
        added = self.photometer.gain * self._with_shot_noise(electrons, lit, rng)
        # The fraction that rounding took from a real pixel is uniform, so it is drawn again here.
        # Rounding to the nearest count would lose the faint rim of every spot.
        added = np.floor(added + rng.random(len(added)))
        counts = real.copy()
        counts[lit] = (real[lit] + added).clip(0, np.maximum(real[lit], self.photometer.ceiling))
        return counts

    def _spot_electrons(self, light: Light) -> Pixels:
        photons = self._with_spots(np.zeros(self._acquisition.shape, np.float32), light)
        return photons * np.float32(self._camera.quantum_efficiency)

    def _with_shot_noise(self, electrons: Pixels, lit: Any, rng: np.random.Generator) -> Floats:
        """Draw the electrons of the lit pixels, with the variance that the camera gives them."""
        mean = np.minimum(electrons[lit], _MOST_ELECTRONS, dtype=np.float64)
        excess = _variance_per_electron(self._camera) - 1
        if correlations := self._camera.noise_correlations(electrons.ndim):
            # Correlated noise is a sum over many pixels, and so close to normal.
            noise = rng.standard_normal(electrons.shape, np.float32)
            correlate(noise, correlations)
            return mean + np.sqrt((1 + excess) * mean) * noise[lit]
        drawn = rng.poisson(mean).astype(np.float64)
        return rng.gamma(drawn / excess, excess) if excess > 1e-6 else drawn


class RealPhotometer(Photometer):
    """A photometer whose background has the noise of a real movie.

    The camera says how the noise grows with the light. Where the movie as a whole is noisier than
    that, the rest counts as read noise. Where it is quieter, the camera's noise is scaled down.
    """

    def __init__(
        self, imaging: Imaging, acquisition: Acquisition, channel: str, real: RealMovie, index: int
    ) -> None:
        super().__init__(imaging, acquisition, channel)
        camera, pairs = imaging.camera, real.pairs[:, :, index]
        self._offset, self.gain, top = _linear_response(camera)
        # A camera that would saturate below the movie's own pixels says nothing about its limit.
        self.ceiling = min(top, real.highest_count) if pairs.max() <= top else real.highest_count
        levels, variances = tile_statistics(pairs)
        self.typical_counts = float(np.median(levels))
        expected = camera.variance(self.electrons(self.photons_of(levels)))
        measured = variances / self.gain**2
        ratio = float(np.median(measured / np.maximum(expected, 1e-12)))
        self._factor, self._extra = min(ratio, 1.0), max(float(np.median(measured - expected)), 0)
        if not _NOISE_TOLERANCE**-2 < ratio < _NOISE_TOLERANCE**2:
            sds = [self.gain * np.sqrt(np.median(variance)) for variance in (measured, expected)]
            warnings.warn(
                f"the noise of {real.name} is {sds[0]:.3g} counts, where the scenario's camera "
                f"would give {sds[1]:.3g}, so the added spots may get the wrong shot noise; use a "
                "look-alike of this movie (calibrate), or set imaging.camera",
                Notice,
                stacklevel=2,
            )

    def photons_of(self, counts: Any) -> Any:
        """Return the photons that give this mean count."""
        electrons = np.maximum(counts - self._offset, 0) / self.gain
        return (electrons - self._dark) / self._camera.quantum_efficiency

    def saturates(self, photons: Floats) -> Any:
        return self._offset + self.gain * self.electrons(photons) >= self.ceiling - 0.5

    def _unmodelled_variance(self, background_photons: Any) -> Any:
        modelled = self._camera.variance(self.electrons(background_photons))
        variance = (self._factor - 1) * modelled + self._extra
        # Nothing can be seen of a spot on pixels that are saturated already.
        return np.where(self.saturates(background_photons), np.inf, variance)


def _variance_per_electron(camera: Camera) -> float:
    """Return the squared excess noise factor: 1 for a CCD, and 2 for an EMCCD."""
    return float(camera.variance(1.0) - camera.variance(0.0))


def _linear_response(camera: Camera) -> tuple[float, float, int]:
    """Return the camera's offset, its counts for each electron, and the count that saturates it."""
    offset, small = float(camera.mean_counts(0.0)), 2**-10
    gain = (float(camera.mean_counts(small)) - offset) / small
    top = round(min(camera.highest_count, float(camera.mean_counts(1e30))))
    half = (top - offset) / 2
    if not (gain > 0 and np.isclose(camera.mean_counts(half / gain), offset + half, rtol=0.01)):
        raise InputError(
            "spots can be added to a movie only with a camera whose counts grow in proportion to "
            "the light; set imaging.camera to such a kind"
        )
    return offset, gain, top
