"""Turns the fitted parameters into an ordinary scenario."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from napari_bdm.calibration.dynamics.distributions import rounded
from napari_bdm.calibration.movie_fit.brightness import Brightness
from napari_bdm.calibration.movie_fit.excerpt import Excerpt
from napari_bdm.calibration.movie_fit.method_of_moments import Values
from napari_bdm.calibration.movie_fit.parameters import STEP_UNIT
from napari_bdm.calibration.movie_fit.survey import Survey
from napari_bdm.imaging.cameras import ROUNDING_VARIANCE
from napari_bdm.imaging.truth.photometry import SIGMA_PER_DIAMETER
from napari_bdm.model.acquisition import Acquisition
from napari_bdm.model.distributions import Distribution
from napari_bdm.model.image_data import ImageData

Data = dict[str, Any]
Window = tuple[slice, slice, slice]

SPECIES = "spot"
_FOCAL_DEPTH_UM = 0.5
_EM_GAIN = 200.0
_READ_NOISE = {"ccd": 2.0, "emccd": 0.2}  # In photons, since a movie cannot tell it from offset.
_TRAITS = ("size", "slowing", "longevity")


@dataclass(frozen=True)
class LookAlikeModel:
    """The scenario of a `window` of the real movie, as a function of the parameters.

    `acquisition` is that of the whole field. `mask` is the user's cell, and `offset` the camera's
    dark level, if they are known.
    """

    survey: Survey
    excerpt: Excerpt
    acquisition: Acquisition
    window: Window
    mask: NDArray[Any] | None
    offset: float | None

    def scenario_data(self, values: Values) -> Data:
        camera, counts_per_photon = self.camera(values)
        imaging = {
            "psf": self.psf(values),
            "emitters": {SPECIES: self.emitter(values, counts_per_photon)},
            "background": self._background(values, camera["offset_counts"], counts_per_photon),
            "camera": camera,
        }
        data = {
            "acquisition": self._acquisition(values),
            "cell": self._cell(),
            "species": {SPECIES: self.motions(values)},
            **self._population(values),
            "imaging": imaging,
        }
        return _rounded(data)

    def spot_share(self, values: Values) -> float:
        """Return the share of the whole field's spots that lie in the window."""
        density = self.survey.density.on_pixels(self.excerpt.pixels.shape[1:])
        weights = density ** values["clustering"] * self._inside
        return float(weights[self.window].sum() / weights.sum())

    @property
    def _width_um(self) -> float:
        return self.survey.widths[1] * self.acquisition.pixel_um

    def _acquisition(self, values: Values) -> Data:
        given, shape = self.acquisition, self._cut(self.excerpt.pixels[0]).shape
        exposure_s = given.exposure_s or rounded(0.999 * values.get("blur", 0.0) * given.interval_s)
        exposure_s = exposure_s if exposure_s > 0.02 * given.interval_s else 0.0
        defocus = values.get("defocus", 0.0)
        return given.to_data() | {
            "shape": shape,
            "depth_um": rounded(2 * _focal_depth_um(values) * defocus) if defocus > 0.2 else None,
            "exposure_s": exposure_s,
        }

    def _cut(self, pixels: NDArray[Any]) -> NDArray[Any]:
        """Cut the window out of (..., z, y, x) pixels, without z in a 2D movie."""
        pixels = pixels[(..., *self.window)]
        return pixels if self.acquisition.is_stack else pixels[..., 0, :, :]

    @property
    def _inside(self) -> NDArray[np.bool_]:
        return np.broadcast_to(self.mask is None or self.mask != 0, self.excerpt.pixels.shape[1:])

    def _cell(self) -> Data:
        if self.mask is None:
            return {"kind": "box"}
        return {"kind": "mask", "image": ImageData(self._cut(self._inside), "cell")}

    def _density(self, values: Values) -> Data | None:
        if not values["clustering"]:
            return None
        density, axes = self.survey.density, len(self.acquisition.shape)
        cell, voxel_um = np.array(density.cell[-axes:]), np.array(self.acquisition.voxel_um)
        corner = np.array([side.start or 0 for side in self.window[-axes:]])
        pixels = (density.values ** values["clustering"]).astype(np.float32)
        return {
            "kind": "image",
            "image": ImageData(pixels.reshape(pixels.shape[-axes:]), "density"),
            "voxel_um": tuple((cell * voxel_um).tolist()),
            "origin_um": tuple((((cell - 1) / 2 - corner) * voxel_um).tolist()),
        }

    def motions(self, values: Values) -> Data:
        interval_s = self.acquisition.interval_s
        step = STEP_UNIT * math.sinh(values["step"])
        # The step is that of the bright spots, which are slower than the median one.
        slowing = math.exp(values.get("slowing", 0.0) * Brightness.of(values).bright / 2)

        def diffusion(step: float) -> float:
            return slowing * (step * self._width_um) ** 2 / (2 * interval_s)

        slow: Data = {"kind": "brownian", "diffusion_um2_s": diffusion(step)}
        if values["stiffness"] and step:
            stiffness = math.expm1(values["stiffness"]) / 20 / interval_s
            slow |= {"kind": "confined", "stiffness_per_s": stiffness}
        if not values["fast_share"]:
            return {slow["kind"]: slow}
        fast_step = STEP_UNIT * math.sinh(min(values["step"] + values["fast_step"], 5))
        fast: Data = {"kind": "brownian", "diffusion_um2_s": diffusion(fast_step)}
        if values["speed"]:
            speed_um_s = values["speed"] * self._width_um / interval_s
            fast |= {"kind": "directed", "speed_um_s": speed_um_s}
        return {"slow": slow, "fast": fast}

    def lifetime_s(self, values: Values) -> float:
        deaths = math.expm1(values["deaths"])
        return self.acquisition.duration_s / deaths if deaths > 1e-3 else math.inf

    def _population(self, values: Values) -> Data:
        """Return the traits, rules and start."""
        duration_s, lifetime_s = self.acquisition.duration_s, self.lifetime_s(values)
        count, trend = particle_count(values), values["birth_trend"]
        fast, density = round(values["fast_share"], 3), self._density(values)
        shares = {"slow": round(1 - fast, 3), "fast": fast} if values["fast_share"] else None
        is_steady = lifetime_s < duration_s
        size, longevity = Brightness.of(values).distribution(1.0, power=0.5), values["longevity"]
        # Long lives are over-represented among the living, so newborns are smaller than they.
        size["median"] = math.exp(-longevity * size["sigma"] ** 2 * is_steady)
        data: Data = {"rules": [], "start": {"kind": "steady_state"}}
        if any(values.get(name) for name in _TRAITS):
            traits = {
                "size": size,
                "diffusion_exponent": -values.get("slowing", 0.0) + 0.0,
                "lifetime_exponent": longevity,
            }
            data["traits"] = {SPECIES: traits}
        if lifetime_s < math.inf:
            first = math.exp(-trend / 2 * is_steady)
            count *= first
            birth: Data = {"kind": "birth", "species": SPECIES, "regimes": shares}
            mean_s = lifetime_s * Distribution.model_validate(size).moment(longevity)
            birth |= {"rate_per_s": count / mean_s, "density": density}
            if trend:
                times = np.linspace(0, 1, 5)
                factors = np.exp(trend * times).tolist()
                schedule = {"times_s": (times * duration_s).tolist(), "factors": factors}
                birth["schedule"] = schedule | {"ramp": True}
            data["rules"] = [birth, {"kind": "death", "rate_per_particle_s": 1 / lifetime_s}]
        if not is_steady:
            groups = {f"{SPECIES}/{name}": s for name, s in (shares or {}).items()} or {SPECIES: 1}
            counts = {group: round(count * share) for group, share in groups.items()}
            data["start"] = {"kind": "population", "counts": counts, "density": density}
        return data

    def psf(self, values: Values) -> Data:
        width_um = self._width_um * math.exp(values["width"])
        psf = {"kind": "gaussian", "sigma_um": width_um * math.sqrt(1 - values["size"])}
        if self.acquisition.slice_um:
            axial = self.survey.widths[0] * math.exp(values["axial_width"])
            psf["axial_sigma_um"] = axial * self.acquisition.slice_um
        return psf | {"focal_depth_um": _focal_depth_um(values), "halo_share": values["halo"]}

    def emitter(self, values: Values, counts_per_photon: float) -> Data:
        interval_s, duration_s = self.acquisition.interval_s, self.acquisition.duration_s
        brightness, dark = Brightness.of(values), values["dark_share"]
        # `light` is that of the spot's core at mid-movie.
        log_counts = values["light"] - brightness.bright + values["bleaching"] / 2
        # Defocus dims most spots that are seen, so those in focus must be brighter.
        log_counts += 0.4 * math.tanh(values.get("defocus", 0.0) ** 2 / 2)
        median = math.exp(log_counts) / (1 - values["halo"]) / counts_per_photon
        emitter: Data = {"photons": brightness.distribution(median)}
        if any(values.get(name) for name in _TRAITS):
            sigma_um = self._width_um * math.exp(values["width"]) * math.sqrt(values["size"])
            diameter_um = sigma_um / SIGMA_PER_DIAMETER * math.exp(-brightness.bright / 2)
            emitter = {"photons": median, "diameter_um": diameter_um}
        if values["flicker"]:
            flicker_s = math.exp(values["flicker_time"]) * interval_s
            emitter |= {"flicker": values["flicker"], "flicker_s": flicker_s}
        if values["bleaching"]:
            rate = values["bleaching"] / duration_s
            emitter |= {"bleach_rate_per_s": rate, "bleach_from_birth": False}
        if values["fading"] and (lifetime_s := self.lifetime_s(values)) < duration_s:
            emitter |= dict.fromkeys(("fade_in_s", "fade_out_s"), values["fading"] * lifetime_s)
        if dark:
            rate = math.exp(-values["blink_time"]) / interval_s
            emitter |= {"blink_off_per_s": rate * dark, "blink_on_per_s": rate * (1 - dark)}
        return emitter

    def camera(self, values: Values) -> tuple[Data, float]:
        """Return the camera, and the counts that a photon gives. `gain` is variance per count."""
        kind, gain = "emccd" if values["emccd"] else "ccd", math.exp(values["gain"])
        per_photon = gain / 2 if kind == "emccd" else gain
        darkest, ceiling = self.survey.measurement.darkest, self.excerpt.ceiling
        variance = max(math.exp(2 * values["dark_noise"]) - ROUNDING_VARIANCE, 0)
        offset = self.offset
        if offset is None:
            offset = darkest - max(variance - (_READ_NOISE[kind] * per_photon) ** 2, 0) / gain
            offset = max(offset, 0.0)
        read_counts = math.sqrt(max(variance - gain * max(darkest - offset, 0), 0))
        per_electron = per_photon / _EM_GAIN if kind == "emccd" else per_photon
        correlations = {
            f"noise_correlation_{axis}": values.get(f"correlation_{axis}", 0.0) for axis in "yx"
        }
        camera = {
            "kind": kind,
            "counts_per_electron": per_electron,
            "offset_counts": offset,
            "read_noise_electrons": read_counts / per_electron,
            "bit_depth": ceiling.bit_length(),
            "row_pattern_counts": self.survey.noise.patterns[0],
            "column_pattern_counts": self.survey.noise.patterns[1],
            **correlations,
        }
        if highest := max(correlations.values()):
            camera["correlation_decay"] = max(values["decay"], 2 * highest - 0.99)
        if ceiling + 1 < 2 ** ceiling.bit_length():
            camera["full_well_electrons"] = (ceiling - offset) / per_electron
        if kind == "emccd":
            camera |= {"em_gain": _EM_GAIN, "cic_electrons": 0.0}
        return camera, per_photon

    def _background(self, values: Values, offset: float, counts_per_photon: float) -> Data:
        """Dim spots and halos stay in the estimate, so the fit subtracts that `haze` from it."""
        estimate = self.survey.background
        images = self._cut(estimate.images) - values["haze"] * self._cut(self.survey.spot_light)
        background: Data = {
            "photons": 0.0,
            "image": ImageData(images if len(images) > 1 else images[0], "background"),
            "image_offset_counts": offset,
            "image_photons_per_count": 1 / counts_per_photon,
        }
        if len(images) > 1:
            background["image_times_s"] = (estimate.frames * self.acquisition.interval_s).tolist()
        return background


def particle_count(values: Values) -> float:
    """Return the particles at mid-movie. `count` is only of those that are lit and near focus."""
    depth = math.hypot(1, values.get("defocus", 0.0) / 2)
    return math.exp(values["count"]) * depth / (1 - values["dark_share"])


def _focal_depth_um(values: Values) -> float:
    """A longer focal depth, in a deeper cell, lets the spots change their focus more slowly."""
    return _FOCAL_DEPTH_UM * math.exp(values.get("focal_depth", 0.0))


def _rounded(data: Any, key: str = "") -> Any:
    """Round the fitted numbers, so that a person can read the scenario."""
    if isinstance(data, dict) and key != "acquisition":
        return {name: _rounded(value, name) for name, value in data.items()}
    if isinstance(data, list):
        return [_rounded(item) for item in data]
    return rounded(data) if isinstance(data, float) else data
