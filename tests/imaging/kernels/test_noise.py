import numpy as np
import pytest
from scipy import stats

from napari_bdm.imaging.kernels.normal import standard_gamma, standard_normal
from napari_bdm.imaging.kernels.poisson import _tables, add_shot_noise

COUNT = 400_000
# Either side of each table's step and end.
MEANS = [
    0.01,
    0.031,
    0.03125,
    0.3,
    2.72,
    3.99,
    4,
    10,
    33.3,
    127.99,
    128,
    500.5,
    8191.9,
    8192,
    50_000,
]


def poisson(means, seed=0):
    values = np.array(means, np.float32)
    add_shot_noise(values, np.random.default_rng(seed))
    return values.astype(float)


def fit(values, law):
    """The p-value of a chi-squared test, on bins that reach far into both tails."""
    tail = np.geomspace(5e-5, 0.5, 25)
    edges = np.unique(law.ppf(np.r_[tail, 1 - tail]))
    expected = np.diff(law.cdf(edges), prepend=0, append=1) * len(values)
    seen = np.bincount(np.searchsorted(edges, values), minlength=len(expected))
    return stats.chi2.sf(((seen - expected) ** 2 / expected).sum(), len(expected) - 1)


@pytest.mark.parametrize("mean", MEANS)
def test_shot_noise_has_the_mean_variance_and_distribution_of_poisson(mean):
    values = poisson(np.full(COUNT, mean))
    assert values.mean() == pytest.approx(mean, abs=4 * np.sqrt(mean / COUNT))
    assert values.var() == pytest.approx(mean, abs=4 * np.sqrt((mean + 2 * mean**2) / COUNT))
    assert fit(values, stats.poisson(mean)) > 1e-4


def test_the_alias_tables_hold_the_poisson_probabilities():
    entries, rows = _tables()
    means = np.r_[np.arange(128) / 32, np.arange(32) * 4, np.arange(64) * 128]
    for mean, (start, last, lowest) in zip(means, rows, strict=True):
        table = entries[start : start + last + 1]
        own = (table >> np.uint64(11)) / 2**53
        chances = own + np.bincount((table & np.uint64(2047)).astype(int), 1 - own, last + 1)
        expected = stats.poisson.pmf(lowest + np.arange(last + 1), mean)
        np.testing.assert_allclose(chances / (last + 1), expected, rtol=1e-9, atol=1e-14)
        assert expected.sum() == pytest.approx(1, abs=1e-10)


def test_each_pixel_follows_its_own_mean_and_not_its_neighbour():
    means = np.exp(np.random.default_rng(1).uniform(0, np.log(50_000), COUNT)).astype(np.float32)
    scores = (poisson(means) - means) / np.sqrt(means)
    assert scores.mean() == pytest.approx(0, abs=4 / np.sqrt(COUNT))
    assert scores.var() == pytest.approx(1, abs=4 * np.sqrt(2.1 / COUNT))
    assert np.mean(scores[1:] * scores[:-1]) == pytest.approx(0, abs=4 / np.sqrt(COUNT))


def test_no_light_gives_nothing_and_endless_light_stays_huge():
    assert poisson([0, np.inf]).tolist() == [0, pytest.approx(1e18, rel=1e-6)]


def test_read_noise_is_normal_into_its_tails():
    values = standard_normal((4_000_000,), np.random.default_rng(0))
    assert fit(values, stats.norm()) > 1e-4
    tail = np.abs(values[np.abs(values) > 3.66])
    assert stats.kstest(tail, stats.truncnorm(3.66, np.inf).cdf).pvalue > 1e-3


@pytest.mark.parametrize("electrons", [1, 2, 7, 3000])
def test_multiplied_electrons_follow_the_gamma_distribution(electrons):
    values = standard_gamma(np.full(COUNT, electrons, np.float32), np.random.default_rng(0))
    assert fit(values, stats.gamma(electrons)) > 1e-4


def test_no_electron_is_multiplied_to_none():
    assert not standard_gamma(np.zeros((3, 50), np.float32), np.random.default_rng(0)).any()
