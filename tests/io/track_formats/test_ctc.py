import numpy as np
import pytest
import tifffile
from pandas.testing import assert_frame_equal

from napari_bdm.errors import InputError, Notice
from napari_bdm.io.movie_formats.ctc import write_ctc_truth
from napari_bdm.io.stack import Stack
from napari_bdm.io.track_files import read_tracks
from napari_bdm.tracks.lineage import lineage_of
from tests.io.track_samples import NO_NOTICES, SCALES, branching_tracks, points


def write(table, folder):
    ids = np.zeros((8, 1, 26, 18), np.uint16)
    ids[table["frame"], 0, table["y"].astype(int), table["x"].astype(int)] = table["track_id"]
    scales = {"voxel_um": (0.16, 0.16), "interval_s": 0.14, "channel_names": ("a",)}
    stack = Stack(frame=ids.__getitem__, shape=ids.shape, dtype=ids.dtype, **scales)
    with pytest.warns(Notice, match="lacks 1 links of merges; track_ids.csv"):
        write_ctc_truth(stack, folder, table)
    return folder / "01_GT/TRA"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("exposed", [False, True])
@pytest.mark.usefixtures("traccuracy")
def test_a_lineage_is_valid_for_traccuracy_and_reads_back_whole(tmp_path, exposed):
    from traccuracy.loaders import load_ctc_data

    table = branching_tracks(exposed).query("track_id != 15 or frame != 6").reset_index(drop=True)
    theirs = load_ctc_data(str(write(table, tmp_path)), run_checks=True)
    assert len(theirs.nodes) == len(table)
    (division,) = theirs.get_divisions()
    children = [theirs.nodes[node]["segmentation_id"] for node in theirs.graph.successors(division)]
    assert (theirs.nodes[division]["y"], sorted(children)) == (8, [15, 20])
    for place in ("", "01_GT", "01_GT/TRA", "01_GT/TRA/man_track.txt"):
        assert_frame_equal(found := read_tracks(tmp_path / place), table)
    assert found.attrs == {"pixel_um": SCALES["pixel_um"]}


def test_without_our_list_a_merge_continues_one_parent(tmp_path):
    (write(branching_tracks(), tmp_path) / "track_ids.csv").unlink()
    with pytest.warns(Notice, match="split or merge"):
        table = read_tracks(tmp_path)
    assert lineage_of(table) == {15: [3], 20: [3]}
    assert table["track_id"].unique().tolist() == [3, 7, 15, 20, 30, 40]


@pytest.fixture
def result(tmp_path):
    """Another program's 3D result, in which the label 9 goes on from 2 after a gap."""
    masks = np.zeros((3, 2, 5, 7), np.uint16)
    masks[0, 0, 1, 2:4], masks[2, :, 3, 6] = 2, 9
    (tmp_path / "01_RES").mkdir()
    for frame, mask in enumerate(masks):
        tifffile.imwrite(tmp_path / f"01_RES/mask{frame:04}.tif", mask)
    (tmp_path / "01_RES/res_track.txt").write_bytes(b"2 0 0 0\r\n9\t2 2 2 \r\n\r\n")
    return tmp_path / "01_RES"


@NO_NOTICES
def test_a_result_is_read_by_its_centroids(result):
    assert points(read_tracks(result.parent)) == [[2, 0, 0, 1, 2.5], [2, 2, 0.5, 3, 6]]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("res_track.txt", b"2 0 0 0\n9 2 2", "line 2 of res_track.txt: write four"),
        ("res_track.txt", b"2 0 0 0\n2 2 2 0", "listed once"),
        ("res_track.txt", b"2 0 0 0\n", "mask0002.tif: it holds the label 9"),
        ("res_track.txt", b"2 0 0 0\n9 2 3 2", "an image of the label 9 is missing"),
        ("res_track.txt", b"2 0 0 0\n9 2 2 4", "parent 4 of label 9"),
        ("res_track.txt", b"2 0 0 0\n9 2 2 2\n5 1 1 0", "label 5 is listed, but is in no image"),
        ("mask0001.tif", b"II*\0", "mask0001.tif: the image is damaged"),
        ("track_ids.csv", b"label,track_id\n2,1\n", "does not fit the labels"),
        ("man_track.txt", b"", "2 sets of tracks"),
    ],
)
def test_files_that_disagree_are_refused(result, name, content, message):
    (result / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_tracks(result)
