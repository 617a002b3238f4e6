"""Partial truths and heights: the options that score them, and the notices that suggest them."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import napari_bdm as bdm
from tests.evaluate.tables import line, table, walks

BEST_AT_ONE = ["alpha", "beta", "jsc", "jsc_theta", "hota", "idf1", "mota", "recall"]
ANNOTATIONS = {
    "some tracks": lambda tracks: tracks[tracks.track_id % 4 == 0],
    "some frames": lambda tracks: tracks[tracks.frame.between(20, 26)],
    "every fifth frame": lambda tracks: tracks[tracks.frame % 5 == 0],
}


def complete(seed=0):
    return walks(np.random.default_rng(seed), tracks=40, frames=40)


@pytest.mark.parametrize("annotated", ANNOTATIONS.values(), ids=ANNOTATIONS)
@settings(max_examples=4)
@given(seed=st.integers(0, 10_000))
def test_a_perfect_result_is_perfect_against_a_partial_truth(annotated, seed):
    result = complete(seed)
    truth = annotated(result)
    outcome = bdm.score(truth, result, partial_truth=True)
    assert [getattr(outcome, key) for key in BEST_AT_ONE] == pytest.approx([1] * len(BEST_AT_ONE))
    assert outcome.excused_points == len(result) - len(truth)
    assert math.isnan(outcome.precision) and not outcome.notices


def test_a_gate_that_lets_other_spots_stand_in_gives_a_notice():
    truth = table(line(range(30)))
    result = pd.concat([truth, truth.assign(track_id=99, y=truth["y"] + 3)])
    truth["partial_truth"] = True
    with pytest.warns(bdm.Notice, match="100% of the known spots have a second detection"):
        bdm.score(truth, result)
    assert not bdm.score(truth, result, gate=2).notices


def test_a_partial_truth_still_shows_misses_and_switches():
    result = table(line(range(4)), line(range(5, 10)), line(range(10), y=30))
    outcome = bdm.score(table(line(range(10))), result, partial_truth=True)
    assert (outcome.misses, outcome.switches, outcome.false_detections) == (1, 1, 0)
    assert outcome.idf1 == pytest.approx(2 * 5 / 19)


def test_a_gap_that_leads_out_of_the_annotated_frames_costs_nothing():
    result = table(line([0, 1, 2, 6, 7]))
    assert bdm.score(table(line(range(3))), result, partial_truth=True).alpha == 1


@pytest.mark.parametrize("annotated", ANNOTATIONS.values(), ids=ANNOTATIONS)
def test_a_truth_that_looks_partial_gives_a_notice(annotated):
    with pytest.warns(bdm.Notice, match="--partial-truth"):
        bdm.score(annotated(complete()), complete())


def test_clutter_does_not_make_a_truth_look_partial():
    truth = complete()
    clutter = truth.assign(track_id=100 + truth.index // 2 * 100 + truth.track_id, y=truth.y + 99)
    outcome = bdm.score(truth, pd.concat([truth, clutter]))
    assert (outcome.precision, outcome.notices) == (0.5, ())


@pytest.fixture
def astigmatic():
    tracks = walks(np.random.default_rng(0), size=(300, 400))
    return tracks.assign(z_um=np.where(tracks.track_id % 2, 0.2, 0.8))


def test_mirrored_heights_are_measured_and_noticed_even_if_not_scored(astigmatic):
    with pytest.warns(bdm.Notice, match="mirrored.*--height-scale"):
        outcome = bdm.score(astigmatic, astigmatic.assign(z_um=1 - astigmatic.z_um))
    assert (outcome.hota, outcome.height_error_um) == (1, pytest.approx(0.6))


def test_scored_heights_add_to_the_distance(astigmatic):
    mirrored = astigmatic.assign(z_um=1 - astigmatic.z_um)
    assert bdm.score(astigmatic, mirrored, height_scale=10).hota == 0
    near = astigmatic.assign(z_um=astigmatic.z_um + 0.02)
    outcome = bdm.score(astigmatic, near, height_scale=25)
    assert (outcome.rmse, outcome.height_error_um) == pytest.approx((0.5, 0.02))


def test_heights_in_nanometres_are_noticed(astigmatic):
    with pytest.warns(bdm.Notice, match="check the unit"):
        bdm.score(astigmatic, astigmatic.assign(z_um=1000 * astigmatic.z_um))


def test_heights_that_are_missing_cannot_be_scored(astigmatic):
    flat = astigmatic.drop(columns="z_um")
    assert math.isnan(bdm.score(astigmatic, flat).height_error_um)
    with pytest.raises(bdm.InputError, match="result has no column z_um"):
        bdm.score(astigmatic, flat, height_scale=10)
    with pytest.raises(bdm.InputError, match="truth's track 1 has no number for z_um"):
        bdm.score(flat.assign(z_um="high"), astigmatic, height_scale=10)
