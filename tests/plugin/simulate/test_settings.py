import pytest
from qtpy.QtWidgets import QScrollArea

import napari_bdm as bdm
from tests.plugin.driving import click, pick, type_at, type_in
from tests.plugin.simulate.form_driving import box_at, editor_at


def test_the_sliders_write_to_the_form(panel, finish):
    type_in(panel.sliders.length.box, "30")
    type_in(panel.sliders.density.box, "60")
    finish(panel)
    type_in(panel.sliders.mobility.box, "1")
    finish(panel)
    assert box_at(panel, "acquisition", "frames").text() == "30"
    assert panel.scenario.rules[0].rate_per_s == pytest.approx(6, rel=1e-3)
    assert panel.scenario.motions[0].diffusion_um2_s.value == pytest.approx(0.1**2 / 4 / 0.1)
    assert "about 60 particles" in panel.forecast.text()
    type_in(panel.sliders.snr.box, "2,5")
    finish(panel)
    assert "SNR 2.5" in panel.forecast.text()


@pytest.mark.parametrize("preset", ["langerin-rab11", "colocalised-pairs"])
def test_length_and_seed_leave_the_other_sliders_alone(panel, finish, preset):
    def shown():
        finish(panel)
        return [getattr(panel.sliders, name).box.text() for name in ("density", "mobility", "snr")]

    panel.pick(preset)
    before = shown()
    type_in(panel.sliders.length.box, "12")
    click(panel.sliders.new_seed)
    assert all(before) and shown() == before


def test_a_preset_keeps_its_description_only_while_it_is_unchanged(panel):
    preset = bdm.load_scenario("anomalous")
    panel.pick("anomalous")
    type_in(panel.sliders.density.box, "1")
    edited = "Edited from the preset anomalous."
    assert panel.presets.description.text() == panel.scenario.description == edited
    type_in(panel.sliders.density.box, "36")
    assert panel.scenario == preset and panel.presets.description.text() == preset.description
    type_in(panel.sliders.snr.box, "2")
    assert panel.presets.description.text() == edited
    type_at(panel, ("description",), "Mine.")
    type_in(panel.sliders.length.box, "7")
    assert panel.presets.description.text() == panel.scenario.description == "Mine."


def test_the_list_of_presets_does_not_scroll_away(panel):
    area = panel.findChild(QScrollArea)
    assert area.isAncestorOf(panel.form) and not area.isAncestorOf(panel.presets)


@pytest.mark.parametrize(
    ("slider", "text", "stays"),
    [
        ("density", "many", "15"),
        ("density", "-2", "15"),
        ("density", "", "15"),
        ("length", "2,5", "8"),
    ],
)
def test_a_slider_says_why_it_refuses_a_value(panel, slider, text, stays):
    before, box = panel.scenario, getattr(panel.sliders, slider).box
    type_in(box, text)
    assert panel.scenario == before and box.text() == stays
    error = panel.sliders.error.text()
    assert error.startswith(f"“{slider.title()}”") and error.endswith(f"It stays at {stays}.")


def test_a_run_past_the_limits_is_announced_and_can_be_turned_back(panel, finish):
    type_in(panel.sliders.density.box, "1e9")
    assert "holds up to 200,000 particles" in panel.sliders.error.text()
    type_in(panel.sliders.length.box, "1000")
    type_in(panel.sliders.density.box, "1e5")
    finish(panel)
    assert panel.forecast.tone == "error" and "limit" in panel.forecast.text()
    type_in(panel.sliders.density.box, "20")
    finish(panel)
    assert "about 20 particles" in panel.forecast.text()


def test_edits_stay_in_the_list_when_other_scenarios_arrive(panel):
    type_in(panel.sliders.length.box, "31")
    edited, title = panel.scenario, panel.presets.list.current_choice
    panel.offer(edited.with_values({"seed": 7}), "a saved run")
    panel.pick("zones")
    type_in(panel.sliders.length.box, "32")
    pick(panel.presets.list, title)
    assert panel.scenario == edited
    pick(panel.presets.list, "a saved run")
    assert (panel.name, panel.scenario.seed) == ("a saved run", 7)


def test_scenarios_save_and_load_as_yaml(panel, tmp_path):
    mine = panel.scenario
    panel.presets.save(tmp_path / "mine.yaml")
    pick(panel.presets.list, "zones")
    assert panel.presets.description.text() == bdm.load_scenario("zones").description
    panel.presets.load(tmp_path / "mine.yaml")
    assert panel.scenario == mine and panel.presets.list.current_choice == "mine"
    (tmp_path / "bad.yaml").write_text("version: 1\nspecie: {}\n")
    panel.presets.load(tmp_path / "bad.yaml")
    assert "line 2" in panel.presets.message.text() and panel.scenario == mine


def test_a_region_that_nothing_uses_gets_a_word_until_a_rule_uses_it(panel):
    click(editor_at(panel, "regions").add_button)
    assert "No rule uses region 1" in panel.advice.text()
    pick(editor_at(panel, "rules", 0, "density").kind_box, "by region")
    assert panel.scenario.rules[0].density.regions == {"region 1": 1} and not panel.advice.text()
