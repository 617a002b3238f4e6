"""Files written by real tracking programs, with the counts that their SOURCES.txt gives."""

import numpy as np
import pandas as pd
import pytest

from napari_bdm.io.track_files import inspect_tracks, read_tracks
from napari_bdm.tracks.lineage import lineage_of

pytestmark = pytest.mark.filterwarnings("ignore::napari_bdm.errors.Notice")


@pytest.fixture
def read(real_data):
    return lambda name: read_tracks(real_data / "tracks" / name, pixel_um=1, slice_um=1)


@pytest.mark.parametrize(
    ("name", "tracks", "points", "frames", "with_gaps"),
    [
        ("trackmate7_spots_4headers.csv", 9, 1372, (0, 180), 8),
        ("trackmate_tracks_export.xml", 458, 4435, (0, 10), 17),
        ("isbi_from_trackmate.xml", 6, 156, (0, 49), 1),
        ("icy_tracks.xml", 16, 237, (0, 49), 0),
        ("mosaic_tab_separated.csv", 6, 181, (0, 49), 2),
        ("imaris_position.csv", 154, 7436, (0, 77), 90),
        ("napari_tracks_reader.csv", 2, 29, (9, 26), 0),
        # Two tracks, and each of two splits adds two.
        ("trackmate_full_splits.xml", 6, 84, (0, 49), 1),
        ("pycellin_FakeTracks.geff", 6, 84, (0, 49), 1),
    ],
)
def test_counts(read, name, tracks, points, frames, with_gaps):
    table = read(name)
    assert (table["track_id"].nunique(), len(table)) == (tracks, points)
    assert (table["frame"].min(), table["frame"].max()) == frames
    steps = table.groupby("track_id")["frame"].diff()
    assert table.loc[steps > 1, "track_id"].nunique() == with_gaps
    assert ("z" in table) == name.startswith("imaris")


@pytest.mark.parametrize(
    ("name", "program", "tracks", "points"),
    [
        ("spoton_trackedPar.mat", "Spot-On", 4221, 9102),
        ("spoton_standard.csv", "Spot-On", 3151, 9383),
        ("swift_thunderstorm.csv", "ThunderSTORM", 3552, 12465),
        ("mtrackj.mdf", "MTrackJ", 2, 109),
        ("icy_export.xls", "Icy", 8, 155),
        ("pandas_trackpy.h5", None, 23, 46),
        ("celldetective.csv", "btrack", 1, 6),
    ],
)
def test_programs_are_recognised(real_data, name, program, tracks, points):
    reading = inspect_tracks(real_data / "tracks" / name, pixel_um=0.2)
    assert reading.program == program
    assert (reading.tracks["track_id"].nunique(), len(reading.tracks)) == (tracks, points)


def test_the_suggested_columns_of_a_matlab_matrix_are_right(real_data):
    path = real_data / "tracks" / "matlab_matrix.mat"
    table = read_tracks(path, columns=inspect_tracks(path).columns)
    assert (table["track_id"].nunique(), len(table), table["frame"].min()) == (29, 31418, 0)


def test_spot_ons_sample_has_its_diffusion_coefficient(real_data):
    table = read_tracks(real_data / "tracks" / "spoton_standard.csv", pixel_um=0.16)
    msd = []
    for lag in (1, 2):
        moves = table.groupby("track_id")[["frame", "y", "x"]].diff(lag).query(f"frame == {lag}")
        msd.append((moves["y"] ** 2 + moves["x"] ** 2).mean() * 0.16**2)
    assert (msd[1] - msd[0]) / 4 / table.attrs["interval_s"] == pytest.approx(0.62, rel=0.15)


@pytest.mark.parametrize(
    ("name", "links"),
    [("trackmate_full_splits.xml", 4), ("pycellin_FakeTracks.geff", 4), ("icy_tracks.xml", 11)],
)
def test_each_link_leads_from_the_end_of_a_track_to_a_start_nearby(read, name, links):
    table = read(name)
    tracks = table.groupby("track_id")[["frame", "y", "x"]]
    pairs = [(parent, child) for child, own in lineage_of(table).items() for parent in own]
    steps = np.array([tracks.first().loc[c] - tracks.last().loc[p] for p, c in pairs])
    assert len(steps) == links
    assert (steps[:, 0] > 0).all() and np.hypot(*steps[:, 1:].T).max() < 20


def test_trackpy_and_napari_saved_the_same_tracks(read):
    linked, saved = read("trackpy_filter_stubs.csv"), read("napari_points.csv")
    assert (linked["track_id"].nunique(), len(linked)) == (83, 1370)
    pd.testing.assert_frame_equal(linked[saved.columns], saved)


@pytest.mark.parametrize(
    "name",
    [
        "mosaic_tab_separated.csv",
        "trackmate_full_splits.xml",
        "pycellin_FakeTracks.geff",
        "icy_export.xls",
    ],
)
def test_programs_that_tracked_one_movie_agree_on_axes_origin_and_frames(read, name):
    pairs = read("isbi_from_trackmate.xml").merge(read(name), on="frame")
    offsets = pairs[["y_x", "x_x"]].to_numpy() - pairs[["y_y", "x_y"]].to_numpy()
    near = offsets[np.hypot(*offsets.T) < 2]
    assert len(near) > 40
    assert np.abs(np.median(near, axis=0)).max() < 0.25


def test_the_papers_tracks_need_no_options(real_data, recwarn):
    table = read_tracks(real_data / "rab11" / "data-Rab11.csv")
    assert not recwarn.list
    assert (table["track_id"].nunique(), len(table)) == (551, 26_716)
    assert (table["frame"].min(), table["frame"].max()) == (0, 1198)
    present = (table["regime"].value_counts() / 1199).round(2).to_dict()
    assert present == {"brownian": 13.17, "superdiffusive": 0.69, "subdiffusive": 8.42}
    assert table["Amplitude"].dtype == float
