"""The fitted values of a look-alike with their intervals, and what its movie cannot tell."""

import math
from collections.abc import Iterator

import numpy as np

from napari_bdm.calibration.fit_log import Estimate
from napari_bdm.calibration.movie_fit.brightness import Brightness
from napari_bdm.calibration.movie_fit.fit import MovieFit
from napari_bdm.calibration.movie_fit.method_of_moments import Values
from napari_bdm.model.distributions import Distribution

_CAMERA_KEYS = (
    "counts_per_electron",
    "offset_counts",
    "noise_correlation_y",
    "noise_correlation_x",
)


def estimates_of(fit: MovieFit, species: str, has_motion: bool) -> dict[str, Estimate]:
    """Return the estimates, keyed like those from tracks. Parts that were dropped have none."""
    draws = [_quantities(fit, values, species) for values in fit.solution.draws]
    estimates = {}
    for key, value in _quantities(fit, fit.solution.values, species).items():
        is_motion = key.count("/") > 1 or key.endswith("fast_share")
        if (value or key.endswith(("offset_counts", "bleach_rate_per_s"))) and (
            has_motion or not is_motion
        ):
            low, high = np.quantile([draw.get(key, 0.0) for draw in draws], [0.025, 0.975]).tolist()
            estimates[key] = Estimate(value, min(low, value), max(high, value))
    return estimates


def _quantities(fit: MovieFit, values: Values, species: str) -> dict[str, float]:
    model = fit.model
    camera, counts_per_photon = model.camera(values)
    emitter, psf = model.emitter(values, counts_per_photon), model.psf(values)
    photons = emitter.pop("photons")
    if not isinstance(photons, dict):  # The size's distribution gives the brightness.
        photons = Brightness.of(values).distribution(photons)
    own = {
        "particles": fit.particles(values),
        "deaths_per_particle_s": 1 / model.lifetime_s(values),
        "fast_share": values["fast_share"],
        "photons": Distribution.model_validate(photons).typical(),
        "bleach_rate_per_s": 0.0,
        "photons_log_spread": values["spread"],
        **{key: value for key, value in emitter.items() if isinstance(value, float)},
        **{
            f"psf_{key}": value for key, value in psf.items() if key.endswith(("sigma_um", "share"))
        },
    }
    for regime, motion in model.motions(values).items():
        own |= {f"{regime}/{key}": value for key, value in motion.items() if key != "kind"}
    imaging = {f"imaging/{key}": camera[key] for key in _CAMERA_KEYS}
    return {f"{species}/{key}": value for key, value in own.items()} | imaging


def limits_of(fit: MovieFit, has_motion: bool) -> Iterator[str]:
    """Yield a sentence for each thing that the scenario states but the movie does not show."""
    model, values = fit.model, fit.solution.values
    duration_s, spots = model.acquisition.duration_s, model.survey.spots
    seen = len(spots) / len(spots.frames) / (fit.particles(values) * (1 - values["dark_share"]))
    if seen < 0.8:
        yield (
            f"Only {seen:.0%} of the lit spots stand out in a frame. The number of the others "
            "assumes that brightness is log-normal."
        )
    if model.lifetime_s(values) > duration_s:
        yield f"Spots outlast the {duration_s:.3g} s that were fitted; their lifetime is unknown."
    if values["dark_share"]:
        yield "A spot that blinks cannot be told from a new one that appears in the same place."
    if values.get("defocus"):
        yield "Defocus shows only in the spots' widths, so the depth is no measure of the cell."
    if model.offset is None:
        yield "Offset, read noise and an even background cannot be told apart without dark frames."
    gains = [draw["gain"] for draw in fit.solution.draws]
    if np.std(gains) > math.log(1.2):
        yield "Noise hardly grows with brightness here, so the gain and the photons are rough."
    if has_motion:
        yield "Interactions, merges, splits and switches between regimes are not looked for."
