"""The parameters of a look-alike, with first guesses from the survey.

Lengths are in widths of a spot and times in frames, so the same table serves every movie. Scales
are logarithms. A parameter that may vanish uses log(1 + x) or asinh(x), which are 0 at 0.
"""

import math

import numpy as np

from napari_bdm.calibration.movie_fit.method_of_moments import Parameter
from napari_bdm.calibration.movie_fit.peaks import WIDE, Peaks
from napari_bdm.calibration.movie_fit.survey import Survey

STEP_UNIT = 0.1
_MAX_BIRTHS = 12_000


def parameters_of(
    survey: Survey, spots: Peaks, span: int, omitted: set[str]
) -> dict[str, Parameter]:
    """`spots` are the survey's clear peaks within the window that is simulated."""
    is_stack = bool(survey.measurement.detector.axial_sigma)
    count = 1.3 * len(spots) / len(spots.frames) + 0.5
    step, death, dark = _step_and_losses(survey, spots)
    low, high = np.quantile(np.log(spots.height), [0.2, 0.85])
    light = high - math.log(_response(survey)) - 0.1
    deaths = min(1.5 * span, _MAX_BIRTHS / count)
    dimming, growth = _trends(spots, span)
    # Light that the clear spots do not explain starts out in the background.
    all_light = survey.spots.height.sum() / len(spots.frames) / _response(survey)
    explained = all_light / survey.spot_light.sum(axis=(1, 2, 3)).mean()
    table = {
        "count": Parameter(math.log(count), 0.25, -1, math.log(12 * count), prior=3),
        "light": Parameter(light, 0.2, prior=8),
        "spread": Parameter(0.6 * (high - low), 0.14, 0.02, 1.7, prior=6),
        "cut": Parameter(0.15, 0.1, 0.04, 0.85, prior=2.5, centre=0.1),
        "width": Parameter(0.08, 0.08, -0.8, 1),
        "step": Parameter(math.asinh(step / STEP_UNIT), 0.35, 0, 4.5, prior=6, optional=True),
        "deaths": Parameter(
            math.log1p(0.6 * death * span), 0.45, 0, math.log1p(deaths), prior=6, optional=True
        ),
        "flicker": Parameter(0.12, 0.08, 0, 1.2, prior=6, optional=True),
        "flicker_time": Parameter(1, 0.6, -1, 4, prior=2, needs="flicker"),
        "gain": Parameter(math.log(survey.noise.gain), 0.2, -6, 9, prior=6),
        "dark_noise": Parameter(math.log(survey.noise.dark_variance + 0.1) / 2, 0.07, -3, prior=12),
        "haze": Parameter(float(np.clip(explained - 1, -0.9, 0.3)), 0.2, -1.5, 6, prior=6),
        "emccd": Parameter(0.5, 1, 0, 1, optional=True, switch=True),
        "clustering": Parameter(0.8, 0.25, 0, 3, optional=True),
        "bleaching": _extension(max(dimming, 0.1), 0.2, 4, prior=8),
        "birth_trend": Parameter(growth / 2, 0.35, -4, 2, prior=5, optional=True, needs="deaths"),
        "fading": _extension(0.1, 0.12, 0.5, needs="deaths"),
        "dark_share": _extension(max(dark, 0.06), 0.1, 0.85, prior=6),
        "blink_time": Parameter(1.5, 0.5, 0, 3.5, prior=2, needs="dark_share"),
        "fast_share": _extension(0.12, 0.1, 0.9),
        "fast_step": Parameter(1.2, 0.35, 0.4, 3.5, prior=3, needs="fast_share"),
        "speed": _extension(0.1, 0.2, 3, needs="fast_share"),
        "stiffness": _extension(0.1, 0.3, 3, needs="step"),
        "halo": _extension(0.08, 0.1, 0.7),
        "size": _extension(0.08, 0.1, 0.8),
        "slowing": _extension(0.2, 0.5, 4, prior=3, needs="step"),
        "longevity": _extension(0.2, 0.4, 2, prior=3, needs="deaths"),
    }
    for axis, correlation in zip("yx", survey.noise.correlations, strict=True):
        if correlation > 0.02:
            table[f"correlation_{axis}"] = Parameter(correlation, 0.03, 0, 0.9, 8, optional=True)
            table["decay"] = Parameter(survey.noise.decay, 0.1, 0, 0.9)
    if is_stack:
        table["axial_width"] = Parameter(0, 0.12, -1, 1)
    else:
        table["defocus"] = _extension(0.8, 0.6, 5)
        table["focal_depth"] = _extension(1.2, 0.6, 3, needs="defocus")
    if step > 0.4:
        table["blur"] = Parameter(0.5, 0.25, 0, 1, prior=3, optional=True, needs="step")
    return {name: parameter for name, parameter in table.items() if name not in omitted}


def _extension(
    guess: float, step: float, high: float, prior: float = 4, needs: str | None = None
) -> Parameter:
    """Return a part of the model that is left out unless the movie asks for it."""
    return Parameter(guess, step, 0, high, prior, centre=0, optional=True, needs=needs)


def _response(survey: Survey) -> float:
    """Return the height in the band-passed frame of a spot of one count."""
    detector, (axial, lateral) = survey.measurement.detector, survey.widths
    narrow, wide = (lateral**2 + (ratio * detector.sigma) ** 2 for ratio in (1, WIDE))
    height = (1 / narrow - 1 / wide) / (2 * math.pi)
    if detector.axial_sigma:
        height /= math.sqrt(2 * math.pi * (axial**2 + detector.axial_sigma**2))
    return height


def _step_and_losses(survey: Survey, spots: Peaks) -> tuple[float, float, float]:
    """Guess the step, the death rate and the dark share, from where spots are found again."""
    width, lags = survey.widths[1], survey.measurement.lags
    bright = spots.height >= np.median(spots.height)
    distances = spots.nearest(1, 5 * width)[1][bright]
    near = distances[np.isfinite(distances)]
    step = float(np.median(near)) / 1.18 / width if len(near) else 1.0
    lag = max(lag for lag in lags if lag <= 8)
    later = spots.nearest(lag, width * (1 + 2.5 * step * lag**0.5))[1][bright]
    is_asked, is_found = ~np.isnan(later), np.isfinite(later)
    survival = (is_found.sum() + 1) / (is_asked.sum() + 1)
    # If spots only blink, those that were just lost are as likely to be back as any.
    is_lost = is_asked & np.isinf(distances)
    dark = (1 - survival) * min(is_found[is_lost].sum() / (is_lost.sum() + 5) / survival, 1)
    return 0.8 * step, -math.log(min(survival / (1 - dark), 1)) / lag, 0.8 * dark


def _trends(spots: Peaks, span: int) -> tuple[float, float]:
    """Return how much the log of the spots' heights falls, and that of their number rises."""
    time = spots.frames[spots.index] / span
    counts = np.bincount(spots.index, minlength=len(spots.frames))
    dimming = -np.polyfit(time, np.log(spots.height), 1)[0] if np.ptp(time) else 0.0
    return float(dimming), float(np.polyfit(spots.frames / span, np.log(counts + 0.5), 1)[0])
