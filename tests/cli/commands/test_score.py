import json

import pandas as pd
import pytest

import napari_bdm as bdm
from tests.evaluate.runs import own_tracks, small_run


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("score") / "run"
    small_run().save(folder)
    return folder


@pytest.fixture
def tracks():
    return own_tracks(small_run())


def test_json_has_the_scores_at_the_top_and_null_for_undefined(cli, saved, tracks, tmp_path):
    bdm.write_tracks(tracks.assign(x=tracks.x + 900), tmp_path / "far.csv")
    outcome = cli("score", saved, tmp_path / "far.csv", "--json", "--gate", 3)
    data = json.loads(outcome.out, parse_constant=pytest.fail)
    assert {"alpha", "beta", "jsc", "jsc_theta", "hota", "idf1"} < set(data)
    assert (data["rmse"], data["mota"], data["gate"]) == (None, -1, 3)


def test_the_run_converts_a_result_in_micrometres(cli, saved, tracks, tmp_path):
    tracks.assign(y=tracks.y * 0.1, x=tracks.x * 0.1).to_csv(tmp_path / "um.csv", index=False)
    assert "--pixel-um" in cli("score", saved, tmp_path / "um.csv").err
    outcome = cli("score", saved, tmp_path / "um.csv", "--unit", "um", "--json")
    assert json.loads(outcome.out)["alpha"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("spoil", "mend"),
    [
        (lambda t: t.assign(frame=t.frame + 1), ["--first-frame", 1]),
        (lambda t: t.assign(y=t.y + 0.5, x=t.x + 0.5), ["--origin", 0.5]),
        (lambda t: t.assign(y=t.x, x=t.y), ["--column", "x=y", "--column", "y=x"]),
    ],
)
def test_an_option_mends_each_fault_that_a_notice_names(cli, tracks, tmp_path, spoil, mend):
    files = tmp_path / "truth.xml", tmp_path / "result.csv"
    bdm.write_tracks(tracks, files[0])
    spoil(tracks).to_csv(files[1], index=False)
    assert "far better" in cli("score", *files).err
    outcome = cli("score", *files, *mend, "--json")
    assert json.loads(outcome.out)["alpha"] == pytest.approx(1)
    assert "far better" not in outcome.err


def test_the_table_is_printed_and_the_errors_saved(cli, saved, tracks, tmp_path):
    bdm.write_tracks(tracks.iloc[1:], tmp_path / "result.csv")
    arguments = "score", saved, tmp_path / "result.csv", "--errors", tmp_path / "errors.csv"
    lines = [line.split()[:2] for line in cli(*arguments).out.splitlines()]
    assert ["misses", "1"] in lines and ["regime", "brownian"] in lines
    assert pd.read_csv(tmp_path / "errors.csv").error.tolist() == ["miss"]
    assert "--overwrite" in cli(*arguments).err


def test_a_missing_file_is_one_message(cli, saved):
    outcome = cli("score", saved, "absent.csv")
    assert (outcome.code, outcome.out) == (2, "") and "absent.csv" in outcome.err
