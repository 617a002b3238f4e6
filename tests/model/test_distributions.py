import numpy as np
import pytest
from scipy import stats

from napari_bdm import Distribution

CUT = {"kind": "lognormal", "median": 3, "sigma": 0.7, "max": 4}
CUT_LOG = stats.truncnorm(-np.inf, np.log(4 / 3) / 0.7, np.log(3), 0.7)
CASES = [
    (CUT, lambda values: CUT_LOG.cdf(np.log(values))),
    (CUT | {"stratified": True}, lambda values: CUT_LOG.cdf(np.log(values))),
    ({"kind": "uniform", "low": 2, "high": 5}, stats.uniform(2, 3).cdf),
    ({"kind": "normal", "mean": 1, "sd": 3}, stats.norm(1, 3).cdf),
    ({"kind": "normal", "mean": 1, "sd": 2, "min": 0}, stats.truncnorm(-0.5, np.inf, 1, 2).cdf),
    ({"kind": "lognormal", "median": 3, "sigma": 0.7}, stats.lognorm(0.7, scale=3).cdf),
    ({"kind": "gamma", "mean": 3, "shape": 4}, stats.gamma(4, scale=0.75).cdf),
    (
        {"kind": "histogram", "edges": [0, 1, 3, 4, 8], "counts": [1, 5, 0, 2]},
        stats.rv_histogram(([1, 5, 0, 2], [0, 1, 3, 4, 8]), density=False).cdf,
    ),
    (
        {"kind": "quantiles", "values": [1, 2, 10], "levels": [0, 0.9, 1]},
        stats.rv_histogram(([9, 1], [1, 2, 10]), density=False).cdf,
    ),
    (
        {"kind": "quantiles", "values": [1, 2, 10]},
        stats.rv_histogram(([1, 1], [1, 2, 10]), density=False).cdf,
    ),
]


@pytest.mark.parametrize(("data", "cdf"), CASES)
def test_draws_follow_the_distribution_and_scale_with_it(data, cdf):
    distribution, rng = Distribution.model_validate(data), np.random.default_rng(1)
    assert stats.kstest(distribution.draw(rng, 20_000), cdf).pvalue > 1e-3
    assert stats.kstest(distribution.scaled(2.5).draw(rng, 20_000) / 2.5, cdf).pvalue > 1e-3


@pytest.mark.parametrize("power", [-1.5, 1, 2])
@pytest.mark.parametrize(
    ("data", "reference"),
    [
        ({"kind": "gamma", "mean": 3, "shape": 4}, stats.gamma(4, scale=0.75)),
        ({"kind": "lognormal", "median": 3, "sigma": 0.7}, stats.lognorm(0.7, scale=3)),
        ({"kind": "uniform", "low": 2, "high": 5}, stats.uniform(2, 3)),
    ],
)
def test_moments_agree_with_integration(data, reference, power):
    expected = reference.expect(lambda value: value**power)
    assert Distribution.model_validate(data).moment(power) == pytest.approx(expected, rel=0.008)


def test_a_truncated_lognormal_knows_its_median_and_moments():
    distribution = Distribution.model_validate(CUT)
    assert distribution.typical() == pytest.approx(np.exp(CUT_LOG.median()))
    assert distribution.moment(2) == pytest.approx(CUT_LOG.expect(lambda log: np.exp(2 * log)))


def test_stratified_values_fill_each_stratum_once_and_in_any_order():
    distribution = Distribution.model_validate(CUT | {"stratified": True})
    values = distribution.draw(np.random.default_rng(0), 16 * 800 + 3)[:-3].reshape(-1, 16)
    strata = (16 * CUT_LOG.cdf(np.log(values))).astype(int)
    assert (np.sort(strata) == np.arange(16)).all()
    assert stats.chisquare(np.bincount(strata[:, 0])).pvalue > 1e-3


def test_a_number_is_a_constant_and_is_written_as_a_number():
    distribution = Distribution.model_validate(1e-4)
    assert distribution.draw(np.random.default_rng(0), 2).tolist() == [1e-4, 1e-4]
    assert distribution.to_data() == 1e-4


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"kind": "uniform", "low": 2, "high": 1}, "at least low"),
        ({"kind": "normal", "mean": 0, "sd": 1, "min": 9}, "cuts off"),
        (CUT | {"max": 0.01}, "cuts off"),
        ({"kind": "histogram", "edges": [0, 1], "counts": [1, 2]}, "need 1 counts"),
        ({"kind": "histogram", "edges": [0, 1], "counts": [0]}, "above 0"),
        ({"kind": "quantiles", "values": [2, 1]}, "rising order"),
        ({"kind": "quantiles", "values": [1, 2], "levels": [0.1, 1]}, "from 0 to 1"),
    ],
)
def test_impossible_distributions_are_refused(data, cause):
    with pytest.raises(ValueError, match=cause):
        Distribution.model_validate(data)
