import numpy as np
import pytest

from napari_bdm.errors import InputError
from tests.imaging.staging import DEEP, PLANE, STACK, centroid, frames_of, resting, staged

IDEAL = {"camera": {"kind": "ideal"}}
BOX = {"kind": "box", "low_um": [1.05, 1.55], "high_um": [3.05, 4.55]}
WIDE = PLANE | {"shape": [400, 500]}
AROUND = {"kind": "box", "low_um": [-9, -9], "high_um": [60, 60]}


def background(frames=1, acquisition=PLANE, settings=None, **fields):
    nobody = np.zeros((0, frames, 2 if acquisition in (PLANE, WIDE) else 3))
    microscope = staged(nobody, acquisition, background=fields, **IDEAL, **(settings or {}))
    return frames_of(microscope.clean, frames)


@pytest.mark.parametrize("acquisition", [PLANE, DEEP])
def test_the_cell_glows_in_its_own_shape(acquisition):
    glow = background(1, acquisition, {"cell": BOX}, photons=5, cell_photons=40)[0] - 5
    assert glow[20, 30] == pytest.approx(40, rel=0.01)
    assert glow[0, 0] == pytest.approx(0, abs=0.01)
    assert glow.sum() == pytest.approx(40 * 20 * 30, rel=0.01)
    np.testing.assert_allclose(centroid(glow), [20.5, 30.5], atol=0.6)


def test_a_round_cell_glows_by_slice_in_a_stack_and_by_thickness_in_a_plane():
    cell = {"cell": {"kind": "ellipse"}}
    stack = background(1, STACK, cell, photons=0, cell_photons=40)[0]
    assert stack[10].sum() > 2 * stack[1].sum() > 0
    cell = {"cell": {"kind": "ellipse", "center_um": [1, 2.2, 3], "radii_um": [1, 2.2, 3]}}
    plane = background(1, DEEP, cell, photons=0, cell_photons=40)[0]
    assert plane[22, 30 + 18] / plane[22, 30] == pytest.approx(0.8, abs=0.06)


def test_the_glow_follows_the_drift_and_the_chromatic_offset():
    moved = {
        "drift": {"velocity_um_s": [0.13, -0.21]},
        "channels": {"a": {"offset_um": [0.1, 0.0]}},
    }
    still, drifting = (
        background(3, PLANE, {"cell": BOX} | s, photons=0, cell_photons=40) for s in ({}, moved)
    )
    np.testing.assert_allclose(centroid(drifting[2]) - centroid(still[2]), [2.3, -2.1], atol=0.05)


def test_drift_brings_in_the_part_of_the_cell_that_was_outside():
    cell = {"kind": "box", "low_um": [0, 4], "high_um": [4, 9]}
    glow = background(
        2, PLANE, {"cell": cell, "drift": {"velocity_um_s": [0, -10]}}, photons=0, cell_photons=1
    )
    assert glow[1, 20, 20] > 0.99 > 0.01 > glow[1, 20, 55]


def test_texture_has_the_stated_mean_contrast_size_and_pace():
    fields = {"photons": 0, "cell_photons": 50, "texture": 0.4, "texture_um": 0.3, "texture_s": 2}
    glow = background(9, WIDE, {"cell": AROUND}, **fields)
    logs = np.log(glow)
    at_two_sigmas = 2 / 3 * np.exp(-1) + 1 / 3 * np.exp(-1 / 25)

    def correlation(a, b):
        return np.corrcoef(a.ravel(), b.ravel())[0, 1]

    np.testing.assert_allclose(glow.mean(axis=(1, 2)), 50, rtol=0.1)
    np.testing.assert_allclose(logs.std(axis=(1, 2)), 0.4, rtol=0.07)
    assert correlation(logs[:, 6:], logs[:, :-6]) == pytest.approx(at_two_sigmas, abs=0.06)
    assert min(correlation(logs[k], logs[k + 1]) for k in range(8)) > 0.9
    assert abs(correlation(logs[0], logs[8])) < 0.2


