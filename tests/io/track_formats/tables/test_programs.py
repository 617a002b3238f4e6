"""Each program's file, read with no option but a pixel size."""

import re

import numpy as np
import pytest

from napari_bdm.io.track_files import inspect_tracks, write_tracks
from napari_bdm.io.track_formats.recognition import looks_like_tracks
from napari_bdm.tracks.lineage import lineage_of
from tests.io.track_samples import SAMPLES, points, saved

TWO = [[0, 20, 10], [1, 21, 11], [0, 50, 40], [1, 51, 41]]
PALMTRACER = """Width\tHeight\tPixel_Size(um)\tFrame_Duration(s)
329\t158\t0.106\t0.02
Track\tPlane\tCentroidX(px)\tCentroidY(px)\tCentroidZ(um)\tid
5\t1\t2\t4\t0\t43
5\t4\t6\t10\t0\t44
"""
ICY = """,,,,,,
track #,5.0,,,,,
,,t,x,y,z,virtual
,,0.0,2,4,0,0
,,1.0,3,6,0,1
,,3.0,6,10,0,0
"""
MTRACKJ = """MTrackJ 1.5.1 Data File
Assembly 1
Cluster 1
Track 1
Point 1 2 4 1.0 1.0 1.0
Cluster 2
Track 1 FF0000 true
Point 1 6 10 2.5 4.0 1.0
End of MTrackJ Data File
"""


@pytest.mark.parametrize(
    ("name", "program", "expected", "doubts"),
    [
        ("table.xlsx", None, TWO, ()),
        ("table.csv.gz", None, TWO, ()),
        ("table.parquet", None, TWO, ()),
        ("trackpy.h5", None, TWO, ()),
        ("cellprofiler.csv", "CellProfiler", TWO, ()),
        ("utrack_other_name.mat", "u-track", TWO[:2], ()),
        ("utrack_matrix.mat", "u-track", TWO[:2], ()),
        ("row_col.txt", None, TWO[:2], ()),
        ("pixels_beside_um.csv", None, TWO[:2], ()),
        (
            "spoton_trackedPar.mat",
            "Spot-On",
            [[0, 16, 8], [1, 16.5, 8.5], [0, 21, 13], [1, 21.5, 13.5]],
            (),
        ),
        ("mtrackj.mdf", "MTrackJ", [[0, 20, 10], [1, 24, 13], [1, 60, 50], [2, 62, 51]], ()),
        (
            "manual_tracking.csv",
            "Manual Tracking",
            [[0, 20, 10], [1, 24, 13], [0, 60, 50], [1, 62, 50]],
            (),
        ),
        ("andi.csv", "AnDi", [[0, 20.5, 10.5], [1, 21.5, 11.5], *TWO[2:]], ()),
        ("imaris_birth.csv", "Imaris", [[0, 100, 50], [1, 100, 55], [2, 100, 60]], ("interval_s",)),
        ("not_mosaic.csv", None, [[1, 20, 10], [2, 21, 11], [3, 22, 12]], ("slice_um", "origin")),
        *(
            (name, None, [[0, 20.5, 10.5], [1, 21.5, 11.5], [0, 40, 30], [1, 41, 31]], ("unit",))
            for name in ("semicolon_header.csv", "semicolon_header_comma.csv")
        ),
    ],
)
def test_a_sample_gives_its_points(name, program, expected, doubts):
    reading = inspect_tracks(SAMPLES / name, pixel_um=0.2)
    assert (reading.program, reading.doubts) == (program, doubts)
    assert [point[1:] for point in points(reading.tracks)] == expected
    assert reading.tracks["track_id"].nunique() == 1 + (len(expected) == 4)
    assert looks_like_tracks(SAMPLES / name)


@pytest.mark.parametrize(
    ("text", "program"),
    [
        (PALMTRACER, "PALMTracer"),
        (ICY, "Icy"),
        (ICY.replace(",", ";").replace(".", ","), "Icy"),
        ("Track n,Slice n,X,Y\n5,1,2,4\n5,4,6,10", "Manual Tracking"),
        (
            "id,frame,x [px],y [px],intensity [photon],track\n1,1,2.5,4.5,9,5\n2,4,6.5,10.5,9,5",
            "ThunderSTORM",
        ),
        (
            "frame,labelimageId,trackId,Center_of_the_object_0,Center_of_the_object_1\n0,1,5,2,4\n3,1,5,6,10",
            "ilastik",
        ),
        (
            "Image,Cells,Cells,Cells\nImageNumber,AreaShape_Center_X,AreaShape_Center_Y,TrackObjects_Label\n1,2,4,5\n4,6,10,5",
            "CellProfiler",
        ),
        (",frame,t,trajectory,x,y\n0,0,0,5,1,2\n1,3,0.6,5,3,5", "Spot-On"),
        ("Track N,Timepoint (sec),X,Y\n5,0,2,4\n5,0.6,6,10", None),
    ],
)
def test_conventions_are_applied_once(tmp_path, text, program):
    options = {"pixel_um": 0.5, "interval_s": 0.2}
    reading = inspect_tracks(saved(tmp_path, text), **options)
    assert (reading.program, points(reading.tracks)) == (program, [[5, 0, 4, 2], [5, 3, 10, 6]])
    write_tracks(reading.tracks, tmp_path / "ours.csv")
    assert points(inspect_tracks(tmp_path / "ours.csv", **options).tracks) == points(reading.tracks)


