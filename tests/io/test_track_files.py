import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_bdm.errors import InputError, Notice
from napari_bdm.io import csv_table, track_files
from napari_bdm.io.track_files import read_tracks, write_tracks
from napari_bdm.io.track_formats import raw_tracks as found
from napari_bdm.io.track_formats import xml_elements
from napari_bdm.io.track_formats.recognition import looks_like_tracks
from tests.io.track_samples import NO_NOTICES, SCALES, cases, points, run_folder, saved, tracks

pytestmark = NO_NOTICES
NAMES = {"csv": "a.csv", "isbi": "a.xml", "trackmate": "a.trackmate.xml", "geff": "a.geff"}
each_format = pytest.mark.parametrize("name", NAMES.values())


@each_format
@pytest.mark.parametrize("case", cases())
def test_what_we_write_reads_back_the_same(tmp_path, name, case):
    table = cases()[case]
    write_tracks(table, tmp_path / name)
    read = read_tracks(tmp_path / name)
    if name == NAMES["isbi"]:
        table = table.filter(["track_id", "frame", "z", "y", "x"])
    pd.testing.assert_frame_equal(read, table, rtol=1e-14, check_dtype=len(table) > 0)
    assert read.attrs == (table.attrs if name in (NAMES["trackmate"], NAMES["geff"]) else {})


@each_format
@settings(max_examples=8)
@given(
    st.dictionaries(
        st.tuples(st.integers(0, 5), st.integers(0, 6)),
        st.tuples(st.floats(-1e4, 1e4), st.floats(-1e4, 1e4)),
        min_size=1,
    )
)
def test_any_tracks_read_back_the_same(tmp_path_factory, name, scene):
    rows = [[*key, *position] for key, position in scene.items()]
    path = tmp_path_factory.mktemp("tracks") / name
    write_tracks(pd.DataFrame(rows, columns=["track_id", "frame", "y", "x"]), path, pixel_um=0.3)
    np.testing.assert_allclose(read_tracks(path), sorted(rows), rtol=1e-14, atol=1e-300)


@each_format
def test_batches_leave_no_seam(tmp_path, name, monkeypatch):
    monkeypatch.setattr(csv_table, "_ROWS_AT_ONCE", 2)
    monkeypatch.setattr(xml_elements, "_BYTES_AT_ONCE", 100)
    write_tracks(tracks(), tmp_path / name)
    assert points(read_tracks(tmp_path / name)) == points(tracks())


@each_format
def test_a_runs_scales_move_no_point_of_a_file_in_pixels(tmp_path, name):
    table = tracks(3)
    table.attrs = {}
    write_tracks(table, tmp_path / name)
    read = read_tracks(tmp_path / name, pixel_um=0.2, slice_um=3, interval_s=0.5)
    assert points(read) == points(table)
    assert read.attrs == {"pixel_um": 0.2, "slice_um": 3, "interval_s": 0.5}


@each_format
def test_the_format_is_told_by_content(tmp_path, name):
    write_tracks(tracks(), tmp_path / name)
    path = (tmp_path / name).rename(tmp_path / "misleading.mat")
    assert looks_like_tracks(path)
    assert points(read_tracks(path)) == points(tracks())


@each_format
def test_an_earlier_result_is_replaced_only_on_request(tmp_path, name):
    write_tracks(tracks(), tmp_path / name)
    with pytest.raises(InputError, match="--overwrite"):
        write_tracks(tracks()[:1], tmp_path / name)
    write_tracks(tracks()[:2], tmp_path / name, overwrite=True)
    assert len(read_tracks(tmp_path / name)) == 2
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("format", ["isbi", "trackmate", "geff"])
def test_a_full_disk_leaves_the_earlier_result_and_nothing_else(tmp_path, format, monkeypatch):
    path = tmp_path / NAMES[format]
    write_tracks(tracks(), path)
    write = getattr(track_files, f"write_{format}")

    def write_and_fail(*arguments):
        write(*arguments)
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(track_files, f"write_{format}", write_and_fail)
    with pytest.raises(InputError, match="No space left"):
        write_tracks(tracks()[:1], path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path]
    assert points(read_tracks(path)) == points(tracks())


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.txt", {}, "--format"),
        ("a.xml", {"format": "trakmate"}, "did you mean 'trackmate'"),
        ("a.geff", {"pixel_um": 0}, "--pixel-um .* above 0"),
    ],
)
def test_wrong_options_for_writing_are_named(tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        write_tracks(tracks(), tmp_path / name, **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"PK\x03\x04...", "cannot be unpacked"),
        (b"\x80\x04\x95...", "a pickle"),
        (b"II*\0....", "an image"),
        (bytes(range(256)), "not a track file"),
        ("<html><body/></html>", "XML holds no tracks"),
    ],
)
def test_a_wrong_file_is_called_what_it_is(tmp_path, content, message):
    path = saved(tmp_path, content)
    assert not looks_like_tracks(path)
    with pytest.raises(InputError, match=f"tracks.txt.*{message}"):
        read_tracks(path)


def test_a_missing_file_and_a_plain_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*gone\.csv"):
        read_tracks(tmp_path / "gone.csv")
    with pytest.raises(InputError, match="neither a saved run nor a GEFF"):
        read_tracks(tmp_path)


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(found, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="past the limit"):
        read_tracks(saved(tmp_path, bytes(11)))


@each_format
def test_too_many_points_are_refused(tmp_path, name, monkeypatch):
    write_tracks(tracks(), tmp_path / name)
    monkeypatch.setattr(found, "MAX_POINTS", 5)
    with pytest.raises(InputError, match="limit of 5 points"):
        read_tracks(tmp_path / name)


@pytest.mark.parametrize("name", ["a.csv", "a.xml", "a.trackmate.xml"])
def test_damage_anywhere_gives_a_table_or_a_message(tmp_path, name):
    write_tracks(tracks(), tmp_path / name)
    whole, rng, refused = (tmp_path / name).read_bytes(), np.random.default_rng(0), 0
    for place in rng.integers(0, len(whole), 30):
        patch = bytes([rng.choice(list(b'",\n<-e9 \xb5'))])
        with warnings.catch_warnings(action="ignore", category=Notice):
            try:
                read_tracks(saved(tmp_path, whole[:place] + patch + whole[place + 1 :]))
            except InputError:
                refused += 1
    assert refused > 3


@pytest.mark.parametrize("name", ["", "tracks.csv"])
def test_a_saved_run_gives_its_tracks_and_scales(tmp_path, name):
    table = tracks().assign(z_um=0.3, channel="1")
    read = read_tracks(run_folder(tmp_path, table) / name, unit="um", first_frame=1, origin=1)
    pd.testing.assert_frame_equal(read, table, check_exact=True)
    assert read.attrs == SCALES


def test_a_saved_stack_keeps_a_z_of_zeros(tmp_path):
    run_folder(tmp_path, tracks(3).assign(z=0.0), "{shape: [1, 20, 50], slice_um: 2}")
    read = read_tracks(tmp_path)
    assert (read["z"].tolist(), read.attrs["slice_um"]) == ([0] * 6, 2)


def test_a_run_from_a_newer_program_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"scenario\.yaml.*version is 99.*upgrade"):
        read_tracks(run_folder(tmp_path, tracks(), version=99))


@pytest.mark.parametrize("format", ["isbi", "trackmate", "geff"])
def test_points_that_the_movie_does_not_show_are_noticed(tmp_path, format):
    with pytest.warns(Notice, match=f"1 of its points are not visible.*--format {format}"):
        write_tracks(tracks(), tmp_path / NAMES[format])
