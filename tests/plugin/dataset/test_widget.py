from types import SimpleNamespace

import pandas as pd
import pytest

import napari_bdm as bdm
from napari_bdm.io.scenario_file import preset_names
from napari_bdm.plugin.dataset.variables import variables_of
from napari_bdm.plugin.dataset.widget import DatasetWidget

BIRTHS = ("Births, deaths and switches", "1 birth · spot", "Rate in the whole cell (s⁻¹)")
SNR = ("Microscope", "SNR of all species")


@pytest.fixture
def simulate_tab():
    return SimpleNamespace(
        scenario=bdm.load_scenario("brownian").with_values({"acquisition.frames": 2})
    )


@pytest.fixture
def tab(model, qtbot, simulate_tab, tmp_path):
    qtbot.addWidget(tab := DatasetWidget(model, lambda: simulate_tab.scenario))
    tab.folder.value = tmp_path / "set"
    tab.count.setText("3")
    tab.workers.setText("1")
    return tab


def vary(tab, labels):
    item = tab.vary.add_button.offers()
    for label in labels:
        item = item[label]
    return item()


def press(button, tab, finish):
    assert button.enabled
    button.native.click()
    finish(tab.bar)
    return tab.bar.message.text()


def test_it_makes_what_make_dataset_makes(tab, simulate_tab, finish, tmp_path):
    snr, births = vary(tab, SNR), vary(tab, BIRTHS)
    snr.how.value, births.how.value = "one of", "log, from"
    snr.choices.setText("2,5; 7")
    births.low.setText("0,00001")
    tab.formats["isbi"].value = True
    assert "lists 3 movies" in press(tab.make_button, tab, finish)
    same = {"imaging.snr": [2.5, 7], "rules.0.rate_per_s": "log:0.00001..1.5"}
    bdm.make_dataset(
        simulate_tab.scenario, tmp_path / "same", count=3, vary=same, formats=["isbi"], workers=1
    )
    made, expected = (pd.read_csv(tmp_path / name / "manifest.csv") for name in ("set", "same"))
    assert made.equals(expected) and "sha256 tracks.isbi.xml" in made


def test_a_cancelled_dataset_resumes_with_its_own_settings(
    tab, simulate_tab, finish, qtbot, tmp_path
):
    vary(tab, SNR)
    vary(tab, BIRTHS).how.value = "log, from"
    tab.formats["ome-tiff"].value = False
    tab.count.setText("5000")
    assert not tab.resume_button.enabled
    tab.make_button.native.click()
    first = tmp_path / "set/movie-000000/run.json"
    qtbot.waitUntil(first.exists, timeout=120_000)
    tab.bar.cancel()
    written, count = first.stat().st_mtime_ns, len(list(first.parents[1].glob("movie-*"))) + 3
    simulate_tab.scenario = simulate_tab.scenario.with_values({"seed": 5})
    tab.count.setText(str(count))
    assert "see “Replace the dataset in this folder”" in press(tab.make_button, tab, finish)
    assert "Done" in press(tab.resume_button, tab, finish)
    manifest = pd.read_csv(tmp_path / "set/manifest.csv")
    assert len(manifest) >= count and manifest["imaging.snr"].between(2, 10).all()
    assert first.stat().st_mtime_ns == written
    tab.replace.value = True
    tab.count.setText("1")
    assert "lists 1 movie." in press(tab.make_button, tab, finish) and not tab.replace.value


def test_resuming_states_the_size_of_the_folders_dataset(tab, simulate_tab, finish, tmp_path):
    other = simulate_tab.scenario.with_values({"acquisition.frames": 3})
    bdm.make_dataset(other, tmp_path / "set", count=1, workers=1)
    tab.count.setText("1")
    tab.resume()
    assert tab.status.text().startswith("1 movie of 3 frames")
    finish(tab.bar)
    assert "settings above: 1 movie of 2 frames" in tab.status.text()


def test_mistakes_name_the_control_and_write_nothing(tab, simulate_tab, finish, tmp_path):
    births = vary(tab, BIRTHS)
    for box, text, says in (
        (tab.count, "2,5", "“Movies”: type a whole number"),
        (tab.workers, "99999", "“Workers”"),
        (births.low, "x", "Rate in the whole cell (s⁻¹)”: 'x' is not a number"),
        (births.low, "9", "Rate in the whole cell (s⁻¹)”: the range from 9"),
        (births.low, "-1", "Rate in the whole cell (s⁻¹)”: must be"),
        (tab.test, "95", "exceed 100"),
    ):
        before = box.text()
        box.setText(text)
        assert says in press(tab.make_button, tab, finish)
        box.setText(before)
    simulate_tab.scenario = bdm.load_scenario("langerin-rab11")
    assert "no longer has" in press(tab.make_button, tab, finish)
    simulate_tab.scenario = None
    assert "Simulate tab" in press(tab.make_button, tab, finish)
    assert not (tmp_path / "set").exists()


@pytest.mark.parametrize("preset", preset_names())
def test_each_offered_setting_has_its_own_title_and_a_key_that_leads_to_it(preset):
    scenario = bdm.load_scenario(preset)
    variables = variables_of(scenario)
    assert len({variable.title for variable in variables}) == len(variables) > 30
    given = {variable.key: variable.value for variable in variables if variable.value is not None}
    assert variables_of(scenario.with_values(given)) == variables
