import pytest

import napari_bdm as bdm
from napari_bdm.run.formats import FORMATS
from tests.saving_support import contents, same


def test_the_options_reach_the_saved_run(cli, tmp_path):
    options = "--seed", 5, "--frames", 2, "--set", "imaging.snr=4", "--format", "isbi"
    outcome = cli("simulate", "brownian", "-o", tmp_path, *options, "--format", "Clean")
    values = {"seed": 5, "acquisition.frames": 2, "imaging.snr": 4}
    expected = bdm.simulate(bdm.load_scenario("brownian").with_values(values))
    assert same(bdm.load_run(tmp_path).clean, expected.clean)
    assert (tmp_path / "tracks.isbi.xml").is_file()
    count = expected.tracks["track_id"].nunique()
    assert outcome.out.startswith(f"{tmp_path}: 2 frames, {count} tracks, seed 5, ")


def test_a_run_is_replaced_only_on_request_and_may_be_its_own_scenario(cli, tmp_path):
    options = "-o", tmp_path, "--frames", 2, "--tracks-only"
    cli("simulate", "brownian", *options)
    refused = cli("simulate", tmp_path, *options, "--seed", 1)
    assert refused.code == 2 and "--overwrite" in refused.err
    assert cli("simulate", tmp_path, *options, "--seed", 1, "--overwrite").code == 0
    assert bdm.load_run(tmp_path).scenario.seed == 1 and not bdm.load_run(tmp_path).has_movie


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--frames", 0], "acquisition.frames"),
        (["--format", "zarr"], "did you mean 'ome-zarr'"),
        (["--frames", 10**6, "--set", "acquisition.shape=[2000, 3000]"], "limit of 1.0 TB"),
        (["--frames", 10**6, "--format", "ctc"], "limit of 500,000"),
    ],
)
def test_a_mistake_is_refused_before_simulating(cli, tmp_path, monkeypatch, options, message):
    monkeypatch.delattr("napari_bdm.run.simulation.run_engine")
    outcome = cli("simulate", "brownian", "-o", tmp_path / "run", *options)
    assert (outcome.code, outcome.out) == (2, "") and message in outcome.err
    assert not contents(tmp_path)


def test_the_help_names_every_format(cli):
    text = "".join(cli("simulate", "--help").out.split())
    assert [name for name in FORMATS if name not in text] == []