def test_a_file_is_not_asked_for_the_scales_that_it_states(tmp_path):
    assert inspect_tracks(saved(tmp_path, PALMTRACER)).scales == {
        "pixel_um": 0.106,
        "interval_s": 0.02,
    }
    assert inspect_tracks(SAMPLES / "pixels_beside_um.csv").tracks.attrs == {"pixel_um": 0.2}
    assert inspect_tracks(SAMPLES / "imaris_birth.csv", pixel_um=1).scales["interval_s"] == 30
    same = inspect_tracks(saved(tmp_path, "track,frame,x,y,x_um,y_um\n5,0,2,4,2,4\n5,1,3,5,3,5"))
    assert (same.unit, same.questions) == ("um", ("pixel_um",))


@pytest.mark.parametrize(
    ("name", "options", "scales"),
    [
        ("spoton_um.csv", {}, {"interval_s": 0.02}),
        ("btrack_dummy_z.csv", {"slice_um": 0.16}, {"slice_um": 0.16}),
    ],
)
def test_the_diffusion_coefficient_survives(name, options, scales):
    table = inspect_tracks(SAMPLES / name, pixel_um=0.16, **options).tracks
    assert "z" not in table and table.attrs == {"pixel_um": 0.16} | scales
    steps = table.groupby("track_id")[["frame", "y", "x"]].diff().query("frame == 1")
    moves = steps[["y", "x"]] * 0.16
    # The covariance of successive steps cancels the localisation error.
    terms = (moves**2 / 2 + moves * moves.groupby(table["track_id"]).shift()).mean(axis=1) / 0.02
    # The median of 120 tracks with log-normal coefficients has a standard error of about 12%.
    assert terms.groupby(table["track_id"]).mean().median() == pytest.approx(0.1, rel=0.36)


def test_thunderstorm_agrees_with_the_truth():
    found = inspect_tracks(SAMPLES / "result_thunderstorm_swift.csv", pixel_um=0.1)
    truth = inspect_tracks(SAMPLES / "truth.csv").tracks
    assert (found.origin, found.first_frame, found.notices) == (0.5, 1, ())
    np.testing.assert_allclose(points(found.tracks), points(truth), atol=1e-3)


def test_a_frame_0_overrules_a_program_that_counts_from_1(tmp_path):
    reading = inspect_tracks(saved(tmp_path, "Track n,Slice n,X,Y\n5,0,2,4\n5,3,6,10"))
    assert (reading.first_frame, reading.tracks["frame"].tolist()) == (0, [0, 3])
    assert "frame 0" in reading.notices[0]


def test_a_column_of_parents_becomes_the_lineage(tmp_path):
    assert lineage_of(inspect_tracks(SAMPLES / "ultrack.csv").tracks) == {2: [1], 3: [1]}
    btrack = "ID t x y parent root dummy\n1 0 2 4 1 1 False\n2 1 3 4 1 1 False\n2 2 9 9 1 1 False"
    assert lineage_of(inspect_tracks(saved(tmp_path, btrack)).tracks) == {2: [1]}


def test_mtrackj_counts_slices_from_1_and_tracks_anew_in_each_cluster(tmp_path):
    table = inspect_tracks(saved(tmp_path, MTRACKJ)).tracks
    assert points(table) == [[1, 0, 0, 4, 2], [2, 3, 1.5, 10, 6]]
    assert "cut short" in inspect_tracks(saved(tmp_path, MTRACKJ[:-25])).problem
    assert "line 8" in inspect_tracks(saved(tmp_path, MTRACKJ.replace("6 10", "6"))).problem


@pytest.mark.parametrize(
    ("name", "problem", "questions"),
    [
        ("trackmate_tracks_table.csv", "TrackMate's tracks table.*give the spots table", ()),
        ("trackmate_no_unit_row.csv", "give the unit: pixel", ("unit",)),
        ("class_label_as_id.csv", "no column of track ids .label repeats", ("columns",)),
    ],
)
def test_a_sample_is_questioned(name, problem, questions):
    reading = inspect_tracks(SAMPLES / name)
    assert (reading.tracks, reading.questions) == (None, questions)
    assert re.search(problem, reading.problem)


def test_times_that_hold_a_word_give_no_interval_and_say_so(tmp_path):
    text = ",frame,t,trajectory,x,y\n0,0,0,5,1,2\n1,3,late,5,3,5"
    reading = inspect_tracks(saved(tmp_path, text), pixel_um=0.5)
    assert points(reading.tracks) == [[5, 0, 4, 2], [5, 3, 10, 6]]
    assert "t is not all numbers, so it gives no frame interval" in reading.notices
