import json

import pytest

import napari_bdm as bdm
from napari_bdm.evaluate.tuning import search
from tests.evaluate.runs import tiny_scenario

QUICK = ("--trials", 1, "--seeds", 2, "--workers", 1)
MINE = """
def track(detections, apart, label="x"):
    print("hello")
    return detections.assign(track_id=detections.index, x=detections.x + apart)
"""


@pytest.fixture(autouse=True)
def one_search_movie(monkeypatch):
    monkeypatch.setattr(search, "MOST_SEARCH_MOVIES", 1)


def test_the_winner_in_the_json_is_a_tracker_for_track(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    bdm.save_scenario(tiny_scenario(), "tiny.yaml")
    (tmp_path / "mine.py").write_text(MINE)
    mine = "mine.py:track,apart=-3..0,label=y,sigma_px=1.3,threshold=6"
    outcome = cli("tune", "tiny.yaml", "--tracker", mine, *QUICK, "--trials", 4, "--json")
    data = json.loads(outcome.out, parse_constant=pytest.fail)
    assert data["tracker"] == "mine.py:track,sigma_px=1.3,threshold=6,label=y,apart=0"
    assert data["interval"][0] <= data["hota"] <= data["interval"][1] and "hello" in outcome.err
    bdm.simulate(tiny_scenario()).save("run")
    assert cli("track", "run", "-o", "out.csv", "--tracker", data["tracker"]).code == 0


def test_the_report_has_the_accuracy_the_settings_and_the_lines_to_paste(cli, tmp_path):
    bdm.save_scenario(tiny_scenario(), tmp_path / "tiny.yaml")
    out = cli("tune", tmp_path / "tiny.yaml", "--tracker", "laptrack", *QUICK).out
    for part in ("expect a HOTA of", "--tracker laptrack,sigma_px=", "This tracker", "LapTrack("):
        assert part in out
