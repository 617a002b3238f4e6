import pickle

import pytest
from pandas.testing import assert_frame_equal

import napari_bdm as bdm
from napari_bdm.imaging.microscope import Microscope
from napari_bdm.progress import Cancelled
from tests.saving_support import same, small_run, small_scenario, start_python


def test_a_seed_replaces_the_scenarios_and_repeats_the_run():
    first, again, other = (bdm.simulate(small_scenario(), seed=seed) for seed in (0, 0, 1))
    assert (first.scenario.seed, other.scenario.seed) == (0, 1)
    assert_frame_equal(first.tracks, again.tracks)
    assert same(first.movie, again.movie)
    assert not same(first.movie, other.movie)


def test_a_name_or_a_path_stands_for_a_scenario(tmp_path):
    bdm.save_scenario(small_scenario(), tmp_path / "a.yaml")
    assert bdm.simulate(tmp_path / "a.yaml").scenario == small_scenario()
    assert bdm.simulate("brownian").scenario == bdm.load_scenario("brownian")


@pytest.mark.parametrize(
    ("scenario", "seed", "message"),
    [({"species": {}}, 0, "from_data"), ("brownian", -1, "seed"), ("brownian", 1.5, "seed")],
)
def test_wrong_arguments_are_refused(scenario, seed, message):
    with pytest.raises(bdm.InputError, match=message):
        bdm.simulate(scenario, seed=seed)


def test_progress_can_cancel():
    def cancel(done, total):
        raise Cancelled

    with pytest.raises(Cancelled):
        bdm.simulate(small_scenario(), progress=cancel)


def test_images_have_the_stated_axes_and_types():
    run = small_run("3d-two-channels")
    for image, dtype in [(run.movie, "uint16"), (run.labels, "uint16"), (run.clean, "float32")]:
        assert (image.shape, image.dtype) == ((4, 2, 5, 24, 36), dtype)
        assert (image.compute().shape, image.compute().dtype) == (image.shape, dtype)


def test_a_frame_is_rendered_when_asked_for_and_once_for_all_channels(monkeypatch):
    asked, render = [], Microscope.movie
    monkeypatch.setattr(Microscope, "movie", lambda self, t: asked.append(t) or render(self, t))
    run = bdm.simulate(small_scenario(names=("a", "b")))
    for channel in range(2):
        run.movie[2, channel].compute()
    assert asked == [2]


def test_editing_what_a_run_gives_does_not_change_it():
    run = bdm.simulate(small_scenario())
    tracks, movie = run.tracks, run.movie
    tracks.loc[0, "x"], tracks["y"], tracks.attrs["pixel_um"] = -7.0, 0.0, 9
    movie[1] = 0
    run.movie.blocks[0].compute()[:] = 0
    assert_frame_equal(run.tracks, small_run().tracks)
    assert run.tracks.attrs["pixel_um"] == 0.16
    assert same(run.movie[0], small_run().movie[0])
    assert same(run.movie, small_run().movie)


def test_reimage_changes_only_what_it_is_told_and_does_not_simulate(monkeypatch):
    run = small_run()
    monkeypatch.setattr("napari_bdm.run.simulation.run_engine", None)
    dim = run.reimage({"snr": 2})
    assert dim.scenario == run.scenario.with_values({"imaging.snr": 2})
    assert_frame_equal(dim.tracks[["track_id", "y", "x"]], run.tracks[["track_id", "y", "x"]])
    assert (dim.tracks["photons"] < run.tracks["photons"] / 10).all()
    assert same(dim.reimage(run.scenario.imaging).movie, run.movie)


def test_a_reimaged_run_is_the_one_that_its_scenario_gives():
    wide = small_run().reimage({"psf.sigma_um": 0.3, "drift.velocity_um_s": [0.5, 0]})
    assert same(wide.movie, bdm.simulate(wide.scenario).movie)


@pytest.mark.parametrize(("imaging", "message"), [({"srn": 2}, "snr"), (2, "such as")])
def test_reimage_refuses_what_is_no_imaging(imaging, message):
    with pytest.raises(bdm.InputError, match=message):
        small_run().reimage(imaging)


def test_a_run_and_its_arrays_travel_to_other_processes():
    run = small_run()
    assert same(pickle.loads(pickle.dumps(run)).movie, run.movie)
    assert same(pickle.loads(pickle.dumps(run.labels)), run.labels)


def test_tracks_alone_import_neither_dask_nor_qt():
    code = "import sys, napari_bdm as b; b.simulate('brownian').tracks; print(*sys.modules)"
    modules = set(start_python("-c", code).communicate()[0].split())
    assert "pandas" in modules
    assert not modules & {"dask", "zarr", "qtpy", "napari"}
