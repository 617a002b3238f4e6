import subprocess
import sys

import pytest

import napari_bdm as bdm
from napari_bdm.cli.app import app
from napari_bdm.io.scenario_file import preset_names


def test_presets_lists_names_with_the_default_first(cli):
    names = [line.split()[0] for line in cli("presets").out.splitlines()]
    assert names == preset_names()
    assert names[0] == "langerin-rab11"


def test_a_printed_preset_is_a_scenario_file(cli, tmp_path):
    (tmp_path / "mine.yaml").write_text(cli("presets", "zones").out, encoding="utf-8")
    assert bdm.load_scenario(tmp_path / "mine.yaml") == bdm.load_scenario("zones")


def test_a_mistake_exits_with_2_and_one_message(cli):
    assert cli("presets", "zone") == (
        2,
        "",
        "Error: unknown preset 'zone'; did you mean 'zones'?\n",
    )


@pytest.mark.parametrize("name", [entry.callback.__name__ for entry in app.registered_commands])
def test_help_gives_an_example(cli, name):
    assert f"napari-bdm {name}" in " ".join(cli(name, "--help").out.split()).split("Example")[1]


def test_the_command_starts_without_the_scientific_libraries():
    code = "import sys, napari_bdm.cli.app; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pydantic", "pandas", "qtpy"} & set(loaded)
