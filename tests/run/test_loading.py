import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
from pandas.testing import assert_frame_equal

import napari_bdm as bdm
from tests.saving_support import CASES, contents, same, small_run, small_scenario

VERSION_1 = Path(__file__).parent / "version_1"


@pytest.fixture
def folder(tmp_path):
    return small_run().save(tmp_path / "run")


def edit(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new, 1), "utf-8")


@pytest.mark.parametrize("case", CASES)
def test_a_loaded_run_equals_the_saved_one_and_renders_nothing(tmp_path, case, monkeypatch):
    run = small_run(case)
    images = {name: getattr(run, name).compute() for name in ("movie", "labels", "clean")}
    run.save(tmp_path, formats=["clean"])
    monkeypatch.setattr("napari_bdm.run.source.Microscope", None)
    loaded = bdm.load_run(tmp_path)
    assert (loaded.scenario, loaded.channel_names) == (run.scenario, run.channel_names)
    assert_frame_equal(loaded.tracks, run.tracks, check_exact=True)
    assert_frame_equal(loaded.events, run.events, check_exact=True)
    assert_frame_equal(loaded.particles, run.particles, check_exact=True)
    assert_frame_equal(loaded.filaments, run.filaments, check_exact=True)
    assert loaded.tracks.attrs == run.tracks.attrs
    for name, pixels in images.items():
        np.testing.assert_array_equal(getattr(loaded, name).compute(), pixels, strict=True)


def test_awkward_names_come_back(tmp_path):
    names = ("=1+1", "NA", "1", 'µ <&amp;> "q", x')
    run = bdm.simulate(small_scenario(names=names, count=1))
    loaded = bdm.load_run(run.save(tmp_path / "é [1]"))
    assert loaded.channel_names == names
    assert_frame_equal(loaded.tracks, run.tracks)


def test_pixels_are_read_when_asked_for(folder):
    movie = bdm.load_run(folder).movie
    stored = tifffile.memmap(folder / "movie.ome.tif")
    stored[2, 3, 4] = 54321
    stored.flush()
    assert movie[2, 0, 3, 4].compute() == 54321


def test_a_moved_folder_opens_with_its_mask(tmp_path):
    mask = np.pad(np.ones((20, 30), bool), ((2, 2), (3, 3)))
    run = bdm.simulate(small_scenario().with_values({"cell": {"kind": "mask", "image": mask}}))
    before = bdm.load_run(run.save(tmp_path / "a"))
    (tmp_path / "a").rename(tmp_path / "b")
    moved = bdm.load_run(tmp_path / "b" / "movie.ome.tif")
    assert moved.scenario == run.scenario and same(moved.movie, run.movie)
    with pytest.raises(bdm.InputError, match="was moved"):
        before.movie.compute()


def test_what_was_not_saved_is_refused_with_the_way_to_it(folder, tmp_path):
    with pytest.raises(bdm.InputError, match=r"without the format clean.*reimage\(\)\.clean"):
        _ = bdm.load_run(folder).clean
    with pytest.raises(bdm.InputError, match="without the format clean"):
        bdm.load_run(folder).save(tmp_path / "c", formats=["clean"])
    bare = bdm.load_run(small_run().save(tmp_path / "bare", tracks_only=True))
    assert not bare.has_movie and bdm.load_run(folder).has_movie
    with pytest.raises(bdm.InputError, match="tracks only"):
        _ = bare.movie
    with pytest.raises(bdm.InputError, match="tracks only"):
        bare.save(tmp_path / "c", formats=["imagej"])
    assert same(bare.reimage().movie, small_run().movie)
    assert contents(bare.save(tmp_path / "copy")) == contents(tmp_path / "bare")


def test_saving_again_loses_nothing_even_over_itself(tmp_path):
    folder = small_run().save(tmp_path / "run", formats=["clean", "isbi", "imagej"])
    before, loaded = contents(folder), bdm.load_run(folder)
    assert contents(loaded.save(tmp_path / "copy")) == before
    loaded.save(folder, formats=["heatmap"], overwrite=True)
    changed = {name for name, data in contents(folder).items() if before.get(name) != data}
    assert changed == {"heatmap.ome.tif", "run.json"} and before.keys() < contents(folder).keys()
    assert same(loaded.movie, small_run().movie)
    with pytest.raises(bdm.InputError, match="would lose the movie"):
        loaded.save(folder, tracks_only=True, overwrite=True)


def test_another_runs_pixels_never_pass_for_ours(folder, tmp_path):
    loaded = bdm.load_run(folder)
    shutil.copy(folder / "labels.ome.tif", tmp_path)
    small_run(seed=9).save(folder, overwrite=True)
    with pytest.raises(bdm.InputError, match="not the file that was saved with these tracks"):
        loaded.movie[0].compute()
    shutil.copy(tmp_path / "labels.ome.tif", folder)
    with pytest.raises(bdm.InputError, match=r"labels\.ome\.tif is not the file"):
        bdm.load_run(folder)


