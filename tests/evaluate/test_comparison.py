import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import napari_bdm as bdm
from napari_bdm.evaluate.trackers import inputs as offers
from napari_bdm.evaluate.trackers import tracker
from napari_bdm.progress import Cancelled
from napari_bdm.tracks.lineage import lineage_of
from tests.evaluate.runs import own_tracks, small_run
from tests.evaluate.tables import line, merging, reversed_in_time, table, with_parents

BOTH = ["trackpy", "laptrack"]


@pytest.mark.parametrize(
    ("preset", "frames", "least_hota"),
    [
        ("brownian", 8, 0.97),
        ("langerin-rab11", 4, 0.8),
        ("isbi-microtubules", 2, 0.7),
        ("single-molecule", 14, 0.75),
        ("cell-3d", 2, 0.85),
    ],
)
@pytest.mark.slow
def test_the_built_in_trackers_do_well_with_their_defaults(preset, frames, least_hota):
    comparison = bdm.compare(small_run(preset, frames), BOTH)
    assert comparison.table.hota.min() > least_hota
    assert [trial.score.notices for trial in comparison.trials.values()] == [(), ()]


def test_a_setting_takes_the_place_of_its_default():
    trials = bdm.compare(
        small_run(), {"short": "laptrack,search_px=0.3", "blind": "laptrack,threshold=500"}
    ).trials
    assert trials["short"].settings["spot"]["search_px"] == 0.3
    assert trials["short"].score.idf1 < 0.5
    assert trials["blind"].score.recall == 0


def test_true_detections_leave_only_linking_to_go_wrong():
    table = bdm.compare(small_run("colocalised-pairs"), BOTH, linking_only=True).table
    assert table[["precision", "recall", "localisation_error"]].values.tolist() == [[1, 1, 0]] * 2
    assert table.idf1.min() > 0.9


def test_every_linker_gets_the_same_flawed_detections():
    seen = []

    def link(points):
        seen.append(points.copy())
        points["track_id"] = points.index
        return points

    table = bdm.compare(
        small_run(), [link, link], linking_only=True, miss_rate=0.3, clutter=0.3, jitter_px=0.2
    ).table
    assert seen[0].equals(seen[1])
    assert table.recall[0] < 0.9 and table.precision[0] < 0.9


def test_flaws_need_the_linking_only_mode():
    with pytest.raises(bdm.InputError, match="--linking-only"):
        bdm.compare(small_run(), BOTH, clutter=0.1)
    with pytest.raises(bdm.InputError, match="miss_rate is 10"):
        bdm.compare(small_run(), BOTH, linking_only=True, miss_rate=10)


def test_a_callable_gets_its_own_copy_of_the_movie_and_what_else_it_names():
    run, seen = small_run(), []

    def track(frames, scenario, search_px, memory=7):
        seen.append((frames.copy(), scenario, search_px, memory))
        frames[:] = 0
        return own_tracks(run).to_numpy()

    assert bdm.compare(run, [track, track]).table.hota.tolist() == [1, 1]
    frames, scenario, search_px, memory = seen[1]
    np.testing.assert_array_equal(frames, run.movie[:, 0])
    assert (scenario, memory) == (run.scenario, 7)
    assert 3 < search_px < 6  # Steps have a deviation of 1 px on each axis.


def test_each_channel_is_tracked_apart_and_a_species_picks_its_own():
    run = small_run("colocalised-pairs")
    [both] = bdm.compare(run, "laptrack").trials.values()
    assert list(both.settings) == list(run.channel_names)
    assert both.tracks.groupby("track_id").channel.nunique().max() == 1
    species = list(run.scenario.species)[1]
    [one] = bdm.compare(run, "laptrack", species=species).trials.values()
    assert set(one.tracks.channel) == {run.channel_names[1]}
    assert one.score.truth_points == (run.tracks.visible & (run.tracks.species == species)).sum()


@pytest.mark.parametrize(
    ("bad", "failure"),
    [
        (lambda movie: 1 / 0, "ZeroDivisionError"),
        (lambda movie: sys.exit(3), "SystemExit"),
        (lambda movie: None, "it returned NoneType"),
        (lambda detections: detections, "no column track_id"),
    ],
)
def test_one_failure_does_not_end_the_comparison(bad, failure):
    with pytest.warns(bdm.Notice, match=f"bad failed: .*{failure}"):
        table = bdm.compare(small_run(), {"bad": bad, "good": own_tracks(small_run())}).table
    assert np.isnan(table.hota[0]) and failure in table.failure[0]
    assert table.hota[1] == 1


def test_a_missing_package_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "laptrack", None)
    with pytest.warns(bdm.Notice, match="'all' extra"):
        bdm.compare(small_run(), "laptrack")


