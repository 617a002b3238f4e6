import json
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import napari_bdm as bdm
from napari_bdm.evaluate.trackers.detectors import detect_blobs
from napari_bdm.evaluate.trackers.kalman import link_with_kalman
from napari_bdm.evaluate.trackers.tracker import Tracker
from napari_bdm.evaluate.tuning import search
from napari_bdm.evaluate.tuning.result import are_level
from napari_bdm.progress import Cancelled, silent
from tests.evaluate.runs import tiny_scenario

tune = partial(bdm.tune, tiny_scenario(), trials=2, seeds=2, workers=1)


@pytest.fixture(autouse=True)
def one_search_movie(monkeypatch):
    monkeypatch.setattr(search, "MOST_SEARCH_MOVIES", 1)


def link(detections, reach=0.05, kind="good", shift=0):
    if kind != "good":
        raise ValueError("a bad kind")
    tracks = link_with_kalman(detections, reach, reach / 3, 0.0, 1, 1, 1.0, silent)
    return tracks.assign(x=tracks.x + shift)


@cache
def contest():
    own = partial(link, reach=4.0)
    trackers = {"ours": "kalman,memory=1", "own": own, "off": partial(own, shift=2)}
    return tune(trackers, trials=1, seeds=3, gate=0.5)


def test_the_score_is_that_of_the_printed_tracker_on_the_fresh_seeds():
    tuning = contest()
    ours = tuning.results["ours"]
    assert ours.tracker.startswith("kalman,sigma_px=") and ours.settings["memory"] == 1
    runs = [bdm.simulate(tiny_scenario(), seed=seed) for seed in tuning.seeds]
    hota = [bdm.compare(run, ours.tracker, gate=0.5).table.hota[0] for run in runs]
    assert ours.hota == pytest.approx(np.mean(hota))
    assert ours.interval == pytest.approx(
        np.clip(stats.ttest_1samp(hota, 0).confidence_interval(), 0, 1)
    )


def test_small_movies_are_searched_three_at_a_time_on_seeds_of_their_own(monkeypatch):
    def spy(movie, scenario):
        seeds.append(scenario.seed)
        return np.zeros((0, 4))

    seeds = []
    monkeypatch.undo()
    assert tune(spy, seed=7).seeds == (10, 11) and seeds == [7, 8, 9, 10, 11]


def test_rivals_are_ranked_and_said_to_be_level_or_behind():
    tuning = contest()
    assert list(tuning.results)[-1] == "off" and "off" not in tuning.level_with
    assert tuning.level_with == (list(tuning.results)[1],) and "It is level with" in tuning.summary
    assert tuning.table.hota.is_monotonic_decreasing and f"{tuning.hota:.2f}" in tuning.summary
    assert "behind" in str(tuning) and "lifetime (s)" in str(tuning)
    plain = json.loads(json.dumps(tuning.to_dict(), allow_nan=False))
    assert plain["results"]["own"]["tracker"].startswith("own,sigma_px=")


def test_level_is_judged_on_the_paired_differences():
    best = pd.Series([0.5, 0.7, 0.9, 0.6])
    assert not are_level(best, best - [0.02, 0.021, 0.019, 0.02])
    assert are_level(best, best - [0.1, -0.05, 0.08, -0.03])
    assert are_level(best, best - 0.001)


def test_your_own_tracker_is_tuned_in_its_ranges_on_detections_that_are_found_once():
    calls = []

    def detect(movie, sigma_px, threshold, progress):
        calls.append(len(movie))
        return detect_blobs(movie, sigma_px, threshold, progress)

    tracker = Tracker(link, {"sigma_px": 1.3}, detect)
    ranges = {"reach": (0.05, 8), "kind": ["bad", "good"]}
    tuning = tune(tracker, ranges=ranges, trials=12)
    assert tuning.settings["kind"] == "good" and tuning.settings["reach"] > 1.5
    assert tuning.hota > 0.8 and tuning.code is None
    assert len(calls) == 1 + 1 + 2  # The preview, the movie of the search and the fresh ones.
    assert tune(tracker, ranges=ranges, trials=12).to_dict() == tuning.to_dict()
    run = bdm.simulate(tiny_scenario())
    assert bdm.score(run.tracks, bdm.track(run, tuning)).hota > 0.8


def test_one_failure_is_a_notice_and_all_are_an_error():
    bad = partial(link, kind="bad")
    with pytest.warns(bdm.Notice, match="link failed: ValueError: a bad kind"):
        tuning = tune([bad, "kalman"], trials=1)
    assert tuning.name == "kalman" and tuning.to_dict()["results"]["link"]["hota"] is None
    with pytest.raises(bdm.InputError, match="link failed"):
        tune(bad, trials=1)


def test_progress_rises_to_its_total_and_cancels_from_within_a_tracker():
    calls = []
    tune("kalman", progress=lambda *call: calls.append(call))
    done, totals = zip(*calls, strict=True)
    assert list(done) == sorted(done) and set(totals) == {done[-1]} and len(set(done)) > 4

    def cancel(done, total):
        if done:
            raise Cancelled

    with pytest.raises(Cancelled):
        tune("kalman", progress=cancel)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trackers": "kalman,search_px=5..2"}, "two rising numbers"),
        ({"trackers": "kalman,memory=0.5..2"}, "memory is 0.5; give a whole number"),
        ({"trackers": "kalman,serch_px=1..2"}, "did you mean 'search_px'"),
        ({"ranges": {"cutoff": (1, 2)}}, "no tracker has a setting 'cutoff'"),
        ({"ranges": {"memory": []}}, "the range of memory"),
        ({"trackers": pd.DataFrame()}, "needs a tracker to run"),
        ({"seeds": 1}, "seeds must be a whole number, 2 or more"),
        ({"trials": 10**6}, "past the limit"),
        ({"species": "spott"}, "did you mean 'spot'"),
    ],
)
def test_wrong_input_is_refused(options, message):
    with pytest.raises(bdm.InputError, match=message):
        tune(**options)


@pytest.mark.filterwarnings("ignore::napari_bdm.Notice")
def test_a_scenario_without_visible_particles_is_refused():
    with pytest.raises(bdm.InputError, match="nothing to tune on"):
        bdm.tune(tiny_scenario().with_values({"imaging.snr": 0.01}), "kalman")