def test_a_loaded_run_is_reimaged_without_the_engine(folder, monkeypatch):
    expected = small_run().reimage({"snr": 3})
    monkeypatch.setattr("napari_bdm.run.simulation.run_engine", None)
    assert same(bdm.load_run(folder).reimage({"snr": 3}).movie, expected.movie)


def test_an_edited_scenario_is_noticed_in_every_copy_and_moves_no_particle(folder, tmp_path):
    edit(folder / "scenario.yaml", "0.005", "0.5")
    with pytest.warns(bdm.Notice, match="was edited"):
        loaded = bdm.load_run(folder)
    assert_frame_equal(loaded.reimage().tracks, small_run().tracks)
    for name, run in (("copy", loaded), ("imaged", loaded.reimage({"snr": 3}))):
        with pytest.warns(bdm.Notice, match="was edited"):
            bdm.load_run(run.save(tmp_path / name))


@pytest.mark.filterwarnings("ignore::napari_bdm.Notice")
def test_an_edit_that_would_move_the_tracks_is_not_imaged(folder):
    edit(folder / "scenario.yaml", "velocity_um_s: [0.0, 0.0]", "velocity_um_s: [0.0, 1.0]")
    with pytest.raises(bdm.InputError, match=r"other values of x.*undo the edit"):
        bdm.load_run(folder).reimage()


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("scenario.yaml", "pixel_um: 0.16", "pixel_um: 0.2", "acquisition"),
        ("tracks.csv", "True", "False", "values or their order"),
        ("tracks.csv", '"slow"', '"free"', "values or their order"),
        ("tracks.csv", ",y,x,", ",x,y,", "values or their order"),
        ("events.csv", "time_s", "time", "column is lost"),
        ("particles.csv", '"slow"', '"free"', "values or their order"),
        ("run.json", '"version": 2', '"version": 4', "upgrade napari-bdm"),
        ("run.json", '"tables"', '"other"', "damaged"),
    ],
)
def test_an_edit_that_would_falsify_the_truth_is_refused(folder, name, old, new, message):
    edit(folder / name, old, new)
    with pytest.raises(bdm.InputError, match=message):
        bdm.load_run(folder)


@pytest.mark.parametrize(
    "name", ["tracks.csv", "history.npz", "movie.ome.tif", "labels.ome.tif", "run.json"]
)
@pytest.mark.parametrize("share", [None, 0.5, 0.98])
def test_a_lost_or_cut_file_is_refused_by_name(folder, name, share):
    data = (folder / name).read_bytes()
    (folder / name).unlink()
    if share:
        (folder / name).write_bytes(data[: int(len(data) * share)])
    with pytest.raises(bdm.InputError, match=name):
        bdm.load_run(folder)


@pytest.mark.filterwarnings("error::napari_bdm.Notice")
def test_other_line_ends_and_an_added_column_do_no_harm(folder):
    small_run().tracks.assign(note="seen").to_csv(folder / "tracks.csv", index=False)
    for name in ("tracks.csv", "events.csv", "scenario.yaml", "run.json"):
        lines = (folder / name).read_bytes().splitlines()
        (folder / name).write_bytes(b"\xef\xbb\xbf" + b"\r\n".join(lines) + b"\r\n")
    assert_frame_equal(bdm.load_run(folder).tracks, small_run().tracks)


def test_other_folders_are_named_for_what_they_are(tmp_path):
    (tmp_path / "run.json").write_text(json.dumps({"of": "another program"}))
    for folder, message in [(tmp_path, "not a saved run"), (tmp_path / "x", "no such folder")]:
        with pytest.raises(bdm.InputError, match=message):
            bdm.load_run(folder)


@pytest.mark.filterwarnings("error::napari_bdm.Notice")
def test_a_run_of_format_version_1_still_opens_and_saves(tmp_path):
    """Never write this folder again: it stands for the runs that users have."""
    run = bdm.load_run(bdm.load_run(VERSION_1).save(tmp_path))
    assert run.channel_names == ("a",) and run.scenario.acquisition.pixel_um == 0.16
    assert run.movie.shape == (2, 1, 8, 12)
    assert same(run.movie[:, 0], tifffile.imread(VERSION_1 / "movie.ome.tif"))
    rows = run.tracks
    at = rows["frame"], 0, rows["y"].round().astype(int), rows["x"].round().astype(int)
    assert len(rows) > 1 and run.labels.compute()[at].tolist() == rows["track_id"].tolist()
