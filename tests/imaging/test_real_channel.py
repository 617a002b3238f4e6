"""Spots in a real movie, against the theory of their noise and against simulated movies."""

import numpy as np
import pytest

from napari_bdm.errors import InputError, Notice
from napari_bdm.imaging.cameras import Camera
from napari_bdm.imaging.microscope import Microscope
from napari_bdm.imaging.real_movie import RealMovie
from napari_bdm.model.world import World
from tests.imaging.staging import (
    PLANE,
    STACK,
    at_spots,
    bead,
    frames_of,
    lattice,
    resting,
    scenario_with,
    staged,
    staged_history,
)

CCD = {"kind": "ccd", "counts_per_electron": 3, "read_noise_electrons": 4}
EMCCD = {"kind": "emccd", "quantum_efficiency": 0.8}
PSF = {"kind": "gaussian", "sigma_um": 0.15}


def added(movie, paths_um, acquisition=PLANE, highest=2**16 - 1, **settings):
    scenario = scenario_with(acquisition | {"frames": len(movie)}, psf=PSF, **settings)
    real = RealMovie("cell.tif", lambda t: movie[t, None].astype("u2"), len(movie), highest, 1.0)
    history = staged_history(np.asarray(paths_um), scenario)
    return Microscope(scenario.imaging, World(scenario), history, real=real)


def without_spots(frames, acquisition=PLANE, **settings):
    paths = resting([[0.0] * len(acquisition["shape"])], frames)
    empty = staged(paths, acquisition, emitters={"a": {"photons": 0}}, seed=9, **settings)
    return frames_of(empty.movie, frames)


@pytest.mark.parametrize(
    ("camera", "gain", "excess"),
    [(CCD, 3, 1), (EMCCD, 20 * 0.8, 2 / 0.8), (CCD | {"noise_correlation_y": 0.5}, 3, 1)],
    ids=["ccd", "emccd", "correlated"],
)
def test_a_spot_adds_its_own_light_and_shot_noise_and_nothing_else(camera, gain, excess):
    frames, settings = 300, {"camera": camera, "background": {"photons": 50}}
    movie = without_spots(frames, **settings)
    microscope = added(movie, resting([[2.13, 2.87]], frames), **settings)
    light = frames_of(microscope.movie, frames) - movie.astype(float)
    mean = gain * 1000 * bead(movie.shape[1:], (21.3, 28.7), (1.5, 1.5))
    assert not light[:, mean < 1e-9].any()
    assert np.allclose(microscope.clean(5)[0] - movie[5], mean, atol=2e-3 * mean.max())
    core = mean > 0.1 * mean.max()
    noise = (light - mean) / np.sqrt(gain * excess * np.where(core, mean, np.inf))
    error = (frames * core.sum() / 3) ** -0.5  # Correlation leaves a third as many values.
    assert abs(noise[:, core].mean()) < 4 * error
    assert noise[:, core].var() == pytest.approx(1, abs=4 * error)
    for axis, name in ((1, "noise_correlation_y"), (2, "noise_correlation_x")):
        pairs = (noise * np.roll(noise, 1, axis))[:, core & np.roll(core, 1, axis - 1)]
        assert pairs.mean() == pytest.approx(camera.get(name, 0), abs=4 * error)


def test_light_of_less_than_a_count_is_not_lost_to_rounding():
    settings = {"camera": CCD | {"counts_per_electron": 0.005, "read_noise_electrons": 300}}
    movie = without_spots(100, **settings)
    microscope = added(movie, resting([[2.1, 2.9]], 100), **settings)
    total = (frames_of(microscope.movie, 100) - movie.astype(float)).sum()
    assert total == pytest.approx(100 * 5, abs=4 * 500**0.5)


@pytest.mark.parametrize("camera", [CCD, EMCCD | {"noise_correlation_x": 0.3}], ids=["ccd", "em"])
def test_the_snr_is_that_of_a_simulated_movie_with_the_same_uneven_background(camera):
    paths, acquisition = lattice(6, rows=4, columns=5)
    ramp = np.broadcast_to(np.linspace(0, 300, 100), acquisition["shape"])
    background = {"photons": 20, "image": ramp}
    movie = without_spots(6, acquisition, camera=camera, background=background)
    found = added(movie, paths, acquisition, camera=camera).tracks
    true = staged(paths, acquisition, camera=camera, background=background, psf=PSF).tracks
    assert true["snr"].max() > 1.5 * true["snr"].min()
    for name in ("snr", "matched_snr"):
        assert np.allclose(found[name], true[name], rtol=0.1)
        assert (found[name] / true[name]).mean() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("noise", "frames"), [(60, 12), (2, 12), (60, 1)])
def test_an_snr_is_met_in_the_movie_even_if_the_camera_is_not_its_own(noise, frames):
    paths, acquisition = lattice(frames, *((4, 5) if frames > 1 else (15, 16)))
    movie = np.random.default_rng(0).normal(500, noise, (frames, *acquisition["shape"])).round()
    with pytest.warns(Notice, match="cell.tif is .* counts, where the scenario's camera"):
        microscope = added(movie, paths.round(1), acquisition, snr=3)
    peaks = at_spots(frames_of(microscope.movie, frames), microscope.tracks) - 500
    assert peaks.mean() / peaks.std() == pytest.approx(3, rel=4 / (2 * len(peaks)) ** 0.5)
    assert microscope.tracks["snr"].mean() == pytest.approx(3, rel=0.02)


def test_a_black_surround_does_not_hide_the_noise_of_a_small_cell():
    movie, paths = without_spots(6, camera=CCD), resting([[0.8, 1.2]], 6)
    whole = added(movie, paths, camera=CCD).tracks["snr"]
    movie[:, 16:], movie[:, :, 24:] = 0, 0
    assert np.allclose(added(movie, paths, camera=CCD).tracks["snr"], whole, rtol=0.03)


def test_a_spot_in_a_stack_is_measured_against_its_own_slice_and_frame():
    movie = without_spots(4, STACK, camera=CCD)
    movie[2, 10] += 60_000
    paths = resting([[2.5, 2.1, 2.9], [1.5, 1.0, 1.0]], 4)
    tracks = added(movie, paths, STACK, camera=CCD).tracks
    assert tracks.loc[~tracks["visible"], ["track_id", "frame"]].values.tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("camera", "highest"),
    [(CCD | {"bit_depth": 8}, 65535), (CCD, 255), (CCD | {"full_well_electrons": 155 / 3}, 65535)],
)
def test_counts_stop_at_the_ceiling_where_no_spot_is_visible(camera, highest):
    movie = without_spots(3, camera=CCD)
    movie[:, :12, :12] = 255
    with pytest.warns(Notice, match="saturate"):
        microscope = added(
            movie, resting([[2.1, 2.9], [0.5, 0.5]], 3), highest=highest, camera=camera
        )
        assert microscope.tracks.groupby("track_id")["visible"].sum().tolist() == [3, 0]
    for image in (microscope.movie(1), microscope.clean(1)):
        assert image[0, 21, 29] == image.max() == 255


def test_a_camera_that_is_not_linear_is_refused(monkeypatch):
    monkeypatch.setattr(Camera, "_registry", dict(Camera._registry))

    class Root(Camera, kind="root"):
        def read_out(self, electrons, rng): ...

        def variance(self, electrons): ...

        def mean_counts(self, electrons):
            return np.sqrt(electrons + 1)

    with pytest.raises(InputError, match="in proportion to the light"):
        added(without_spots(2), resting([[2.1, 2.9]], 2), camera={"kind": "root"})
