import numpy as np
import pytest

import napari_bdm as bdm
from napari_bdm.tracks import excursion
from napari_bdm.tracks.points import BROWNIAN, CONFINED, DIRECTED, to_points
from napari_bdm.tracks.regimes import classify, motion_of, rough_error
from tests.tracks.walks import paths, points_of


def test_the_statistic_is_the_farthest_reach_over_the_path():
    points = points_of(np.array([[[0.0, 0], [3, 4], [3, 0]]]))
    assert excursion.statistic(points, points.tracks) == pytest.approx(5 / np.sqrt(41 / 2))


@pytest.mark.parametrize(
    ("ndim", "steps", "published"),
    [
        (2, 9, (0.726, 2.625)),
        (2, 99, (0.785, 2.873)),
        (2, 10**9, (0.834, 2.944)),
        (3, 30, (0.98, 3.134)),
    ],
)
def test_known_quantiles_of_the_statistic_score_1_96(ndim, steps, published):
    scores = excursion._scores(np.log(published), np.full(2, steps), np.zeros(2), ndim)
    assert scores == pytest.approx([-1.96, 1.96], abs=0.1)


@pytest.mark.parametrize(("ndim", "error"), [(2, 0.0), (2, 1.0), (3, 0.5)])
def test_the_level_holds_under_localisation_error(ndim, error):
    rng = np.random.default_rng(1)
    walks = paths(rng, 1200, 30, ndim)
    points = points_of(walks + error * rng.normal(size=walks.shape))
    found = rough_error(points)
    assert found == pytest.approx(error, abs=0.08 if error else 0.2)
    scores = excursion.normal_scores(points, points.tracks, found)
    # Without the allowance, an error of one step puts 24% in the lower tail.
    tails = [(scores < -1.96).mean(), (scores > 1.96).mean()]
    assert tails == pytest.approx([0.025, 0.025], abs=3.5 * np.sqrt(0.025 / 1200))


def test_false_discoveries_are_controlled_as_scipy_does_it():
    from scipy.stats import false_discovery_control, norm

    scores = np.random.default_rng(0).normal(np.repeat([0, 3, -3], [300, 40, 60]))
    found = false_discovery_control(2 * norm.sf(abs(scores))) <= 0.05
    expected = np.where(found, np.where(scores > 0, DIRECTED, CONFINED), BROWNIAN)
    assert excursion.decide(np.r_[scores, np.nan]).tolist() == [*expected, BROWNIAN]


@pytest.mark.parametrize("ndim", [2, 3])
def test_long_tracks_get_their_true_regime_and_no_switch(ndim):
    rng = np.random.default_rng(2)
    kinds = [paths(rng, 25, 80, ndim, **kind) for kind in ({}, {"speed": 0.9}, {"memory": 0.4})]
    points = classify(points_of(np.concatenate(kinds)))
    assert (points.regime == np.repeat([0, 1, 2], 25 * 80)).mean() > 0.9
    assert len(points.segments.start) <= 78


def test_a_switch_is_found_near_its_frame():
    rng = np.random.default_rng(3)
    held = paths(rng, 20, 70, memory=0.3)
    points = classify(points_of(np.hstack([held, held[:, -1:] + paths(rng, 20, 40, speed=1.5)])))
    cuts = np.setdiff1d(points.segments.start, points.tracks.start)
    right = (points.regime[cuts - 1] == CONFINED) & (points.regime[cuts] == DIRECTED)
    assert (right & (abs(points.frame[cuts] - 70) <= 5)).sum() >= 16


def test_a_regime_of_any_name_gets_the_motion_of_its_tracks():
    rng = np.random.default_rng(4)
    kinds = [paths(rng, 30, 40, **kind) for kind in ({"memory": 0.5}, {}, {"speed": 0.6})]
    points = points_of(np.concatenate(kinds), regime=np.repeat(["a", "b", "c"], 1200))
    assert [motion_of(points, code, np.zeros(2)) for code in range(3)] == [
        CONFINED,
        BROWNIAN,
        DIRECTED,
    ]


def test_the_plain_test_agrees_with_the_authors_labels(real_data):
    points = to_points(bdm.read_tracks(real_data / "rab11" / "data-Rab11.csv"))
    found = excursion.decide(excursion.normal_scores(points, points.tracks, np.zeros(2)))
    assert (found == points.regime[points.tracks.start]).sum() >= 500