def test_a_file_in_micrometres_is_read_with_the_pixel_size_of_the_run(tmp_path):
    tracks = own_tracks(small_run())
    bdm.write_tracks(tracks, tmp_path / "trackmate.xml", pixel_um=0.1, interval_s=0.1)
    assert bdm.compare(small_run(), [tmp_path / "trackmate.xml"]).table.alpha[0] == pytest.approx(1)


def test_a_table_is_truth_enough_for_linking_but_not_for_a_movie():
    truth = own_tracks(small_run())
    assert bdm.compare(truth, "trackpy", linking_only=True).table.idf1[0] == 1
    with pytest.warns(bdm.Notice, match="no movie"):
        bdm.compare(truth, "trackpy")


def test_progress_rises_to_its_total():
    calls = []
    bdm.compare(small_run(), BOTH, progress=lambda *call: calls.append(call))
    done, totals = zip(*calls, strict=True)
    assert list(done) == sorted(done) and set(totals) == {done[-1]} and len(set(done)) > 20


def test_cancelling_inside_a_tracker_is_not_a_failure_of_it():
    def cancel(done, total):
        if done > 0.6 * total:
            raise Cancelled

    with pytest.raises(Cancelled):
        bdm.compare(small_run(), "laptrack", progress=cancel)


def test_a_movie_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(offers, "MAX_MOVIE_BYTES", 1000)
    with pytest.raises(bdm.InputError, match="use fewer frames"):
        bdm.compare(small_run(), BOTH)


def test_a_detectors_first_call_is_not_timed(monkeypatch):
    calls = []

    def detect(movie, sigma_px, threshold, progress):
        calls.append(len(movie))
        return own_tracks(small_run())

    monkeypatch.setattr(tracker, "time", SimpleNamespace(perf_counter=lambda: 60 * bool(calls)))
    slow_to_start = tracker.Tracker(lambda detections: detections, {"threshold": 5}, detect)
    assert bdm.compare(small_run(), slow_to_start).table.seconds[0] == 0


def merge_and_split():
    split = reversed_in_time(merging(y=60)).eval("track_id = track_id + 3")
    return with_parents(pd.concat([merging(), split]), {3: "1 2", 4: "6", 5: "6"})


def test_laptrack_finds_merges_and_splits_on_request():
    trackers = ["laptrack", "laptrack,merge_px=4", "laptrack,merge_px=4,split_px=4"]
    table = bdm.compare(merge_and_split(), trackers, linking_only=True, event_window=0).table
    assert table[["merge_recall", "split_recall"]].values.tolist() == [[0, 0], [1, 0], [1, 1]]
    assert table.found_merges.tolist() == [0, 1, 1]
    assert table.hota.tolist() == pytest.approx([1, 1, 1])


@pytest.mark.parametrize(
    "returned",
    [
        lambda tracks: tracks,
        lambda tracks: (tracks.iloc[:, :4].to_numpy(), {3: [1, 2]}),
        lambda tracks: tracks.assign(parent_ids=[text.split() for text in tracks.parent_ids]),
    ],
)
def test_a_users_tracker_returns_a_lineage_that_survives_joining_the_channels(returned):
    red = with_parents(merging().eval("track_id = track_id + 3"), {6: "4 5"})
    truth = pd.concat([merging().assign(channel="green"), red.assign(channel="red")])
    comparison = bdm.compare(truth, {"own": lambda _: returned(merging())}, linking_only=True)
    assert lineage_of(comparison.trials["own"].tracks) == {3: [1, 2], 6: [4, 5]}
    assert comparison.table[["merge_precision", "merge_recall"]].values.tolist() == [[1, 1]]


def test_a_graph_that_names_no_track_fails_its_tracker():
    with pytest.warns(bdm.Notice, match="names the track 7"):
        bdm.compare(merging(), lambda _: (merging(), {3: 7}), linking_only=True)


def test_the_truth_of_a_run_is_never_said_to_be_partial():
    own = own_tracks(small_run())
    doubled = pd.concat([own, own.assign(track_id=own.track_id + 1000, y=own.y + 500)])
    assert bdm.compare(small_run(), doubled).trials["table"].score.notices == ()
    with pytest.warns(bdm.Notice, match="--partial-truth"):
        bdm.compare(own, doubled)


def test_a_speck_beside_a_track_is_no_merge():
    truth = table(line(range(8)), [(3, 2.0, 3.0)])
    trackers = {least: f"laptrack,merge_px=4,min_length={least}" for least in (1, 2)}
    trials = bdm.compare(truth, trackers, linking_only=True).trials
    assert [trial.score.found_merges for trial in trials.values()] == [1, 0]
    assert trials["2"].tracks.track_id.nunique() == 1
