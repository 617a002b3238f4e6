import numpy as np
from scipy.io import savemat

from napari_bdm.io.track_files import inspect_tracks
from tests.io.track_samples import SAMPLES, points, unpacked_sample


def inspect(folder, variables, **options):
    savemat(folder / "a.mat", variables)
    return inspect_tracks(folder / "a.mat", **options)


def test_a_matrix_asks_for_its_columns_and_is_counted_from_1_with_notices():
    asked = inspect_tracks(SAMPLES / "matrix.mat")
    reading = inspect_tracks(SAMPLES / "matrix.mat", columns=asked.columns)
    assert (asked.unit, asked.origin, asked.first_frame) == ("pixel", 1, 1)
    assert (asked.questions, reading.doubts) == (("columns",), ("origin", "first_frame"))
    assert points(reading.tracks) == [
        [1, 0, 20, 10],
        [1, 1, 21, 11],
        [2, 0, 50, 40],
        [2, 1, 51, 41],
    ]


def test_version_7_3_gives_structs_and_cells(tmp_path):
    utrack = inspect_tracks(unpacked_sample(tmp_path, "utrack_v73.mat"))
    assert points(utrack.tracks) == [[1, 0, 20, 10], [1, 1, 21, 11], [2, 0, 20, 10], [2, 1, 21, 11]]
    spot_on = inspect_tracks(unpacked_sample(tmp_path, "spoton_v73.mat"))
    assert points(spot_on.tracks) == [[1, 0, 4, 2], [1, 1, 4, 3], [2, 1, 8, 6]]
    assert spot_on.scales == {"pixel_um": 0.5, "interval_s": 0.02}
    cells = unpacked_sample(tmp_path, "cells_v73.mat")
    table = inspect_tracks(cells, columns=inspect_tracks(cells).columns, origin=0).tracks
    assert points(table)[2:4] == [[1, 2, 2.2, 1.2], [2, 1, 6, 5]]


def test_a_struct_may_have_an_element_for_each_track_or_for_each_point(tmp_path):
    def struct(rows, *fields):
        return {"result": {"s": np.array(rows, [(field, object) for field in fields])}}

    by_track = struct([([3, 7], [5, 11], [1, 4], 2), (9, 9, 2, 1)], "x", "y", "frames", "length")
    by_point = struct([(3, 5, 1, 1), (7, 11, 4, 1), (9, 9, 2, 2)], "x", "y", "frame", "id")
    for variables in (by_track, by_point):
        assert points(inspect(tmp_path, variables).tracks) == [
            [1, 0, 4, 2],
            [1, 3, 10, 6],
            [2, 1, 8, 8],
        ]


def test_settings_and_images_beside_a_matrix_are_passed_over(tmp_path):
    others = {"a": 1, "b": 2, "c": 3, "d": 4, "image": np.eye(99), "movie": np.ones((4, 4, 4))}
    matrix = np.arange(20.0).reshape(5, 4)
    assert inspect(tmp_path, others | {"tr": matrix}).questions == ("columns",)
    assert inspect(tmp_path, {"tr": matrix, "raw": matrix}).parts == ("tr", "raw")
    assert "among: a, b, c, d, image" in inspect(tmp_path, others).problem


def test_u_tracks_matrix_is_known_by_its_gaps(tmp_path):
    spot, gap = [3, 5, 2, 9, 0, 0, 0, 0], [np.nan] * 8
    reading = inspect(tmp_path, {"m": np.array([spot + gap + spot, gap + spot + gap])}, slice_um=1)
    assert points(reading.tracks) == [[1, 0, 1, 4, 2], [1, 2, 1, 4, 2], [2, 1, 1, 4, 2]]
    assert (reading.program, reading.notices) == ("u-track", ())
