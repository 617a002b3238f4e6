import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_bdm.errors import InputError
from napari_bdm.io import csv_table
from napari_bdm.io.csv_table import read_own_csv, write_csv

AWKWARD = ["1", "NA", "true", "=1+1", "'=1", "'tis", "-x", "a,b", 'say "hi"', "two\nlines", " µ "]
TEXT = st.sampled_from(AWKWARD) | st.text(min_size=1)


@given(st.lists(st.tuples(st.floats(), st.integers(-(2**63), 2**63 - 1), TEXT), min_size=1))
def test_numbers_and_text_come_back_exactly(tmp_path_factory, rows):
    table = pd.DataFrame(rows, columns=["real", "whole", "=text"])
    path = tmp_path_factory.mktemp("csv") / "table.csv"
    write_csv(table, path)
    pd.testing.assert_frame_equal(read_own_csv(path), table, check_exact=True)


def test_types_survive_whole_floats_and_missing_values(tmp_path):
    table = pd.DataFrame(
        {"y": [1.0, -2.0], "partner": pd.array([None, 3]), "seen": [True, False], "s": [None, "7"]}
    )
    write_csv(table, tmp_path / "a.csv")
    pd.testing.assert_frame_equal(read_own_csv(tmp_path / "a.csv"), table)


def test_pandas_reads_the_same_across_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_table, "_ROWS_AT_ONCE", 7)
    table = pd.DataFrame({"x": np.random.default_rng(0).normal(size=20), "kind": list("ab") * 10})
    write_csv(table.astype({"kind": "category"}), tmp_path / "a.csv")
    read = pd.read_csv(tmp_path / "a.csv")
    pd.testing.assert_frame_equal(read, table, rtol=1e-12)


def test_no_text_reaches_a_spreadsheet_as_a_formula(tmp_path):
    write_csv(pd.DataFrame({"@name": ["=cmd()", "+1", "-1", "\tx"]}), tmp_path / "a.csv")
    rows = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    assert [row[0][0] for row in rows] == ["'"] * 5


def test_a_cut_file_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("a,b,c\n1,2,3\n4,5")
    with pytest.raises(InputError, match="cut short"):
        read_own_csv(tmp_path / "a.csv")