def test_texture_drifts_with_the_sample():
    settings = {"cell": AROUND, "drift": {"velocity_um_s": [0.6, 1.0]}}
    first, second = background(2, PLANE, settings, cell_photons=50, texture=0.5, texture_s=1e9)
    np.testing.assert_allclose(second[3:, 5:], first[:-3, :-5], rtol=1e-4)


def test_the_background_bleaches():
    levels = background(4, photons=30, bleach_rate_per_s=0.4)[:, 0, 0]
    np.testing.assert_allclose(levels, 30 * np.exp(-0.2 * np.arange(4)), rtol=1e-6)


def test_an_exposed_background_is_that_of_the_middle_of_the_exposure():
    """For a background that changes linearly, that is its mean over the exposure."""
    keys = np.broadcast_to(np.array([0, 100], np.uint16)[:, None, None], (2, 44, 60))
    fields = {"photons": 0, "image": keys, "image_times_s": [0, 2]}
    microscope = staged(np.zeros((0, 3, 2, 2)), background=fields, **IDEAL)
    np.testing.assert_allclose(frames_of(microscope.clean, 3)[:, 5, 7], [12.5, 37.5, 62.5])


def test_uneven_illumination_dims_background_and_spots_alike():
    lit = background(settings={"vignetting": 0.6}, photons=100)[0]
    assert lit[22, 30] == pytest.approx(100, rel=1e-3)
    np.testing.assert_allclose(lit[[0, 0, -1, -1], [0, -1, 0, -1]], 40, rtol=0.04)
    photons = staged(resting([[0.7, 4.9]]), vignetting=0.6).tracks["photons"][0]
    assert photons == pytest.approx(10 * lit[7, 49])


def test_a_users_image_is_converted_and_added():
    image = np.random.default_rng(0).integers(90, 300, (44, 60), np.uint16)
    fields = {"image": image, "image_offset_counts": 100, "image_photons_per_count": 0.5}
    expected = 2 + np.maximum(image.astype(float) - 100, 0) / 2
    np.testing.assert_array_equal(background(2, photons=2, **fields), [expected] * 2)
    np.testing.assert_array_equal(background(1, STACK, photons=2, **fields)[0], [expected] * 21)


def test_a_short_movie_plays_forth_and_back():
    movie = np.broadcast_to(np.arange(3)[:, None, None], (3, 44, 60))
    assert background(7, photons=0, image=movie)[:, 0, 0].tolist() == [0, 1, 2, 1, 0, 1, 2]


def test_a_target_snr_counts_the_image_where_the_cell_is():
    image = np.zeros((44, 60))
    image[2:39, 6:55] = 500
    table = staged(resting([[2, 3]]), cell=BOX, snr=4, background={"image": image}).tracks
    assert table["snr"][0] == pytest.approx(4, rel=0.01)


def test_key_frames_are_blended_in_time_and_held_past_the_ends():
    ramp = np.broadcast_to(np.arange(60), (44, 60))
    keys = np.array([ramp + 100, 0 * ramp + 20, 3 * ramp], np.uint16)
    fields = {"photons": 0, "image": keys, "image_times_s": [0.5, 1.5, 3.5]}
    frames = background(9, **fields)
    for column in (0, 30, 59):
        expected = np.interp(np.arange(9) * 0.5, [0.5, 1.5, 3.5], keys[:, 7, column])
        np.testing.assert_allclose(frames[:, 7, column], expected, rtol=1e-6)
    table = staged(resting([[2, 3]], 9), background=fields, **IDEAL).tracks
    peak = staged(resting([[2, 3]]), background={"photons": 0}, **IDEAL).tracks["snr"][0] ** 2
    np.testing.assert_allclose(table["snr"], peak / np.sqrt(peak + frames[:, 20, 30]), rtol=1e-5)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"image_times_s": [0, 1]}, "needs a movie"),
        ({"image": np.ones((3, 44, 60)), "image_times_s": [0, 1]}, "has 3, but lists 2"),
        ({"image": np.ones((2, 44, 60)), "image_times_s": [1, 1]}, "must rise"),
    ],
)
def test_key_frames_need_one_rising_time_each(fields, message):
    with pytest.raises(InputError, match=f"image_times_s.*{message}"):
        background(**fields)
