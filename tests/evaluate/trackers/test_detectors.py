import numpy as np
import pytest
from scipy import ndimage

from napari_bdm.evaluate.trackers.detectors import detect_blobs, detect_with_trackpy
from napari_bdm.evaluate.trackers.noise import FilteredNoise, gaussian_kernel
from napari_bdm.progress import silent

detectors = pytest.mark.parametrize("detect", [detect_blobs, detect_with_trackpy])


def movie_of(places, shape, sigma):
    grid = np.moveaxis(np.indices(shape), 0, -1)
    spots = sum(np.exp(-0.5 * (((grid - place) / sigma) ** 2).sum(axis=-1)) for place in places)
    return np.random.default_rng(0).poisson(20 + 3000 * spots)[None].astype(np.uint16)


@detectors
@pytest.mark.parametrize(
    ("places", "shape", "sigma"),
    [
        ([(10.3, 41.7), (25.5, 12.1)], (36, 52), (1.3, 1.3)),
        ([(4.4, 10.3, 41.7), (6.8, 25.5, 12.1)], (12, 36, 52), (1.0, 1.5, 1.5)),
    ],
)
def test_spots_are_placed_to_a_fifth_of_a_pixel(detect, places, shape, sigma):
    found = detect(movie_of(places, shape, sigma), sigma, 8, silent).sort_values("y")
    assert found[list("zyx"[-len(shape) :])].to_numpy() == pytest.approx(np.array(places), abs=0.2)


@detectors
def test_spots_in_the_outer_slices_are_found_once(detect):
    places = [(z, 8 + 12 * index, 20) for index, z in enumerate([0, 0.6, 1.2, 3.9, 5])]
    found = detect(movie_of(places, (6, 66, 40), 1.0), 1.0, 8, silent).sort_values("y")
    assert found[["z", "y", "x"]].to_numpy() == pytest.approx(np.array(places), abs=0.8)


@detectors
def test_a_blank_movie_has_no_spots(detect):
    assert detect(np.full((2, 20, 30), 100, np.uint16), 1.3, 4, silent).empty


def test_the_noise_after_filtering_is_predicted_in_the_middle_and_at_the_edges():
    frames = np.random.default_rng(0).normal(50, 3, (2000, 24, 44)).astype(np.float32)
    narrow, wide = (ndimage.gaussian_filter(frames, (0, s, 2 * s)) for s in (1, 1.6))
    kernels = ([gaussian_kernel(s), gaussian_kernel(2 * s)] for s in (1, 1.6))
    noise = FilteredNoise(frames.shape[1:], *kernels)
    predicted = np.mean([noise.of(frame) for frame in frames[:200]], axis=0)
    assert predicted[0, 0] > 1.5 * predicted[12, 22]
    # A deviation of 2000 values has a standard error of 1.6%, and the prediction of 1%.
    assert predicted == pytest.approx((narrow - wide).std(axis=0), rel=5 * np.hypot(0.016, 0.01))
