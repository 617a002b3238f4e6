import pickle

import h5py
import numpy as np
import pytest

from napari_bdm.io.track_files import inspect_tracks
from napari_bdm.tracks.lineage import lineage_of
from tests.io.track_samples import points, unpacked_sample

EXPECTED = [[3, 0, 20, 10], [3, 1, 21, 11.5], [8, 0, 50, 40], [8, 2, 52, 41]]


@pytest.fixture
def path(tmp_path):
    return unpacked_sample(tmp_path, "pandas_formats.h5")


def test_each_of_pandas_formats_gives_the_table(path):
    parts = inspect_tracks(path).parts
    assert len(parts) == 7
    for part in parts:
        reading = inspect_tracks(path, part=part)
        assert points(reading.tracks) == EXPECTED
        if part.startswith("table"):
            assert reading.tracks["kind"].tolist() == list("aabb")
        else:
            assert "pickle, which could run code: kind" in reading.notices[0]


def test_the_frames_of_trackpys_store_are_joined(tmp_path):
    assert points(inspect_tracks(unpacked_sample(tmp_path, "trackpy_store.h5")).tracks) == EXPECTED


def test_no_pickle_in_the_file_is_run(path, tmp_path):
    marker = tmp_path / "was run"
    payload = b"cos\nmkdir\n(V%s\ntR." % marker.as_posix().encode()
    with h5py.File(path, "r+") as file:
        for name in ("fixed", "fixed/axis0", "fixed/axis1", "table", "table/table"):
            for key in ("name", "info", "non_index_axes", "TITLE"):
                file[name].attrs[key] = np.bytes_(payload)
        (objects,) = (one for one in file["fixed"].values() if one.dtype == object)
        objects[0] = np.frombuffer(payload, np.uint8)
    for part in ("fixed", "table"):
        assert points(inspect_tracks(path, part=part).tracks) == EXPECTED
    assert not marker.exists()
    pickle.loads(payload)
    assert marker.exists()


def test_no_other_file_is_read(path, tmp_path):
    np.ones((4, 4)).tofile(tmp_path / "other.bin")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["linked"] = h5py.ExternalLink(path, "fixed")
        file["circle"] = file["/"]
        file.create_dataset("a", (4, 4), float, external=[(tmp_path / "other.bin", 0, 128)])
    assert "stored in other files" in inspect_tracks(tmp_path / "a.h5").problem


def test_a_table_is_refused_by_the_shape_that_it_declares(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("a", (10**10, 4), float, chunks=(100, 4))
    assert "limit of 20,000,000 points" in inspect_tracks(tmp_path / "a.h5").problem


def test_btracks_dummies_become_gaps_and_its_parents_the_lineage(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["objects/obj_type_1/coords"] = [[0, 2, 4, 0, 0], [3, 9, 8, 0, 0], [2, 6, 10, 0, 0.0]]
        tracks = file.create_group("tracks/obj_type_1")
        tracks["tracks"], tracks["map"] = [0, -1, 2, 1], [[0, 3], [3, 4]]
        tracks["dummies"] = [[1, 4, 7, 0.001, 1]]
        tracks["LBEPR"] = [[5, 0, 2, 5, 5, 0], [6, 3, 3, 5, 5, 1]]
    table = inspect_tracks(tmp_path / "a.h5").tracks
    assert points(table) == [[5, 0, 4, 2], [5, 2, 10, 6], [6, 3, 8, 9]]
    assert lineage_of(table) == {6: [5]}
