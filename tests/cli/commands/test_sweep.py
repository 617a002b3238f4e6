import re
from html import escape

import pandas as pd
import pytest

import napari_bdm as bdm

SHORT = ("sweep", "brownian", "--set", "acquisition.frames=4", "--workers", 1)


def test_a_study_gives_a_row_for_each_trial_and_one_page(cli, tmp_path):
    odd = "laptrack,threshold=500"
    outcome = cli(
        *SHORT,
        *("-o", tmp_path, "--seeds", 2, "--tracker", "laptrack", odd, "math:floor"),
        *("--vary", "imaging.snr=1.5,7", "--vary", "description=<b>$_^$</b>"),
    )
    assert outcome.code == 0 and "math:floor failed on 4 movies" in outcome.err

    results = pd.read_csv(tmp_path / "results.csv").set_index(["imaging.snr", "seed", "tracker"])
    assert len(results) == 12
    values = {"acquisition.frames": 4, "imaging.snr": 1.5}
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
