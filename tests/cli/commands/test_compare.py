import json

import pandas as pd
import pytest

import napari_bdm as bdm
from tests.evaluate.runs import own_tracks, small_run

SHORT = ("brownian", "--frames", 4)


@pytest.fixture
def noisy_failure(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "mine.py").write_text("def track(movie):\n    print('hello')\n    return 1 / 0\n")
    return f"{tmp_path / 'mine.py'}:track"


def test_json_holds_each_tracker_of_a_saved_run_and_nothing_else(cli, tmp_path, noisy_failure):
    small_run().save(tmp_path / "run")
    bdm.write_tracks(own_tracks(small_run()), tmp_path / "own.xml")
    names = ["trackpy", "laptrack", str(tmp_path / "own.xml"), noisy_failure]
    outcome = cli("compare", tmp_path / "run", "--tracker", *names, "--json")
    data = json.loads(outcome.out, parse_constant=pytest.fail)
    assert outcome.code == 0 and list(data) == names
    assert [data[name]["idf1"] for name in names] == [1, 1, 1, None]
    assert "ZeroDivisionError" in data[noisy_failure]["failure"] and "hello" in outcome.err


def test_a_preset_is_simulated_and_trackpy_and_laptrack_are_the_default(cli, tmp_path):
    outcome = cli("compare", *SHORT, "--linking-only", "-o", tmp_path / "table.csv")
    assert outcome.out.split()[:5] == ["trackpy", "laptrack", "hota", "1.000", "1.000"]
    assert "search_px=" in outcome.out and "This tracker changes none" in outcome.out
    assert pd.read_csv(tmp_path / "table.csv").hota.tolist() == [1, 1]


def test_it_is_an_error_when_every_tracker_fails(cli, noisy_failure):
    outcome = cli("compare", *SHORT, "--tracker", noisy_failure)
    assert outcome.code == 2 and "ZeroDivisionError" in outcome.err


def test_an_unknown_tracker_is_one_message(cli):
    outcome = cli("compare", *SHORT, "--tracker", "laptrak")
    assert (outcome.code, outcome.out) == (2, "") and "did you mean 'laptrack'" in outcome.err
