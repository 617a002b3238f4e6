"""The signal-to-noise ratios of a spot, and the photons that give a wanted one.

The peak SNR is S / √V, where S is the spot's electrons in its central pixel and V is that pixel's
variance. The matched-filter SNR is that of the sum of all pixels, each weighted by its share p of
the spot: N √(Σp² / V) for N electrons and white noise.
"""

from typing import Any

import numpy as np
from scipy.special import erf

from napari_bdm._typing import Bools, Floats
from napari_bdm.imaging.correlation import variance_factor
from napari_bdm.imaging.psf.optics import Spots, share_at
from napari_bdm.imaging.settings import Imaging
from napari_bdm.model.acquisition import Acquisition

SIGMA_PER_DIAMETER = 20**-0.5  # A full ball has this standard deviation along each axis.


class Photometer:
    """Converts between photons and SNR, for the PSF and the camera of one channel."""

    def __init__(self, imaging: Imaging, acquisition: Acquisition, channel: str) -> None:
        self.optics = imaging.channel_settings(channel)[0].optics(acquisition)
        self._camera = imaging.camera
        self._acquisition = acquisition
        self._dark = self._camera.dark_electrons(acquisition.exposure_s or acquisition.interval_s)

    def electrons(self, photons: Any) -> Any:
        """Return the mean electrons that these photons give. It may be the same array."""
        if self._camera.quantum_efficiency != 1:
            photons = photons * self._camera.quantum_efficiency
        return photons + self._dark if self._dark else photons

    def snr(self, peak_photons: Floats, background_photons: Any) -> Floats:
        variance = self._variance(peak_photons, background_photons)
        signal = peak_photons * self._camera.quantum_efficiency
        return signal / np.sqrt(np.maximum(variance, 1e-300))

    def matched_snr(
        self, spots: Spots, background_photons: Any, blur: Floats | None = None
    ) -> Floats:
        """Return the SNR of each spot after a filter of its own shape.

        `blur` is the (axes, axes, n) covariance of its path in the exposure, in pixels squared.
        The PSF, defocus and size count exactly. For the effect of rods, blur, the field's edge and
        correlated noise, the spot is taken for a Gaussian of the same covariance.
        """
        sigmas = self.optics.sigmas(spots)
        squares, weighted_share = self.optics.moments(spots, sigmas)
        axes, variances = len(sigmas), sigmas**2 + 1 / 12
        if spots.rod is not None:
            blur = spots.rod[:, None] * spots.rod / 12 + (0 if blur is None else blur)
        if blur is not None:
            covariance = blur + np.eye(axes)[:, :, None] * variances
            # The floor only guards against rounding, which a very long rod can bring about.
            volume = variances.prod(axis=0)
            dilution = np.sqrt(volume / np.maximum(_determinant(covariance), volume))
            squares, weighted_share = squares * dilution, weighted_share * dilution
            variances = covariance.diagonal().T
        # The filter sees the spot's own shot noise at the weighted mean of its pixels.
        variance = self._variance(spots.photons * weighted_share, background_photons)
        widths = np.sqrt(variances)
        for correlation in self._camera.noise_correlations(axes):
            variance = variance * variance_factor(correlation, widths[correlation.axis])
        in_field = squares * _share_in_field(spots.position, widths, self._acquisition.shape)
        signal = spots.photons * self._camera.quantum_efficiency
        return signal * np.sqrt(in_field / np.maximum(variance, 1e-300))

    def peak_photons(self, snr: Floats, background_photons: float) -> Floats:
        """Invert `snr`, for a variance that is linear in the light."""
        background = self.electrons(background_photons)
        floor = self._camera.variance(background)
        half = (self._camera.variance(background + 1) - floor) * snr**2 / 2
        floor = floor + self._unmodelled_variance(background_photons)
        return (half + np.sqrt(half**2 + floor * snr**2)) / self._camera.quantum_efficiency

    def saturates(self, photons: Floats) -> Bools:
        highest = min(self._camera.highest_count, self._camera.mean_counts(1e30))
        return self._camera.mean_counts(self.electrons(photons)) >= highest

    def resting_sigmas(self, size_um: float) -> Floats:
        """Return the widths of a round spot in focus, in pixels along each axis of a frame."""
        return self.optics.sigmas(self._resting(np.array([size_um]), np.zeros(1)))[:, 0]

    def resting_share(self, size_um: Floats, length_um: Floats) -> Floats:
        """Return the share of the photons in the central pixel, at rest and in focus."""
        return share_at(self._resting(size_um, length_um), self.optics)

    def _variance(self, spot_photons: Floats, background_photons: Any) -> Floats:
        modelled = self._camera.variance(self.electrons(spot_photons + background_photons))
        return modelled + self._unmodelled_variance(background_photons)

    def _unmodelled_variance(self, background_photons: Any) -> Any:
        """Return the variance that the background has beyond the camera's: none, if simulated."""
        return 0.0

    def _resting(self, size_um: Floats, length_um: Floats) -> Spots:
        rod = np.zeros((len(self._acquisition.shape), len(size_um)))
        rod[-1] = length_um / self._acquisition.pixel_um
        zeros = np.zeros(len(size_um))
        return Spots(rod * 0, zeros + 1, zeros, size_um, rod if length_um.any() else None)


