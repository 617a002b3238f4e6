import numpy as np
import pytest

from napari_bdm.errors import Notice
from napari_bdm.imaging.cameras import Camera
from tests.imaging.staging import DARK, PLANE, frames_of, resting, staged

COMMON = {
    "quantum_efficiency": 0.7,
    "offset_counts": 400,
    "dark_electrons_per_s": 3,  # 1.5 in a frame.
}
CCD = {"kind": "ccd", "counts_per_electron": 1.7, "read_noise_electrons": 4} | COMMON
EMCCD = COMMON | {
    "kind": "emccd",
    "counts_per_electron": 0.2,
    "read_noise_electrons": 60,
    "em_gain": 50,
    "cic_electrons": 0.25,
}
SCMOS = CCD | {"kind": "scmos", "gain_spread": 0.1, "offset_sd_counts": 6, "read_noise_spread": 0.4}


def flat_field(camera, photons, frames=1, shape=(300, 400)):
    paths = np.zeros((0, frames, 2))
    return staged(paths, PLANE | {"shape": shape}, camera=camera, background={"photons": photons})


def equations(kind, photons):
    if kind == "ideal":
        return 0.7 * photons, 0.7 * photons
    if kind == "emccd":
        electrons = 0.7 * photons + 1.5 + 0.25
        return 400 + 10 * electrons, 0.2**2 * (2 * 50**2 * electrons + 60**2) + 1 / 12
    electrons = 0.7 * photons + 1.5
    return 400 + 1.7 * electrons, 1.7**2 * (electrons + 4**2) + 1 / 12


@pytest.mark.parametrize("photons", [0.01, 0.5, 12, 300, 5000])
@pytest.mark.parametrize("camera", [{"kind": "ideal", "quantum_efficiency": 0.7}, CCD, EMCCD])
def test_photon_transfer_matches_the_equations(camera, photons):
    microscope = flat_field(camera, photons)
    counts = microscope.movie(0).astype(float)
    mean, variance = equations(camera["kind"], photons)
    squares = (counts - mean) ** 2
    assert counts.mean() == pytest.approx(mean, abs=4 * np.sqrt(variance / counts.size))
    assert squares.mean() == pytest.approx(variance, abs=4 * squares.std() / np.sqrt(counts.size))
    np.testing.assert_allclose(microscope.clean(0), mean, rtol=1e-6)


@pytest.mark.parametrize("photons", [0, 40, 2000])
def test_photon_transfer_of_an_scmos_holds_in_each_pixel(photons):
    def clean(level):
        return flat_field(SCMOS, level, shape=(30, 40)).clean(0)[0].astype(float)

    def variance(level):
        return frames_of(flat_field(SCMOS, level, 300, (30, 40)).movie, 300).var(axis=0, ddof=1)

    gain = (clean(1000) - clean(0)) / 700
    read_variance = (variance(photons) - 1 / 12) / gain**2 - (0.7 * photons + 1.5)
    error = read_variance.std() / np.sqrt(read_variance.size)
    assert read_variance.mean() == pytest.approx(4**2, abs=4 * error)


def test_an_scmos_keeps_its_pattern_from_frame_to_frame():
    dark = flat_field(SCMOS | {"dark_electrons_per_s": 0}, 0, 200, (30, 40))
    counts, offsets = frames_of(dark.movie, 200), dark.clean(0)[0]
    gain = (
        flat_field(SCMOS | {"dark_electrons_per_s": 0}, 100, 1, (30, 40)).clean(0) - offsets
    ) / 70
    assert offsets.std() == pytest.approx(6, rel=0.08)
    assert np.log(gain).std() == pytest.approx(0.1, rel=0.08)
    assert (counts.mean(axis=0) - offsets).std() == pytest.approx(1.7 * 4 / np.sqrt(200), rel=0.15)
    assert np.log(counts.std(axis=0) / gain).std() == pytest.approx(0.4, rel=0.08)


@pytest.mark.parametrize("camera", [{"kind": "ideal"}, CCD, EMCCD, SCMOS])
@pytest.mark.parametrize(("bits", "highest"), [(12, 4095), (16, 65535)])
def test_too_much_light_stops_at_the_highest_count(camera, bits, highest):
    microscope = flat_field(camera | {"bit_depth": bits}, 1e15, shape=(8, 9))
    assert (microscope.movie(0) == highest).all()
    assert (microscope.clean(0) == highest).all()


def test_a_full_well_saturates_below_the_highest_count():
    microscope = flat_field(CCD | {"full_well_electrons": 1000}, 5000)
    assert microscope.movie(0).mean() == pytest.approx(400 + 1700, abs=0.1)
    assert microscope.movie(0).std() == pytest.approx(1.7 * 4, rel=0.02)


def test_counts_below_zero_do_not_wrap_around():
    counts = flat_field(CCD | {"offset_counts": 0, "dark_electrons_per_s": 0}, 0).movie(0)
    assert counts.max() < 60
    assert 0.5 < (counts == 0).mean() < 0.55


def test_saturated_spots_give_a_notice():
    microscope = staged(resting([[2, 3]]), emitters={"a": {"photons": 1e7}})
    with pytest.warns(Notice, match="saturate"):
        assert len(microscope.tracks) == 1


def test_a_camera_of_ones_own(monkeypatch):
    monkeypatch.setattr(Camera, "_registry", Camera.kinds())

    class Tripling(Camera, kind="tripling"):
        def read_out(self, electrons, rng):
            return 3 * electrons

        def mean_counts(self, electrons):
            return 3 * electrons

        def variance(self, electrons):
            return electrons

    ideal = staged(resting([[2, 3]]), **DARK)
    own = staged(resting([[2, 3]]), **DARK | {"camera": {"kind": "tripling"}})
    np.testing.assert_array_equal(own.movie(0), 3 * ideal.movie(0))
