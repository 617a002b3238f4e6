import hashlib
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import napari_bdm as bdm
from napari_bdm.dataset import movies
from napari_bdm.progress import Cancelled
from tests.saving_support import contents, same, small_scenario

VERSION_1 = Path(__file__).parent / "version_1"
VARY = {"imaging.snr": (2, 10), "description": ["=1+1", "plain"]}


def make(folder, scenario=None, **options):
    options = {"count": 3, "vary": VARY, "workers": 1} | options
    return bdm.make_dataset(scenario or small_scenario(), folder, **options)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    make(folder)
    return folder


@pytest.fixture
def folder(whole, tmp_path):
    return shutil.copytree(whole, tmp_path / "set")


@pytest.fixture
def simulated(monkeypatch):
    """The seeds of the movies that are made."""
    seeds = []
    monkeypatch.setattr(movies, "simulate", lambda s: seeds.append(s.seed) or bdm.simulate(s))
    return seeds


def test_the_manifest_states_each_movies_values_seed_and_checksums(tmp_path, monkeypatch):
    monkeypatch.setattr("napari_bdm.dataset.manifest._ROWS_AT_ONCE", 3)
    manifest = make(tmp_path, count=4, split=(0.5, 0.25, 0.25), formats=["ctc"])
    assert sorted(manifest["split"]) == ["test", "train", "train", "validation"]
    assert manifest["seed"].is_unique and manifest["imaging.snr"].is_unique
    for row in manifest.to_dict("records"):
        run, files = bdm.load_run(tmp_path / row["folder"]), contents(tmp_path / row["folder"])
        values = {key: row[key] for key in (*VARY, "seed")}
        assert run.scenario == small_scenario().with_values(values)
        assert same(run.movie, bdm.simulate(run.scenario).movie)
        assert row["tracks"] == run.tracks["track_id"].nunique()
        sums = {name: hashlib.sha256(data).hexdigest() for name, data in files.items() if data}
        assert row["sha256 movie.ome.tif"] == sums["movie.ome.tif"]
        lines = "".join(f"{sums[name]}  {name}\n" for name in sorted(sums) if "/" in name)
        assert row["sha256 ctc"] == hashlib.sha256(lines.encode()).hexdigest()
    assert set(pd.read_csv(tmp_path / "manifest.csv")["description"]) == {"'=1+1", "plain"}


def test_movie_k_is_the_same_whatever_the_count(whole, tmp_path, simulated):
    make(tmp_path, count=1)
    make(tmp_path, count=3)
    assert len(make(tmp_path, count=2)) == len(simulated) == 3
    assert contents(tmp_path) == contents(whole)


def test_another_seed_shares_no_movie(whole, tmp_path):
    assert not set(make(tmp_path, seed=4)["seed"]) & set(make(whole)["seed"])


def test_a_cancelled_dataset_has_no_manifest_and_resumes(whole, tmp_path, simulated):
    def cancel(done, total):
        if done == 2:
            raise Cancelled

    with pytest.raises(Cancelled):
        make(tmp_path, progress=cancel)
    assert not (tmp_path / "manifest.csv").exists()
    seen = []
    make(tmp_path, progress=lambda *at: seen.append(at))
    assert len(simulated) == 3 and seen == [(2, 3), (3, 3)]
    assert contents(tmp_path) == contents(whole)


def flip_a_byte(path):
    later = path.with_name("run.json").stat().st_mtime + 5
    path.write_bytes(path.read_bytes().replace(b"1", b"2", 1))
    os.utime(path, (later, later))


@pytest.mark.parametrize(
    "harm",
    [
        shutil.rmtree,
        lambda movie: (movie / "labels.ome.tif").unlink(),
        lambda movie: (movie / "run.json").unlink(),
        lambda movie: os.truncate(movie / "run.json", 300),
        lambda movie: os.truncate(movie / "movie.ome.tif", 300),
        lambda movie: flip_a_byte(movie / "tracks.csv"),
    ],
)
def test_only_a_harmed_movie_is_made_again(whole, folder, simulated, harm):
    harm(folder / "movie-000001")
    manifest = make(folder, progress=lambda *at: assert_no_manifest(folder))
    assert simulated == [manifest["seed"][1]]
    assert contents(folder) == contents(whole)


def assert_no_manifest(folder):
    assert not (folder / "manifest.csv").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": 4}, "seed is 3 there and 4 here"),
        (
            {"vary": VARY | {"imaging.snr": (2, 9)}},
            r"imaging\.snr is .* varied from 2.0 to 9.0 here",
        ),
        ({"vary": {}}, r"imaging\.snr is .* there and not varied here"),
        ({"scenario": bdm.load_scenario("cell-3d")}, "other settings: [^]{}[]+$"),
        ({"split": (0.5, 0.5, 0)}, "split is .* there and 0.5, 0.5, 0.0 here"),
        ({"formats": ["heatmap"]}, "formats are .* there and .*heatmap.* here"),
        ({"scenario": small_scenario().with_values({"rules.0.rate_per_s": 1})}, r"rules\.0\.rate"),
    ],
)
def test_other_settings_are_named_and_never_mixed_in(whole, folder, options, message):
    with pytest.raises(bdm.InputError, match=message):
        make(folder, count=4, **options)
    assert contents(folder) == contents(whole)


