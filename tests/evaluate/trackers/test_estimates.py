import numpy as np
import pytest
from scipy import ndimage

from napari_bdm.evaluate.trackers import estimates
from napari_bdm.evaluate.trackers.detectors import detect_blobs
from napari_bdm.progress import silent
from tests.evaluate.runs import plain_movie


def clips_of(movie):
    return estimates.sample_clips(movie.__getitem__, len(movie))


@pytest.mark.parametrize(
    ("sigma", "shape"),
    [((0.9, 0.9), (8, 60, 80)), ((2.6, 2.6), (8, 90, 120)), ((2.0, 1.2, 1.2), (4, 16, 40, 50))],
)
def test_the_spot_size_is_found(sigma, shape):
    movie = plain_movie(sigma=sigma, shape=shape, count=6, peak=150)[0]
    assert estimates.estimate_sigmas(clips_of(movie)) == pytest.approx(sigma, rel=0.15)


@pytest.mark.parametrize("step", [0.3, 2.0])
def test_the_search_spans_the_steps_and_not_much_more(step):
    movie = plain_movie(shape=(12, 100, 130), count=14, step=step)[0]
    search_px = estimates.estimate_linking(clips_of(movie), 1.3, 1.0)["search_px"]
    # A step of 3 deviations is passed once in 90 times.
    assert 3 * step < search_px < 2.3 + 5 * step


def test_the_threshold_rises_above_noise_that_neighbouring_pixels_share():
    movie, truth = plain_movie(shape=(8, 70, 90), peak=150, step=0.3)
    shared = ndimage.gaussian_filter(np.random.default_rng(1).normal(0, 30, movie.shape), (0, 1, 1))
    usual, raised = (
        estimates.estimate_threshold(clips_of(each), detect_blobs, 1.3)
        for each in (movie, movie + shared)
    )
    assert usual < 5
    assert len(detect_blobs(movie + shared, 1.3, usual, silent)) > 3 * len(truth)
    assert len(detect_blobs(movie + shared, 1.3, raised, silent)) == pytest.approx(len(truth), 0.25)


def test_fast_spots_are_not_taken_for_noise():
    movie = plain_movie(shape=(8, 90, 120), count=30, peak=25, step=5)[0]
    assert estimates.estimate_threshold(clips_of(movie), detect_blobs, 1.3) < 5.5


def test_a_large_frame_is_sampled_where_its_spots_are(monkeypatch):
    monkeypatch.setattr(estimates, "_CLIP_VOXELS", 64**2)
    movie = np.random.default_rng(0).poisson(20, (8, 150, 200))
    movie[:, 100:144, 138:198] = plain_movie()[0]
    assert all(clip.shape == (4, 64, 64) and clip.max() > 70 for clip in clips_of(movie))
