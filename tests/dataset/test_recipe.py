from collections import Counter
from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import napari_bdm as bdm
from napari_bdm.dataset.recipe import SPLITS, Recipe, checked_split, splits
from napari_bdm.dataset.variation import parse_variations
from tests.saving_support import small_scenario

SNR, RATE = "imaging.snr", "rules.0.rate_per_s"


def draws(vary, count=600):
    recipe = Recipe(small_scenario(), parse_variations(vary, small_scenario()))
    rows = [recipe.values(index) for index in range(count)]
    return {key: [row[key] for row in rows] for key in vary}


@pytest.mark.parametrize(
    ("given", "variation"),
    [
        ("2..10", stats.uniform(2, 8)),
        ((2, 10), stats.uniform(2, 8)),
        ("log:1e-1..10", stats.loguniform(0.1, 10)),
        ("{kind: lognormal, median: 4, sigma: 0.5}", stats.lognorm(0.5, scale=4)),
        ({"kind": "uniform", "low": 1, "high": 2}, stats.uniform(1, 1)),
    ],
)
def test_values_follow_their_distribution(given, variation):
    assert stats.kstest(draws({SNR: given})[SNR], variation.cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("key", "given", "options"),
    [
        (SNR, "2,4,7", [2, 4, 7]),
        (SNR, "[2, 7]", [2, 7]),
        (SNR, np.array([2.0, 7.0]), [2.0, 7.0]),
        ("start.counts.a", "3..5", [3, 4, 5]),
        ("acquisition.shape", "[8, 12], [12, 8]", [[8, 12], [12, 8]]),
    ],
)
def test_choices_and_whole_numbers_are_equally_likely(key, given, options):
    counts = Counter(map(repr, draws({key: given})[key]))
    assert set(counts) == set(map(repr, options))
    assert stats.chisquare([*counts.values()]).pvalue > 0.001


def test_keys_are_independent_and_adding_one_changes_no_other():
    both = draws({SNR: "2..10", RATE: "2..10"})
    assert abs(np.corrcoef(both[SNR], both[RATE])[0, 1]) < 4 / 600**0.5
    assert both[RATE] == draws({RATE: "2..10"})[RATE]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"imaging.srn": "2..4"}, "did you mean 'snr'"),
        ({SNR: "4..2"}, "must rise"),
        ({SNR: "log:0..2"}, "above 0"),
        ({SNR: "-1..2"}, "greater than 0"),
        ({SNR: "a..b"}, "two numbers"),
        ({SNR: "2-10"}, "LOW..HIGH"),
        ({SNR: 4}, "nothing to draw"),
        ({SNR: []}, "nothing to draw"),
        ({SNR: "{kind: unifrom}"}, "did you mean 'uniform'"),
        ({"acquisition.frames": "1.5..4"}, "whole numbers"),
        ({"seed": "1..9"}, "own seed"),
        ([SNR], "maps dotted keys"),
    ],
)
def test_a_wrong_distribution_is_refused(vary, message):
    with pytest.raises(bdm.InputError, match=message):
        parse_variations(vary, small_scenario())


@given(st.lists(st.integers(0, 20), min_size=3, max_size=3).filter(any), st.integers(1, 300))
def test_any_first_movies_are_split_to_within_one(weights, count):
    shares = [weight / sum(weights) for weight in weights]
    found = Counter(islice(splits(shares), count))
    for name, share in zip(SPLITS, shares, strict=True):
        assert abs(found[name] - share * count) < (1 if share else 1e-9)


def test_a_split_is_three_shares_or_percentages():
    assert checked_split([70, 20, 10]) == (0.7, 0.2, 0.1)
    for wrong in ([0.8, 0.2], [0.5, 0.1, 0.1], [1.2, -0.1, -0.1], "abc", 1):
        with pytest.raises(bdm.InputError, match="sum to 1"):
            checked_split(wrong)
