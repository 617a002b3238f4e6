"""Programs and files of the released commit keep working. Its own code writes the files."""

import json
import os
import subprocess
import sys

import pytest

import napari_bdm as bdm
from benchmarks.timing import RELEASED, ROOT, source_at
from tests import release_survey
from tests.manual import run_examples

pytestmark = pytest.mark.slow

PAGES = "calibrate compare-trackers datasets describe first-movie formats imaging measures model"
PAGES += " presets track-files ../README"


@pytest.fixture(scope="module")
def release():
    if subprocess.run(["git", "cat-file", "-e", RELEASED], cwd=ROOT).returncode:
        pytest.skip(f"this copy of the project lacks the commit {RELEASED}")
    with source_at(RELEASED, "docs", "README.md") as source:
        yield source.parent


@pytest.fixture(scope="module")
def survey(release):
    command = [sys.executable, "-P", release_survey.__file__, release / "saved"]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(release / "src")}, check=True)
    assert json.loads((release / "saved/brownian/run.json").read_text())["version"] == 1
    return json.loads((release / "saved/survey.json").read_text())


@pytest.mark.parametrize("page", PAGES.split())
def test_the_examples_of_its_manual_run_unchanged(release, page, cli, tmp_path, monkeypatch):
    run_examples(release / f"docs/{page}.md", cli, tmp_path, monkeypatch)


def positional(parameters):
    return [key for key, is_positional, _ in parameters if is_positional]


def test_its_names_parameters_and_flags_remain(survey):
    now = release_survey.surface()
    for kind in ("names", "flags"):
        assert set(survey[kind]) <= set(now[kind])
    for name, old in survey["parameters"].items():
        new = now["parameters"][name]
        assert positional(new)[: len(positional(old))] == positional(old), name
        assert {key for key, *_ in old} <= {key for key, *_ in new}, name
        assert {key for key, _, need in new if need} <= {key for key, _, need in old if need}, name


def test_its_runs_open_whole_and_can_be_simulated_again(survey):
    assert len(survey["runs"]) == 18
    for folder, stored in survey["runs"].items():
        read = release_survey.contents(folder)
        assert {key: read.get(key) for key in stored} == stored, folder
        assert bdm.simulate(f"{folder}/scenario.yaml").movie[0].compute().any()
