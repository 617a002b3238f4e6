import pandas as pd
import pytest

from napari_bdm.io.csv_parts import parts_of, write_csv_parts
from napari_bdm.io.csv_table import write_csv


@pytest.mark.parametrize("rows", [0, 4, 5])
def test_parts_make_the_same_file_as_the_whole(tmp_path, monkeypatch, rows):
    monkeypatch.setattr("napari_bdm.io.csv_parts.ROWS_PER_PART", 2)
    table = pd.DataFrame({"x": [0.1, 2, 3, 4, 5], "name": ["a", "=b", "c\nd", "e", "f"]})[:rows]
    write_csv(table, tmp_path / "whole.csv")
    assert write_csv_parts(parts_of(table), tmp_path / "parts.csv") == rows
    assert (tmp_path / "parts.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()
    assert len(list(tmp_path.iterdir())) == 2
