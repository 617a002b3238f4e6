"""Compressed text, workbooks, Parquet and NumPy files, and what all containers share."""

import bz2
import gzip
import lzma
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat

from napari_bdm.errors import InputError
from napari_bdm.io.track_files import inspect_tracks, read_tracks
from napari_bdm.io.track_formats import raw_tracks
from napari_bdm.io.track_formats.containers import compression
from napari_bdm.io.track_formats.recognition import may_hold_tracks
from tests.io.track_samples import NO_NOTICES, SAMPLES, points, saved, walks

pytestmark = NO_NOTICES
TABLE = walks(1, 300, count=2, frames=3).round(3)
EXPECTED = points(TABLE.rename(columns={"particle": "track_id"}))


def write_hdf5(table, path):
    import h5py

    with h5py.File(path, "w") as file:
        file.create_dataset("tracks", data=table.to_records(index=False), compression="gzip")


def write_zip(table, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", table.to_csv())


def packed_by(module):
    return lambda table, path: path.write_bytes(module.compress(table.to_csv().encode()))


WRITERS = {
    "a.gz": packed_by(gzip),
    "a.bz2": packed_by(bz2),
    "a.xz": packed_by(lzma),
    "a.zip": write_zip,
    "a.xlsx": lambda table, path: table.to_excel(path, startrow=2, startcol=1),
    "a.parquet": lambda table, path: table.set_index("frame").to_parquet(path),
    "a.npy": lambda table, path: np.save(path, table.to_records(index=False)),
    "a.h5": write_hdf5,
    "a.mat": lambda table, path: savemat(path, table.to_dict("list"), do_compression=True),
}
each_container = pytest.mark.parametrize("name", WRITERS)


@each_container
def test_each_container_gives_the_same_table_whatever_its_ending(tmp_path, name):
    WRITERS[name](TABLE, tmp_path / name)
    path = (tmp_path / name).rename(tmp_path / "misleading.txt")
    assert points(read_tracks(path, origin=0)) == EXPECTED


@each_container
@pytest.mark.parametrize(("limit", "value"), [("MAX_BYTES", 12_000), ("MAX_POINTS", 100)])
def test_the_limits_hold_for_the_content(tmp_path, monkeypatch, name, limit, value):
    table = pd.DataFrame({"particle": 1, "frame": 1, "x": 1000.5, "y": np.full(700, 2000.5)})
    WRITERS[name](table[: 700 if limit == "MAX_BYTES" else 101], tmp_path / name)
    monkeypatch.setattr(raw_tracks, limit, 30_000 if name == "a.xlsx" and value > 100 else value)
    assert name == "a.npy" or (tmp_path / name).stat().st_size < raw_tracks.MAX_BYTES
    with pytest.raises(InputError, match="past the limit"):
        read_tracks(tmp_path / name)


@each_container
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    WRITERS[name](TABLE, tmp_path / name)
    whole = (tmp_path / name).read_bytes()
    for length in (20, len(whole) // 2, len(whole) - 9):
        with pytest.raises(InputError):
            read_tracks(saved(tmp_path, whole[:length]))


def test_a_long_text_is_measured_and_then_unpacked_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(compression, "_UNCHECKED_BYTES", 50)
    monkeypatch.setattr(compression, "_BYTES_AT_ONCE", 20)
    WRITERS["a.gz"](TABLE, tmp_path / "a.gz")
    assert points(read_tracks(tmp_path / "a.gz")) == EXPECTED


def test_text_that_parquet_stores_once_counts_in_full(tmp_path, monkeypatch):
    TABLE.assign(note="a" * 5000).to_parquet(tmp_path / "a.parquet", write_statistics=False)
    monkeypatch.setattr(raw_tracks, "MAX_BYTES", 20_000)
    with pytest.raises(InputError, match="past the limit"):
        read_tracks(tmp_path / "a.parquet")


def test_a_stray_cell_in_the_last_corner_of_a_sheet_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD9000"] = "track", 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="9,000 rows and 16,384 columns"):
        read_tracks(tmp_path / "a.xlsx")


def test_a_workbook_has_the_rows_and_columns_of_its_sheet(tmp_path):
    path = tmp_path / "a.xlsx"
    TABLE.to_excel(path, startrow=2, startcol=2, header=False, index=False)
    assert (
        points(read_tracks(path, columns={"track_id": 3, "frame": 4, "x": 5, "y": 6})) == EXPECTED
    )
    TABLE.assign(x=[1, 2, "oops", 4, 5, 6]).to_excel(path, startrow=2)
    with pytest.raises(InputError, match="line 6: x is 'oops'"):
        read_tracks(path)


def test_a_sheet_is_asked_for_only_if_several_hold_tracks(tmp_path):
    pool = pd.concat([TABLE.assign(file="a").eval("x = x + 50"), TABLE.assign(file="b")])
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as book:
        TABLE.groupby("particle").std().drop(columns="frame").to_excel(book, sheet_name="summary")
        TABLE.to_excel(book, sheet_name="one")
    assert points(read_tracks(path)) == EXPECTED
    with pd.ExcelWriter(path, mode="a") as book:
        pool.to_excel(book, sheet_name="two")
    reading = inspect_tracks(path)
    assert (reading.questions, reading.parts) == (("part",), ("one", "two"))
    assert inspect_tracks(path, part="two").parts[2:] == ("two: a", "two: b")
    assert points(read_tracks(path, part="two: b")) == EXPECTED


def test_an_array_of_objects_is_not_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", TABLE.to_numpy(object))
    with pytest.raises(InputError, match="NumPy file"):
        read_tracks(tmp_path / "a.npy")


@pytest.mark.parametrize(
    ("name", "module"), [("table.xlsx", "python_calamine"), ("trackpy.h5", "h5py")]
)
def test_a_missing_reader_names_the_extra(monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    assert may_hold_tracks(SAMPLES / name)
    with pytest.raises(InputError, match=f"{name}.*needs {module}.*'all' extra"):
        read_tracks(SAMPLES / name)
