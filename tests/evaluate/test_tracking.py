import tracemalloc
from functools import partial

import numpy as np
import pytest

import napari_bdm as bdm
from napari_bdm.evaluate.trackers import real_inputs
from napari_bdm.progress import Cancelled
from tests.evaluate.runs import plain_movie, small_run

MOVIE, TRUTH = plain_movie(shape=(8, 60, 80))
FIXED = "kalman,sigma_px=1.3,threshold=6,search_px=3,step_px=0.7,turn_px=0.1,memory=1,min_length=1"


@pytest.mark.parametrize("tracker", ["trackpy", "laptrack", "kalman"])
def test_the_defaults_need_no_truth(tracker):
    assert bdm.score(TRUTH, bdm.track(MOVIE, tracker)).hota > 0.85


def test_a_stack_is_tracked_with_its_slices_weighed():
    movie, truth = plain_movie(sigma=(1.0, 1.4, 1.4), shape=(4, 12, 36, 48), count=4, step=0.3)
    tracks = bdm.track(movie, "kalman", axes="tzyx", pixel_um=0.1, slice_um=0.25)
    assert bdm.score(truth, tracks).hota > 0.9
    assert tracks.attrs["settings"]["0"]["slice_px"] == 2.5 and tracks.attrs["slice_um"] == 0.25
    with pytest.warns(bdm.Notice, match="as deep as a pixel is wide"):
        bdm.track(movie[:1], FIXED, axes="tzyx")


def test_a_part_is_tracked_in_the_pixels_and_frames_of_the_whole():
    whole = np.pad(MOVIE, ((3, 1), (20, 0), (7, 5)), constant_values=20)
    tracks = bdm.track(whole, FIXED, crop=(20, 80, 7, 87), frame_range=(3, 11))
    expected = bdm.track(MOVIE, FIXED)[["frame", "y", "x"]] + [3, 20, 7]
    np.testing.assert_allclose(tracks[["frame", "y", "x"]], expected)


def test_a_run_gives_the_tracks_that_compare_scored_in_each_channel():
    run = small_run("colocalised-pairs", 3)
    tracks, [trial] = bdm.track(run, FIXED), bdm.compare(run, FIXED).trials.values()
    assert tracks.equals(trial.tracks) and tracks.channel.nunique() == 2
    second = bdm.track(run, FIXED, channel=run.channel_names[1])
    assert second.x.tolist() == tracks.x[tracks.channel == run.channel_names[1]].tolist()


def test_a_movie_scaled_to_the_unit_range_gives_the_same_tracks():
    np.testing.assert_allclose(bdm.track(MOVIE / 65535, FIXED), bdm.track(MOVIE, FIXED), rtol=1e-3)


def test_your_own_tracker_gets_the_movie_as_it_is_stored_and_estimated_settings():
    def mine(movie, sigma_px, extra):
        np.testing.assert_array_equal(movie, MOVIE[2:, :, 10:], strict=True)
        assert sigma_px == pytest.approx((1.3, 1.3), rel=0.15) and extra == 1
        return np.array([[1, 0, 4.0, 5.0]])

    tracks = bdm.track(MOVIE, partial(mine, extra=1), crop=(0, 60, 10, 80), frame_range=(2, None))
    assert tracks.to_numpy().tolist() == [[1, 2, 4, 15]]


def test_frames_are_streamed_but_a_tracker_of_whole_movies_has_a_limit(monkeypatch):
    long = np.broadcast_to(np.pad(MOVIE[0], 20, constant_values=20), (150, 100, 120))
    bdm.track(MOVIE, FIXED)
    tracemalloc.start()
    bdm.track(long, FIXED)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < long.nbytes / 2
    monkeypatch.setattr(real_inputs, "MAX_MOVIE_BYTES", 1000)
    with pytest.raises(bdm.InputError, match="let it take detections"):
        bdm.track(long, lambda movie: None)


@pytest.mark.parametrize("tracker", ["laptrack", "kalman"])
@pytest.mark.parametrize("frames", [1, 5])
def test_a_blank_movie_gives_an_empty_table_and_a_notice(tracker, frames):
    with pytest.warns(bdm.Notice, match="found no tracks"):
        tracks = bdm.track(np.zeros((frames, 20, 30), np.float32), tracker, axes="tyx")
    assert tracks.empty and list(tracks)[:4] == ["track_id", "frame", "y", "x"]


def test_progress_rises_to_its_total_and_can_cancel():
    calls = []
    bdm.track(MOVIE, "kalman", progress=lambda *call: calls.append(call))
    done, totals = zip(*calls, strict=True)
    assert list(done) == sorted(done) and set(totals) == {done[-1]} and len(set(done)) > 15

    def cancel(done, total):
        if done:
            raise Cancelled

    with pytest.raises(Cancelled):
        bdm.track(MOVIE, FIXED, progress=cancel)


@pytest.mark.parametrize(
    ("tracker", "message"),
    [
        (["trackpy", "kalman"], "give one tracker"),
        (TRUTH, "needs a tracker to run"),
        ("kalman,sigma_px=[2,1,1]", "3 values, but a frame has 2 axes"),
        ("kalman,serch_px=2", "did you mean 'search_px'"),
        (lambda movie, scenario: None, "needs a scenario"),
    ],
)
def test_a_wrong_tracker_is_refused(tracker, message):
    with pytest.raises(bdm.InputError, match=message):
        bdm.track(MOVIE, tracker)
