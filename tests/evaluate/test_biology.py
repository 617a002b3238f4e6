import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import napari_bdm as bdm
from napari_bdm.evaluate.biology import Sample, biology_of
from napari_bdm.tracks.table import as_track_table
from tests.evaluate.tables import table

FRAMES = 30


@pytest.fixture(autouse=True, scope="module")
def quick_regimes():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("napari_bdm.evaluate.biology._CLASSIFIED_POINTS", 1500)
        yield


def walks(lifetime=np.inf, count=300, speed=0.0, seed=0):
    """Walks with D = 0.5 px² a frame. Each that dies is replaced, with a new id."""
    rng = np.random.default_rng(seed)
    ids = (rng.random((count, FRAMES)) < 1 / lifetime).cumsum(axis=1)
    y, x = rng.normal(0, 1, (2, count, FRAMES)).cumsum(axis=2)
    slot, frame = np.indices(ids.shape)
    columns = {"track_id": slot * FRAMES + ids, "frame": frame, "y": y + 200 * slot}
    columns["x"] = x + speed * frame
    return pd.DataFrame({key: values.ravel() for key, values in columns.items()})


def biology(truth, result, **options):
    return bdm.compare(truth, result, **options).trials["table"].biology


def row(found, quantity):
    return found.table.set_index("quantity").loc[quantity]


def test_the_true_values_are_those_of_theory_in_the_units_of_the_truth():
    truth = walks(lifetime=40)
    truth.attrs = {"pixel_um": 0.2, "interval_s": 0.5}
    found = biology(truth, truth)
    # Tracks are 17 frames long on average, so ignoring the censoring would fail. About 217 end.
    assert row(found, "lifetime").true == pytest.approx(40 * 0.5, rel=4 / 217**0.5)
    # The estimate from 8,000 pairs of steps has a relative standard error of 2.1%.
    assert row(found, "diffusion coefficient").true == pytest.approx(0.5 * 0.2**2 / 0.5, rel=0.085)
    assert row(found, "particles per frame").true == 300
    assert found.table.unit[:2].tolist() == ["µm²/s", "s"]
    assert found.table.ratio.dropna().eq(1).all() and "changes none" in found.summary


def test_localisation_error_does_not_pass_for_diffusion():
    truth = walks()
    blurred = truth + np.random.default_rng(1).normal(0, 0.7, (len(truth), 4)) * [0, 0, 1, 1]
    # The mean squared step alone would double.
    assert row(biology(truth, blurred), "diffusion coefficient").ratio == pytest.approx(1, abs=0.1)


def test_a_tracker_that_breaks_tracks_as_often_as_they_end_halves_the_lifetimes():
    truth = walks(lifetime=5, count=800)
    breaks = (np.random.default_rng(1).random(len(truth)) < 1 / 4).cumsum()
    broken = truth.assign(track_id=truth.track_id + breaks)
    assert biology(truth, broken).summary == "This tracker halves your lifetimes."


def test_lasting_particles_have_no_ratio_of_lifetimes():
    truth = walks(count=20)
    found = biology(truth, truth.assign(track_id=truth.track_id + truth.frame // 10)[:300])
    assert found.summary.startswith(
        "This tracker makes lasting particles seem to live for only 14.5 frames"
    )
    assert "halves your number of particles" in found.summary
    plain = json.loads(json.dumps(found.to_dict(), allow_nan=False))["quantities"]["lifetime"]
    assert plain == {"unit": "frames", "true": None, "found": 14.5, "ratio": None}


def test_a_few_ends_are_too_few_to_judge_lifetimes():
    truth = walks(count=20)
    once = truth.assign(track_id=truth.track_id + (truth.index > len(truth) - 9))
    for found in (once, truth):
        assert biology(truth, found).summary.startswith("The movie is too short to judge lifetimes")


def test_losing_the_directed_particles_shows_in_the_shares():
    slow, fast = walks(count=40), walks(count=40, speed=3, seed=1).eval("y = y + 100")
    truth = pd.concat([slow, fast.eval("track_id = track_id + 10_000")]).assign(regime="unused")
    found = biology(truth, slow)
    assert row(found, "superdiffusive share").true == pytest.approx(0.5, abs=0.06)
    assert "takes the superdiffusive share from" in found.summary


def test_only_the_visible_truth_of_the_tracked_channel_counts():
    green = walks(count=6).assign(channel="green", species="a").eval("visible = y < 700")
    red = walks(count=3).assign(channel="red", species="b", visible=True)
    truth = pd.concat([green, red.eval("track_id = track_id + 10_000")])
    particles = row(biology(truth, truth[truth.visible], species="a"), "particles per frame")
    assert (particles.true, particles.found) == (4, 4)


def test_an_empty_result_and_a_partial_truth(monkeypatch):
    truth = walks(count=3)
    assert biology(truth, truth[:0]).summary == "This tracker finds no particles."
    assert biology(truth, truth, partial_truth=True) is None
    monkeypatch.setattr("napari_bdm.evaluate.comparison.MAX_FRAMES", FRAMES - 1)
    assert biology(truth, truth) is None


points = st.tuples(st.sampled_from([0, 1, 2, 3, 4, 5, 40]), *[st.sampled_from([0, 1, 3.5])] * 2)
tracks = st.lists(st.lists(points, unique_by=lambda point: point[0]), max_size=3)


@pytest.mark.filterwarnings("error")
@given(tracks, tracks)
def test_any_tables_give_a_sentence_and_strict_json(truth, result):
    samples = (Sample([as_track_table(table(*t))], range(41), {}) for t in (truth, result))
    found = biology_of(*samples)
    assert "nan" not in json.dumps(found.to_dict(), allow_nan=False) and "inf" not in found.summary
