import re
from html import escape

import pandas as pd
import pytest

import napari_bdm as bdm
from napari_bdm.evaluate.sweeps import report, study

SHORT = ("sweep", "brownian", "--frames", 4, "--workers", 1)
FIELD = {"acquisition.shape": [110, 160], "cell.high_um": [10, 15]}


@pytest.mark.slow
def test_a_study_gives_a_row_for_each_trial_and_one_page(cli, tmp_path):
    odd = "laptrack,threshold=500"
    outcome = cli(
        *SHORT,
        *(f"--set={key}={value}" for key, value in FIELD.items()),
        *("-o", tmp_path, "--seeds", 2, "--tracker", "laptrack", odd, "math:floor"),
        *("--vary", "imaging.snr=1.5,7", "--vary", "description=<b>$_^$</b>"),
    )
    assert outcome.code == 0 and "math:floor failed on 4 movies" in outcome.err

    results = pd.read_csv(tmp_path / "results.csv").set_index(["imaging.snr", "seed", "tracker"])
    assert len(results) == 12
    assert results.excused_points.notna().sum() == 8
    values = {"acquisition.frames": 4, "imaging.snr": 1.5, **FIELD}
    run = bdm.simulate(bdm.load_scenario("brownian").with_values(values), seed=1)
    alone = bdm.compare(run, "laptrack").table.hota[0]
    assert results.hota[1.5, 1, "laptrack"] == pytest.approx(alone)
    assert results.hota[7, 1, "laptrack"] > alone + 0.2

    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}
    assert "<b>" not in page and escape("<b>$_^$</b>") in page
    assert f"{results.hota[1.5, :, 'laptrack'].mean():.3f} ± " in page
    assert "TypeError" in page


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--vary", "imaging.snr=2,-1"], "--vary imaging.snr=-1"),
        (["--vary", "imaging.srn=2"], "did you mean 'snr'"),
        (["--seeds", 0], "1 or more"),
        (["--seeds", 10**9], "past the limit"),
        (["--species", "spto"], "did you mean 'spot'"),
        (["--tracker", "math:floor", "--seeds", 1], "every trial failed"),
    ],
)
def test_a_wrong_study_writes_nothing(cli, tmp_path, options, message):
    outcome = cli(*SHORT, "-o", tmp_path, *options)
    assert outcome.code == 2 and message in outcome.err
    assert not list(tmp_path.iterdir())


def test_an_earlier_study_is_kept(cli, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    assert "--overwrite" in cli(*SHORT, "-o", tmp_path).err
    assert (tmp_path / "report.html").read_text() == "mine"


@pytest.fixture
def script(tmp_path, monkeypatch):
    """A tracker named by a relative path, and workers that start in another folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    path = tmp_path / "mine.py"
    path.write_text(
        "def link(detections):\n    return detections.assign(track_id=detections.index)"
    )

    def elsewhere(function, items, **_):
        monkeypatch.chdir(tmp_path.parent)
        return ((item, function(item)) for item in items)

    monkeypatch.setattr(study, "run_tasks", elsewhere)
    monkeypatch.setattr(report, "page_of", lambda *_: "")  # Drawing is slow, and tested above.
    return path


def test_a_script_is_found_by_workers_in_another_folder(cli, tmp_path, script):
    outcome = cli(*SHORT, "-o", tmp_path, "--tracker", "mine.py:link", "--linking-only")
    results = pd.read_csv(tmp_path / "results.csv")
    assert outcome.code == 0
    assert results[["tracker", "recall"]].values.tolist() == [["mine.py:link", 1]] * 3


def test_a_script_that_workers_cannot_see_is_explained(cli, tmp_path, script):
    script.write_text(script.read_text() + "\nimport os\nos.remove(__file__)")
    outcome = cli(*SHORT, "-o", tmp_path, "--tracker", "mine.py:link")
    assert outcome.code == 2 and "a worker lacks a tracker" in outcome.err
