"""The direct measurements, on movies that the renderer did not make."""

import numpy as np
import pytest
from scipy import ndimage

from benchmarks.plain_movies import plain_movie
from napari_bdm import InputError
from napari_bdm.calibration.fit_log import FitLog
from napari_bdm.calibration.movie_fit.excerpt import read_excerpt
from napari_bdm.calibration.movie_fit.survey import survey
from napari_bdm.io.movie_readers.movie import open_movie

SHAPE = (24, 64, 88)
MOVIE = plain_movie(0, 20, 60, shape=SHAPE)[0]
DARK = np.random.default_rng(0).normal(100, 3, SHAPE).round().astype(np.uint16)


def excerpt_of(pixels):
    log = FitLog()
    with open_movie(pixels) as movie:
        return read_excerpt(movie, 0, log, lambda: None), " ".join(log.notices)


def surveyed(pixels):
    return survey(excerpt_of(pixels)[0], 1.0, "the movie")


def test_a_plain_movie_is_read_as_it_is():
    excerpt, notices = excerpt_of(MOVIE)
    assert np.array_equal(excerpt.pixels[:, 0], MOVIE) and not notices


@pytest.mark.parametrize("count", [1, 7, 20])
def test_dark_frames_are_skipped(count):
    excerpt, notices = excerpt_of(np.r_[DARK[:count], MOVIE])
    assert np.array_equal(excerpt.pixels[:, 0], MOVIE)
    assert f"first {count} frames are dark" in notices


def test_saturation_is_named():
    excerpt, notices = excerpt_of(np.minimum(MOVIE, 230))
    assert excerpt.ceiling == 230 and "saturated at 230" in notices


def test_normalised_values_become_counts_without_loss():
    values = (MOVIE - MOVIE.mean()) / MOVIE.std()
    excerpt, notices = excerpt_of(values)
    assert np.allclose(excerpt.pixels[:, 0] / excerpt.factor - excerpt.shift, values, atol=1e-3)
    assert "not a 16-bit camera's counts" in notices


def test_a_long_movie_is_read_in_part():
    class Long:
        shape, dtype, ndim, reads = (50_000, *SHAPE[1:]), MOVIE.dtype, 3, 0

        def __getitem__(self, key):
            self.reads += 1
            return MOVIE[key[0] % len(MOVIE), *key[1:]]

    excerpt, notices = excerpt_of(movie := Long())
    assert movie.reads < 100 and excerpt.span == 200 and "200 of the movie's 50,000" in notices


@pytest.mark.parametrize(
    ("pixels", "message"),
    [
        (DARK, "no spots that stand out"),
        (0 * DARK, "all its pixels are 0"),
        (MOVIE[:2], "needs 3 or more"),
        (MOVIE[:, :10], "at least 16 a side"),
    ],
)
def test_a_movie_with_nothing_to_fit_is_refused(pixels, message):
    with pytest.raises(InputError, match=message):
        surveyed(pixels)


def test_no_still_spot_stays_in_the_background_but_a_nucleus_does():
    y, x = np.indices(SHAPE[1:])
    nucleus = 60 * np.exp(-((y - 30) ** 2 + (x - 50) ** 2) / (2 * 14**2))
    movie, places = plain_movie(1, 20, 100, step=0, shape=SHAPE)
    background = surveyed(movie + nucleus.round().astype(np.uint16)).background.mean[0]
    error = background - 140 - nucleus
    # The spots are 200 counts high, and the noise of a pixel is 9.
    assert np.abs(error[tuple(places[0].astype(int).T)]).max() < 9
    assert np.abs(error).mean() < 3


def test_a_sharp_nucleus_stays_in_the_background_but_a_large_vesicle_does_not():
    y, x = np.indices(SHAPE[1:])
    nucleus = ndimage.gaussian_filter(300.0 * (np.hypot(y - 30, x - 25) < 10), 1.3)
    vesicle = 300 * np.exp(-((y - 30) ** 2 + (x - 65) ** 2) / (2 * 2.4**2))
    movie = plain_movie(1, 20, 200, step=2, shape=SHAPE)[0]
    background = surveyed(movie + (nucleus + vesicle).round().astype(np.uint16)).background.mean[0]
    assert background[30, [25, 32, 39]] - background[8, 45] == pytest.approx([300, 300, 0], abs=45)
    assert background[30, 65] - background[8, 45] < 45


def test_lost_spots_come_back_more_often_if_they_blink_than_if_they_die():
    log_odds = []
    for options in ({"dark": 0.5}, {"life": 6}):
        movie = plain_movie(0, 12, 60, step=0.2, shape=(40, 64, 88), **options)[0]
        statistics = surveyed(movie).measurement(movie[:, None])
        log_odds.append(next(s.value for s in statistics if s.name == "lost, and back at lag 8"))
    assert log_odds[0] > log_odds[1] + 1


def test_a_fading_background_is_followed():
    glow = 80 * np.exp(-np.arange(len(MOVIE)) / 6)
    background = surveyed(MOVIE + glow.round().astype(np.uint16)[:, None, None]).background
    assert background.images.mean(axis=(1, 2, 3)) == pytest.approx(
        140 + glow[background.frames], abs=4
    )


def test_correlated_noise_is_measured_by_axis():
    smeared = ndimage.uniform_filter1d(MOVIE.astype(float), 2, axis=1).round()
    down, across = surveyed(smeared).noise.correlations
    assert (down, across) == pytest.approx((0.5, 0), abs=0.04)
