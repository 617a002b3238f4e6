import sys

import pytest

import napari_bdm as bdm
from napari_bdm.cli.commands import view


@pytest.fixture
def no_display(monkeypatch, tmp_path):
    monkeypatch.setattr(view, "_HAS_OWN_WINDOWS", False)
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def launched(monkeypatch):
    calls = []
    monkeypatch.setattr(view, "_why_no_window", lambda: None)
    monkeypatch.setattr("napari_bdm.plugin.launch.launch", lambda *given: calls.append(given))
    return calls


def test_with_no_display_each_call_saves_a_fresh_folder(cli, no_display, tmp_path, monkeypatch):
    monkeypatch.setattr("napari_bdm.io.scenario_file.DEFAULT_PRESET", "brownian")
    for arguments, name in (((), "brownian-run"), (("view",), "brownian-run-2")):
        outcome = cli(*arguments)
        assert outcome.code == 0 and f"{tmp_path / name}:" in outcome.out
        assert "no display" in outcome.err
        assert bdm.load_run(tmp_path / name).movie.shape == (100, 1, 200, 300)


def test_with_no_display_an_argument_is_pointed_to_simulate(cli, no_display, tmp_path):
    outcome = cli("view", "zones")
    assert outcome.code == 2 and "napari-bdm simulate zones" in outcome.err
    assert not any(tmp_path.iterdir())


def test_a_qt_that_cannot_start_is_explained(cli, no_display, monkeypatch):
    monkeypatch.setenv("DISPLAY", "unused")
    monkeypatch.setenv("QT_QPA_PLATFORM", "no-such-platform")
    outcome = cli("view", "zones")
    assert outcome.code == 2 and "Qt does not start" in outcome.err


def test_without_napari_it_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setattr(view, "_HAS_OWN_WINDOWS", True)
    monkeypatch.delenv("QT_QPA_PLATFORM", raising=False)
    monkeypatch.setitem(sys.modules, "napari", None)
    outcome = cli("view")
    assert outcome.code == 2 and "[all]" in outcome.err


def test_it_opens_the_default_a_file_or_a_run(cli, launched, tmp_path):
    scenario = bdm.load_scenario("brownian").with_values({"acquisition.frames": 2})
    folder = bdm.simulate(scenario).save(tmp_path / "run")
    for arguments in ((), (folder / "scenario.yaml",), (folder,), (folder / "movie.ome.tif",)):
        assert cli("view", *arguments).code == 0
    subjects = [call[0] for call in launched]
    assert subjects[:2] == [bdm.load_scenario("langerin-rab11"), scenario]
    assert [run.scenario for run in subjects[2:]] == [scenario] * 2


def test_a_wrong_name_is_refused_before_any_window(cli, launched):
    outcome = cli("view", "zone")
    assert outcome.code == 2 and "did you mean 'zones'" in outcome.err and not launched
