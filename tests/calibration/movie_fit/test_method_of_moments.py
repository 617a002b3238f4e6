"""The optimiser, on a problem whose answer is known in closed form."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from napari_bdm.calibration.movie_fit.method_of_moments import Parameter, fit_moments

TIMES = np.linspace(0, 3, 30)
NOISE = 0.02
PARAMETERS = {
    "log_height": Parameter(-0.5, 0.2, prior=20),
    "log_rate": Parameter(0.8, 0.3, prior=20),
    "floor": Parameter(0.05, 0.05, 0, 1, 20, optional=True),
}


def curve(values):
    return np.exp(values["log_height"] - np.exp(values["log_rate"]) * TIMES) + values["floor"]


def observed(truth, seed):
    return curve(truth) + np.random.default_rng(seed).normal(0, NOISE, len(TIMES))


def most_likely(truth, seed):
    def residuals(values):
        return curve(dict(zip(truth, values, strict=True))) - observed(truth, seed)

    return dict(zip(truth, least_squares(residuals, list(truth.values())).x, strict=True))


def fitted(truth, seed):
    rng = np.random.default_rng([seed, 1])

    def simulate(trials):
        return np.array([curve(point) + rng.normal(0, NOISE, len(TIMES)) for point, _ in trials])

    tolerance = np.full(len(TIMES), NOISE / 10)
    return fit_moments(PARAMETERS, simulate, observed(truth, seed), tolerance, [40] * 8, rng)


def test_estimates_match_maximum_likelihood_and_their_spread_the_fisher_information():
    truth = {"log_height": 0.0, "log_rate": 0.4, "floor": 0.2}
    slopes = np.array(
        [(curve(truth | {k: v + 1e-6}) - curve(truth)) / 1e-6 for k, v in truth.items()]
    )
    errors = NOISE * np.sqrt(np.diag(np.linalg.inv(slopes @ slopes.T)))
    fits = [fitted(truth, seed) for seed in range(16)]
    best = [most_likely(truth, seed) for seed in range(16)]
    for name, error in zip(truth, errors, strict=True):
        gaps = np.array([fit.values[name] - own[name] for fit, own in zip(fits, best, strict=True)])
        assert abs(gaps.mean()) < 4 * gaps.std() / 16**0.5
        assert gaps.std() < error
        stated = np.mean([np.std([draw[name] for draw in fit.draws]) for fit in fits])
        assert stated == pytest.approx(error, rel=0.3)


def test_a_part_that_the_data_do_not_need_is_dropped():
    truth = {"log_height": 0.0, "log_rate": 0.4, "floor": 0.0}
    assert sum(fitted(truth, seed).values["floor"] == 0 for seed in range(10)) >= 9