def test_an_edited_scenario_or_another_order_of_regimes_is_not_mixed_in(folder):
    regimes = dict(reversed(small_scenario().species["a"].items()))
    with pytest.raises(bdm.InputError, match="another order"):
        make(folder, small_scenario().with_values({"species.a": regimes}), count=4)
    edited = small_scenario().with_values({"seed": 4})
    bdm.save_scenario(edited, folder / "scenario.yaml", overwrite=True)
    with pytest.raises(bdm.InputError, match="was edited"):
        make(folder, edited, count=4)


def test_another_release_may_list_a_dataset_but_not_add_to_it(folder, monkeypatch):
    monkeypatch.setattr("napari_bdm.io.record.__version__", "99")
    assert len(make(folder)) == 3
    with pytest.raises(bdm.InputError, match="finish it with that release"):
        make(folder, count=4)


def test_overwriting_removes_the_earlier_movies_and_keeps_the_users_files(folder, tmp_path):
    own = {"notes.txt": b"a", "movie-000000/found.csv": b"b", "movie-000002/found.csv": b"c"}
    for name, data in own.items():
        (folder / name).write_bytes(data)
    make(folder, count=1, seed=4, overwrite=True)
    make(tmp_path / "fresh", count=1, seed=4)
    assert contents(folder) == contents(tmp_path / "fresh") | own | {"movie-000002": False}


def test_what_is_not_ours_is_never_replaced(folder):
    bdm.simulate(small_scenario()).save(folder / "movie-000003")
    before = contents(folder)
    with pytest.raises(bdm.InputError, match="did not save there"):
        make(folder, count=4)
    with pytest.raises(bdm.InputError, match="no saved dataset"):
        make(folder / "movie-000003", overwrite=True)
    with pytest.raises(bdm.InputError, match="no saved run"):
        bdm.simulate(small_scenario()).save(folder, overwrite=True)
    assert contents(folder) == before


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_users_file_with_a_movies_name_stops_the_work_before_any_loss(folder, overwrite):
    (folder / "movie-000003").mkdir()
    (folder / "movie-000003/tracks.csv").write_text("the user's")
    before = contents(folder)
    with pytest.raises(bdm.InputError, match="did not save there"):
        make(folder, count=4, overwrite=overwrite)
    assert contents(folder) == before


def test_a_movie_of_a_newer_format_is_not_taken_for_a_damaged_one(folder):
    record = folder / "movie-000001/run.json"
    record.write_text(record.read_text().replace('"version": 2', '"version": 4'))
    with pytest.raises(bdm.InputError, match="upgrade"):
        make(folder)


def test_a_dataset_is_made_by_one_process_at_a_time(folder):
    with pytest.raises(bdm.InputError, match="being written"):
        make(folder, count=4, progress=lambda *at: make(folder))


def test_too_little_room_or_a_wrong_value_is_found_before_any_writing(tmp_path, monkeypatch):
    wide = {"kind": "normal", "mean": 1, "sd": 2}
    with pytest.raises(bdm.InputError, match=r"movie \d+ \(imaging.snr=-"):
        make(tmp_path / "set", count=50, vary={"imaging.snr": wide})
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(total=9e9, free=1e5))
    with pytest.raises(bdm.InputError, match="the disk has 100 kB free"):
        make(tmp_path / "set", count=10)
    assert not contents(tmp_path)


def test_a_worker_without_the_shared_disk_writes_nothing(tmp_path):
    with pytest.raises(bdm.InputError, match="same shared disk"):
        movies.Movies(tmp_path / "set", "identity", None, []).make(0)
    assert not contents(tmp_path)


def test_a_dataset_of_format_version_1_still_opens(tmp_path, simulated):
    """Never write this folder again: it stands for the datasets that users have."""
    folder = shutil.copytree(VERSION_1, tmp_path / "set")
    manifest = make(folder, str(folder), count=1, vary={"imaging.snr": (2, 10)}, tracks_only=True)
    stored = pd.read_csv(VERSION_1 / "manifest.csv")
    assert not simulated and manifest["sha256 tracks.csv"][0] == stored["sha256 tracks.csv"][0]
    run = bdm.load_run(folder / manifest["folder"][0])
    assert run.scenario.seed == stored["seed"][0]
    assert run.tracks["track_id"].nunique() == stored["tracks"][0]
