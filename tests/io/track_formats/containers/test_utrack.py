import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_matrix

from napari_bdm.errors import InputError, Notice
from napari_bdm.io.track_files import read_tracks, write_tracks
from napari_bdm.io.track_formats.edges import graph_edges
from napari_bdm.tracks.lineage import lineage_of
from tests.io.track_samples import points, saved

GAP = [np.nan] * 8


def spot(x, y, z=0):
    return [x, y, z, 100, 0.1, 0.1, 0, 1]


def mat_file(folder, *tracks):
    fields = [("tracksCoordAmpCG", object), ("seqOfEvents", object)]
    savemat(folder / "a.mat", {"tracksFinal": np.array(list(tracks), fields)[:, None]})
    return folder / "a.mat"


@pytest.mark.parametrize("store", [np.array, lambda rows: csc_matrix(np.nan_to_num(rows))])
def test_origin_first_frame_and_gaps_are_converted(tmp_path, store):
    track = store([spot(3, 5) + GAP + spot(4, 7)]), [[2, 1, 1, np.nan], [4, 2, 1, np.nan]]
    table = read_tracks(mat_file(tmp_path, track))
    assert points(table) == [[1, 1, 4, 2], [1, 3, 6, 3]]
    assert table["amplitude"].tolist() == [100, 100]


def test_each_segment_of_a_split_is_a_track(tmp_path):
    segments = np.array([spot(3, 5, 2) + spot(4, 5, 2), GAP + spot(9, 5, 3)])
    events = [[1, 1, 1, np.nan], [2, 1, 2, 1], [2, 2, 1, np.nan], [2, 2, 2, np.nan]]
    lone = np.array([spot(1, 1, 1)]), [[7, 1, 1, np.nan], [7, 2, 1, np.nan]]
    with pytest.warns(Notice, match="split or merge"):
        table = read_tracks(mat_file(tmp_path, (segments, events), lone))
    assert points(table) == [[1, 0, 1, 4, 2], [1, 1, 1, 4, 3], [2, 1, 2, 4, 8], [3, 6, 0, 0, 0]]
    assert lineage_of(table) == {2: [1]}


@pytest.mark.filterwarnings("ignore::napari_bdm.Notice")
def test_a_segment_that_splits_off_and_merges_back_keeps_its_edges_in_a_geff(tmp_path):
    host = spot(1, 5) + spot(2, 5) + spot(3, 5) + spot(4, 5) + spot(5, 5)
    segments = np.array([host, GAP + spot(2, 8) + spot(3, 8) + GAP + GAP])
    events = [[1, 1, 1, np.nan], [2, 1, 2, 1], [4, 2, 2, 1], [5, 2, 1, np.nan]]
    lone = np.array([spot(1, 1)]), [[7, 1, 1, np.nan], [7, 2, 1, np.nan]]
    table = read_tracks(mat_file(tmp_path, lone, (segments, events)))
    assert lineage_of(table) == {2: [3], 3: [2]}
    ends = table[["track_id", "frame"]].to_numpy()[graph_edges(table)].tolist()
    assert [edge for edge in ends if edge[0][0] != edge[1][0]] == [
        [[2, 0], [3, 1]],
        [[3, 2], [2, 3]],
    ]
    write_tracks(table, tmp_path / "a.geff")
    assert read_tracks(tmp_path / "a.geff").equals(table)


def test_wrong_matlab_files_are_refused(tmp_path):
    path = mat_file(tmp_path, (np.ones((1, 7)), [[1, 1, 1, np.nan]]))
    with pytest.raises(InputError, match=r"tracksFinal\(1\): .*eight numbers"):
        read_tracks(path)
    with pytest.raises(InputError, match="cut short"):
        read_tracks(saved(tmp_path, path.read_bytes()[:-30]))
    with pytest.raises(InputError, match="MATLAB file is damaged"):
        read_tracks(saved(tmp_path, b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400)))
    savemat(path, {"movieInfo": np.ones(3)})
    with pytest.raises(InputError, match="no tracksFinal"):
        read_tracks(path)
