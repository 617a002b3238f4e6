"""Cameras: from the photons that reach a pixel to its count."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from napari_bdm.model.spec import FieldError, Fraction, Kind, NonNegative, Positive

Pixels = NDArray[np.float32]
ROUNDING_VARIANCE = 1 / 12


class Sensor(Protocol):
    """One chip of a camera."""

    def read_out(self, electrons: Pixels, rng: np.random.Generator) -> NDArray[Any]: ...

    def mean_counts(self, electrons: Any) -> Any: ...


class Camera(Kind):
    """Turns electrons into counts. Shot noise comes before it, rounding and clipping after."""

    quantum_efficiency: Fraction = Field(
        default=1.0, gt=0, description="Share of photons detected."
    )
    bit_depth: int = Field(
        default=16, strict=True, ge=1, le=16, description="Counts stop at 2^bits - 1."
    )

    @abstractmethod
    def read_out(self, electrons: Pixels, rng: np.random.Generator) -> NDArray[Any]:
        """Noisy counts for these whole numbers of electrons, which it may overwrite."""

    @abstractmethod
    def mean_counts(self, electrons: Any) -> Any:
        """Mean count of a pixel that expects this many electrons."""

    @abstractmethod
    def variance(self, electrons: Any) -> Any:
        """Variance of such a pixel, shot noise included, in electrons squared."""

    def dark_electrons(self, exposure_s: float) -> float:
        """Electrons that a pixel gathers with no light."""
        return 0.0

    def sensor(self, shape: tuple[int, ...], rng: np.random.Generator) -> Sensor:
        """A chip of (rows, columns) pixels; the camera itself if all of them are alike."""
        return self

    @property
    def highest_count(self) -> int:
        return 2**self.bit_depth - 1


class IdealCamera(Camera, kind="ideal"):
    """Counts photons: Poisson noise and nothing else."""

    def read_out(self, electrons: Pixels, rng: np.random.Generator) -> NDArray[Any]:
        return electrons

    def mean_counts(self, electrons: Any) -> Any:
        return electrons

    def variance(self, electrons: Any) -> Any:
        return electrons


class Ccd(Camera, kind="ccd"):
    """Gain, offset and read noise, the same in every pixel."""

    counts_per_electron: Positive = Field(default=2.0, ge=1e-6, le=1e5, description="The gain.")
    offset_counts: NonNegative = Field(default=100.0, description="Mean count with no electrons.")
    read_noise_electrons: NonNegative = Field(
        default=2.0, le=1e6, description="Standard deviation of a readout."
    )
    dark_electrons_per_s: NonNegative = Field(
        default=0.0, le=1e9, description="Dark current of a pixel."
    )
    full_well_electrons: Positive | None = Field(
        default=None, description="The readout saturates at this charge. No limit if left out."
    )

    @model_validator(mode="after")
    def _offset_fits(self) -> Self:
        if self.offset_counts >= self.highest_count:
            raise FieldError(
                f"leaves no room below the highest count, {self.highest_count}; "
                "lower it or raise bit_depth",
                "offset_counts",
            )
        return self

    def read_out(self, electrons: Pixels, rng: np.random.Generator) -> NDArray[Any]:
        return self._chip().read_out(electrons, rng)

    def mean_counts(self, electrons: Any) -> Any:
        return self._chip().mean_counts(electrons)

    def variance(self, electrons: Any) -> Any:
        return electrons + self._readout_variance

    def dark_electrons(self, exposure_s: float) -> float:
        return self.dark_electrons_per_s * exposure_s

    @property
    def _readout_variance(self) -> float:
        return self.read_noise_electrons**2 + ROUNDING_VARIANCE / self.counts_per_electron**2

    def _chip(self, gain: Any = 1.0, offset: Any = 0.0, noise: Any = 1.0) -> "_Chip":
        return _Chip(
            self.counts_per_electron * gain,
            self.offset_counts + offset,
            self.read_noise_electrons * noise,
            self.full_well_electrons,
        )


class Emccd(Ccd, kind="emccd"):
    """A CCD that multiplies each electron at random, which doubles the shot variance."""

    counts_per_electron: Positive = Field(
        default=0.1, ge=1e-6, le=1e5, description="The gain, for an electron after multiplication."
    )
    read_noise_electrons: NonNegative = Field(
        default=50.0, le=1e6, description="Standard deviation of a readout, after multiplication."
    )
    em_gain: Positive = Field(default=200.0, ge=1, le=1e5, description="Mean multiplication.")
    cic_electrons: NonNegative = Field(
        default=0.005, le=1e6, description="Clock-induced charge of a pixel in each frame."
    )

    def read_out(self, electrons: Pixels, rng: np.random.Generator) -> NDArray[Any]:
        from napari_bdm.imaging.kernels.normal import standard_gamma

        multiplied = standard_gamma(electrons, rng)
        multiplied *= self.em_gain
        return super().read_out(multiplied, rng)

    def mean_counts(self, electrons: Any) -> Any:
        return super().mean_counts(electrons * self.em_gain)

    def variance(self, electrons: Any) -> Any:
        return 2 * electrons + self._readout_variance / self.em_gain**2

    def dark_electrons(self, exposure_s: float) -> float:
        return super().dark_electrons(exposure_s) + self.cic_electrons


class Scmos(Ccd, kind="scmos"):
    """Each pixel has a gain, an offset and a read noise of its own, fixed by the seed."""

    read_noise_electrons: NonNegative = Field(
        default=1.4, le=1e6, description="Root mean square of the pixels' read noise."
    )
    gain_spread: Fraction = Field(
        default=0.01, description="Standard deviation of the log of the gain."
    )
    offset_sd_counts: NonNegative = Field(
        default=1.5, le=1e5, description="Standard deviation of the pixels' offsets."
    )
    read_noise_spread: Fraction = Field(
        default=0.35, description="Standard deviation of the log of the read noise."
    )

    def sensor(self, shape: tuple[int, ...], rng: np.random.Generator) -> Sensor:
        gain, offset, noise = rng.standard_normal((3, *shape), dtype=np.float32)
        return self._chip(
            np.exp(self.gain_spread * (gain - self.gain_spread / 2)),
            self.offset_sd_counts * offset,
            np.exp(self.read_noise_spread * (noise - self.read_noise_spread)),
        )


@dataclass(frozen=True)
class _Chip:
    """A linear readout whose constants are numbers, or maps of (rows, columns)."""

    gain: Any
    offset: Any
    read_noise: Any
    full_well: float | None

    def read_out(self, electrons: Pixels, rng: np.random.Generator) -> NDArray[Any]:
        from napari_bdm.imaging.kernels.normal import standard_normal

        counts = standard_normal(electrons.shape, rng)
        counts *= self.read_noise
        counts += self._held(electrons)
        counts *= self.gain
        counts += self.offset
        return counts

    def mean_counts(self, electrons: Any) -> Any:
        return self._held(electrons) * self.gain + self.offset

    def _held(self, electrons: Any) -> Any:
        return electrons if self.full_well is None else np.minimum(electrons, self.full_well)
