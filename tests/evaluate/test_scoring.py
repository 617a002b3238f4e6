import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import napari_bdm as bdm
from napari_bdm.evaluate.measures import pairs
from napari_bdm.evaluate.scoring import NUMBERS
from tests.evaluate.runs import small_run
from tests.evaluate.tables import crowded_tables, line, table, walks

BEST_AT_ONE = ["alpha", "beta", "jsc", "jsc_theta", "hota", "idf1", "mota", "precision", "recall"]
seeds = st.integers(0, 10_000)


def numbers(outcome):
    return {key: outcome.to_dict()[key] for key in NUMBERS}


def is_perfect(outcome):
    return [getattr(outcome, key) for key in BEST_AT_ONE] == pytest.approx([1] * len(BEST_AT_ONE))


def shuffled(rng, tracks):
    ids = rng.permutation(1000) * 10**10
    return tracks.assign(track_id=ids[tracks.track_id]).sample(frac=1, random_state=rng)


def blinking(seed):
    rng = np.random.default_rng(seed)
    truth = walks(rng, tracks=40)
    return truth.assign(visible=rng.random(len(truth)) > 0.4)


@pytest.mark.filterwarnings("ignore::napari_bdm.Notice")
@settings(max_examples=6)
@given(seeds)
def test_no_score_depends_on_ids_or_row_order_even_with_ties(seed):
    rng = np.random.default_rng(seed)
    truth, result = (side.round() for side in crowded_tables(seed, size=(6, 9)))
    truth = truth.assign(visible=rng.random(len(truth)) > 0.2)
    again = bdm.score(shuffled(rng, truth), shuffled(rng, result))
    assert numbers(again) == numbers(bdm.score(truth, result))


@given(seeds, st.sampled_from([0, 0.5, 1]))
def test_invisible_truth_may_be_found_or_not(seed, share_found):
    truth = blinking(seed)
    found = truth.visible | (np.random.default_rng(seed + 1).random(len(truth)) < share_found)
    assert is_perfect(bdm.score(truth, truth[found]))


def test_invisible_truth_does_not_take_a_detection_from_visible_truth():
    truth = table(line(range(5)), line(range(5), y=1)).assign(visible=[True] * 5 + [False] * 5)
    outcome = bdm.score(truth, table(line(range(5), y=0.9)))
    assert (outcome.recall, outcome.jsc) == (1, 1)


def test_one_invisible_point_excuses_one_detection_only():
    truth = table(line(range(5))).assign(visible=False)
    assert bdm.score(truth, table(line(range(5)), line(range(5), y=1))).false_detections == 5


def test_a_track_that_strays_while_its_truth_is_dark_pays_for_it():
    truth = table(line(range(5))).assign(visible=[True, True, False, True, True])
    outcome = bdm.score(truth, table([*line([0, 1]), (2, 30, 2), *line([3, 4])]))
    assert (outcome.false_detections, outcome.spurious_points) == (1, 1)
    assert outcome.alpha == pytest.approx(0.75)


def test_losing_an_identity_in_the_dark_is_a_switch():
    truth = table(line(range(5))).assign(visible=[True, True, False, True, True])
    assert bdm.score(truth, table(line([0, 1]), line([3, 4]))).switches == 1


def test_visible_may_be_text_but_not_any_text():
    truth = table(line(range(2)))
    assert bdm.score(truth.assign(visible=["TRUE", "false"]), truth).truth_points == 1
    with pytest.raises(bdm.InputError, match="visible holds maybe"):
        bdm.score(truth.assign(visible="maybe"), truth)


@pytest.fixture
def two_species():
    names = ["a"] * 4 + ["b"] * 4
    return table(line(range(4)), line(range(4), y=1)).assign(species=names, channel=names)


def test_one_species_is_scored_whether_or_not_the_others_were_tracked(two_species):
    plain = two_species.drop(columns="channel")
    assert is_perfect(bdm.score(two_species, plain, species="a"))
    assert is_perfect(bdm.score(two_species, plain[plain.species == "a"], species="a"))


def test_points_match_within_their_channel(two_species):
    only_b = two_species[two_species.species == "b"]
    assert bdm.score(two_species, only_b, species="a").recall == 0
    assert bdm.score(two_species, only_b.assign(channel="a"), species="a").rmse == 1


@pytest.mark.parametrize("columns", [{}, {"channel": "a"}])
def test_a_result_of_fewer_channels_than_the_truth_gives_a_notice(two_species, columns):
    with pytest.warns(bdm.Notice, match="2 channels.*--species"):
        bdm.score(two_species, table(line(range(4))).assign(**columns))


def test_a_slice_counts_as_z_scale_pixels():
    truth = table(line(range(3))).assign(z=2.0)
    assert bdm.score(truth, truth.assign(z=3.0, y=4.0)).rmse == pytest.approx(17**0.5)
    assert bdm.score(truth, truth.assign(z=3.0, y=4.0), gate=6, z_scale=3).rmse == 5


def test_a_flat_result_against_a_stack_gives_a_notice_with_the_fix():
    flat = table(line(range(3)))
    with pytest.warns(bdm.Notice, match="result has no z.*z_scale"):
        assert bdm.score(flat.assign(z=9.0), flat).recall == 0
    assert is_perfect(bdm.score(flat.assign(z=9.0), flat, z_scale=0))


def test_undefined_measures_are_nan_and_null():
    outcome = bdm.score(table(line(range(3))), table())
    assert math.isnan(outcome.rmse)
    data = json.loads(json.dumps(outcome.to_dict(), allow_nan=False))
    assert (data["rmse"], data["precision"], data["hota"], data["misses"]) == (None, None, 0, 3)
    assert bdm.score(table(), table()).to_dict()["hota"] is None


def test_frames_are_searched_in_runs_without_changing_a_score(monkeypatch):
    scene = crowded_tables(0)
    whole = bdm.score(*scene)
    monkeypatch.setattr(pairs, "_POINTS_PER_TREE", 7)
    assert bdm.score(*scene).to_dict() == whole.to_dict()


def test_too_many_close_pairs_are_refused_before_they_are_listed():
    heap = pd.DataFrame(np.random.default_rng(0).random((6000, 2)), columns=["y", "x"])
    heap = heap.assign(track_id=heap.index, frame=0)
    with pytest.raises(bdm.InputError, match="smaller gate"):
        bdm.score(heap, heap)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gate": 0}, "gate is 0"),
        ({"gate": math.nan}, "gate is nan"),
        ({"z_scale": -1}, "z_scale is -1"),
        ({"species": "aa"}, "did you mean 'a'"),
    ],
)
def test_wrong_options_are_refused(two_species, options, message):
    with pytest.raises(bdm.InputError, match=message):
        bdm.score(two_species, two_species, **options)


def test_a_truth_given_as_the_result_is_noticed():
    truth = table(line(range(4))).assign(visible=[True, True, True, False])
    with pytest.warns(bdm.Notice, match="give it first"):
        assert bdm.score(truth[:3], truth).precision == 0.75


def test_a_run_given_for_its_tracks_is_told_the_fix():
    with pytest.raises(bdm.InputError, match=r"not Run; give its \.tracks"):
        bdm.score(small_run(), small_run().tracks)


def test_the_largest_float_as_a_position_is_refused():
    lost = table([*line([0, 1]), (2, 0, np.finfo(float).max)])
    with pytest.raises(bdm.InputError, match=r"result's track 1 .* in frame 2"):
        bdm.score(table(line(range(3))), lost)
