"""Calibration on a movie, alone or with its tracks."""

import json

import numpy as np
import pytest
import tifffile

import napari_bdm as bdm
from benchmarks.plain_movies import plain_movie
from napari_bdm.progress import Cancelled
from tests.calibration.fitting import fit, says

SMALL = plain_movie(2, 12, 50, shape=(9, 40, 52))[0]


@pytest.fixture(scope="module")
def result():
    """A whole fit of 60 lasting spots, of which about half stand out of the noise."""
    movie = plain_movie(1, 60, 11, flicker=0.25, shape=(24, 96, 128))[0]
    return fit(None, movie=movie, pixel_um=0.2, interval_s=0.05, seeds=5)


@pytest.mark.slow
def test_dim_lasting_spots_come_back_and_the_report_says_how(result, tmp_path):
    run = bdm.simulate(result.scenario, seed=5)
    tracks = run.tracks.groupby("track_id")
    steps = np.r_[tracks.y.diff().dropna(), tracks.x.diff().dropna()]
    assert len(run.tracks) / 24 == pytest.approx(60, rel=0.3)
    assert steps.std() == pytest.approx(0.5, rel=0.2)
    assert tracks.size().mean() > 0.7 * 24
    assert result.scenario.imaging.psf.sigma_um == pytest.approx(1.3 * 0.2, rel=0.15)
    assert result.verdict.startswith("The look-alike is usable")
    assert {row.group for row in result.check} == {"movie, fitted", "movie, independent"}
    assert "of the lit spots stand out" in repr(result)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["cannot_tell"]
    result.figure().savefig(tmp_path / "report.png")
    bdm.save_scenario(result.scenario, tmp_path / "mine.yaml")
    assert bdm.load_scenario(tmp_path / "mine.yaml") == result.scenario


@pytest.mark.usefixtures("quick_fits")
class TestWithFewSimulations:
    def test_the_seed_alone_decides_the_fit(self, monkeypatch):
        first = fit(None, movie=SMALL).scenario
        monkeypatch.setattr("napari_bdm.calibration.movie_fit.fit.core_count", lambda: 1)
        assert fit(None, movie=SMALL).scenario == first != fit(None, movie=SMALL, seed=1).scenario

    def test_a_file_gives_its_scales_and_the_chosen_part(self, tmp_path):
        both = np.pad(np.stack([0 * SMALL, SMALL], 1), [(2, 0), (0, 0), (5, 0), (0, 7)])
        metadata = {"axes": "TCYX", "unit": "um", "finterval": 0.03}
        tifffile.imwrite(
            tmp_path / "m.tif", both, imagej=True, resolution=(5, 5), metadata=metadata
        )
        part = {"channel": 1, "crop": (5, 45, 0, 52), "frame_range": (2, None)}
        found = fit(None, movie=tmp_path / "m.tif", pixel_um=None, interval_s=None, **part)
        assert found.scenario == fit(None, movie=SMALL, pixel_um=0.2, interval_s=0.03).scenario

    def test_a_movie_that_is_no_spots_is_called_poor(self):
        y, x = np.indices(SMALL.shape[1:])
        waves = [60 * (1 + np.sin(x + t) * np.sin(y / 1.5)) for t in range(len(SMALL))]
        found = fit(None, movie=SMALL + np.array(waves).astype(np.uint16), seeds=5)
        assert found.verdict.startswith("The look-alike is poor") and says(found, "is poor")

    def test_progress_rises_to_its_total_and_can_cancel(self):
        calls = []
        fit(None, movie=SMALL, seeds=2, progress=lambda *call: calls.append(call))
        assert calls == sorted(calls) and calls[-1] == (19, 19)

        def cancel(done, total):
            if done == 3:
                raise Cancelled

        with pytest.raises(Cancelled):
            fit(None, movie=SMALL, progress=cancel)

    def test_particles_stay_in_the_mask(self):
        mask = np.indices(SMALL.shape[1:])[1] < 30
        tracks = bdm.simulate(fit(None, movie=SMALL, cell=mask).scenario).tracks
        assert len(tracks) and tracks.x.max() <= 29.5

    def test_a_large_field_is_fitted_in_part_and_filled_whole(self, monkeypatch):
        monkeypatch.setattr("napari_bdm.calibration.movie_fit.fit.VOXELS_PER_SIMULATION", 40_000)
        movie = plain_movie(3, 120, 60, shape=(9, 130, 190))[0]
        run = bdm.simulate(fit(None, movie=movie).scenario)
        assert run.movie.shape == (9, 1, 130, 190)
        assert len(run.tracks) / 9 == pytest.approx(120, rel=0.45)

    def test_a_stack_gives_a_stack(self):
        small = {
            "acquisition.frames": 6,
            "acquisition.shape": [10, 44, 60],
            "cell": {"kind": "box"},
        }
        run = bdm.simulate(bdm.load_scenario("cell-3d").with_values(small))
        real = np.asarray(run.movie)[:, 0]
        found = fit(None, movie=real, axes="tzyx", pixel_um=0.12, slice_um=0.3).scenario
        made = np.asarray(bdm.simulate(found).movie)[:, 0]
        assert made.shape == real.shape and made.mean() == pytest.approx(real.mean(), rel=0.1)
        assert found.imaging.psf.axial_sigma_um == pytest.approx(
            run.scenario.imaging.psf.widths_um(0)[0], rel=0.4
        )

    def test_tracks_give_the_species_and_each_finds_its_channel(self):
        pairs = bdm.load_scenario("colocalised-pairs").with_values({"acquisition.frames": 9})
        run = bdm.simulate(pairs, seed=1)
        real = np.asarray(run.movie)
        found = fit(run.tracks, movie=real[:, ::-1], pixel_um=0.1, seeds=2)
        assert found.scenario.species == fit(run.tracks, pixel_um=0.1).scenario.species
        made = bdm.simulate(found.scenario)
        for name in run.channel_names:
            ours = np.asarray(made.movie[:, made.channel_names.index(name)])
            assert ours.mean() == pytest.approx(
                real[:, run.channel_names.index(name)].mean(), rel=0.05
            )
        assert not [row for row in found.check if row.descriptor == "births"]
        assert len(found.observe(made.tracks))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "nothing to calibrate on"),
        ({"movie": SMALL, "pixel_um": None}, "the movie does not state the size of a pixel"),
        ({"movie": SMALL, "min_length": 3}, "min_length needs tracks"),
        ({"movie": SMALL, "exposure_s": 5.0}, "cannot exceed interval_s"),
        ({"movie": SMALL, "cell": np.ones((9, 9))}, "they must match"),
    ],
)
def test_wrong_arguments_are_refused(options, message):
    with pytest.raises(bdm.InputError, match=message):
        fit(None, **options)


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda movie: movie[:, :, ::-1], {}, "shows no spots where the tracks"),
        (lambda movie: movie[:5], {}, "reach frame 7"),
        (lambda movie: movie * np.nan, {}, "NaN"),
        (lambda movie: movie, {"crop": (0, 50, 0, 50)}, "would shift the movie"),
    ],
)
def test_a_movie_that_does_not_match_the_tracks_is_refused(spoil, options, message):
    run = bdm.simulate(bdm.load_scenario("brownian").with_values({"acquisition.frames": 8}))
    with pytest.raises(bdm.InputError, match=message):
        fit(run.tracks, movie=spoil(np.asarray(run.movie)), pixel_um=0.1, **options)