def _determinant(m: Floats) -> Floats:
    """Return the determinants of symmetric (axes, axes, n) matrices, quicker than LAPACK does."""
    minor = m[0, 0] * m[1, 1] - m[0, 1] ** 2
    if len(m) == 2:
        return minor
    mixed = 2 * m[0, 1] * m[0, 2] * m[1, 2]
    return m[2, 2] * minor + mixed - m[0, 0] * m[1, 2] ** 2 - m[1, 1] * m[0, 2] ** 2


def _share_in_field(position: Floats, widths: Floats, shape: tuple[int, ...]) -> Floats:
    """Return the share of each squared Gaussian that lies in the field."""
    below = (position + 0.5) / widths
    above = np.array(shape)[:, None] / widths - below
    near = np.flatnonzero((np.minimum(below, above) < 3).any(axis=0))
    share = np.ones(position.shape[1])
    share[near] = ((erf(below[:, near]) + erf(above[:, near])) / 2).prod(axis=0)
    return share


def expected_snr(scenario: Any) -> dict[str, float]:
    """Return the SNR of each species' median particle: unbleached, at rest and in focus."""
    return {species: _expected_snr(scenario, species) for species in scenario.species}


def expected_sigmas(scenario: Any) -> dict[str, tuple[float, ...]]:
    """Return the standard deviations of each species' median spot, in pixels, ([z], y, x)."""
    imaging, sigmas = scenario.imaging, {}
    for species in scenario.species:
        photometer = Photometer(imaging, scenario.acquisition, imaging.channel_of(species))
        size_um = imaging.emitter_of(species).diameter_um.typical() * SIGMA_PER_DIAMETER
        sigmas[species] = tuple(photometer.resting_sigmas(size_um).tolist())
    return sigmas


def _expected_snr(scenario: Any, species: str) -> float:
    imaging: Imaging = scenario.imaging
    emitter, channel = imaging.emitter_of(species), imaging.channel_of(species)
    if imaging.snr is not None:
        return imaging.snr
    if emitter.snr is not None:
        return emitter.snr.typical()
    background = imaging.channel_settings(channel)[1]
    level = background.photons + background.cell_photons
    if background.image is not None:
        pixels = background.image.pixels
        is_movie = pixels.ndim > len(scenario.acquisition.shape)
        level += float(background.image_photons(pixels[0] if is_movie else pixels).mean())
    photometer = Photometer(imaging, scenario.acquisition, channel)
    share = photometer.resting_share(
        np.array([emitter.diameter_um.typical() * SIGMA_PER_DIAMETER]),
        np.array([emitter.length_um.typical()]),
    )
    return float(photometer.snr(emitter.photons.typical() * share, level)[0])
