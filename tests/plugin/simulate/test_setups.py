import numpy as np
import pytest

import napari_bdm as bdm
from napari_bdm.io.scenario_file import preset_names
from napari_bdm.plugin.simulate import setups
from napari_bdm.plugin.simulate.advice import advice_on
from napari_bdm.plugin.simulate.setup_dialogs import (
    DrugDialog,
    RecruitmentDialog,
    SpeciesDialog,
    drug_targets,
)
from tests.plugin.driving import click, pick, type_in
from tests.plugin.simulate.form_driving import editor_at


def distances_px(tracks, species, partner):
    """From each point of a species to the nearest partner in its frame."""
    own, others = (tracks[tracks["species"] == name].reset_index() for name in (species, partner))
    pairs = own.merge(others, on="frame")
    gaps = np.hypot(pairs["y_x"] - pairs["y_y"], pairs["x_x"] - pairs["x_y"])
    return gaps.groupby(pairs["index_x"]).min()


def simulate(panel, frames):
    return bdm.simulate(panel.scenario.with_values({"acquisition.frames": frames}))


def test_a_new_species_has_the_number_and_the_lifetime_that_were_typed(panel):
    dialog = panel.open_setup(SpeciesDialog)
    dialog.name.value = "spot"
    click(dialog.add_button)
    assert "taken" in dialog.error.text() and list(panel.scenario.species) == ["spot"]
    dialog.name.value = "rab5"
    dialog.particles.setText("200")
    dialog.lifetime.setText("0,5")
    click(dialog.add_button)
    run = simulate(panel, 30)
    new = run.tracks.query("species == 'rab5'")
    # The movie is three times twice the lifetime, so it averages about three independent counts.
    assert len(new) / 30 == pytest.approx(200, abs=4 * np.sqrt(200 / 3)) and new["visible"].all()
    deaths = len(run.events.query("species == 'rab5' and event == 'death'"))
    assert deaths == pytest.approx(400 * 2.9, abs=4 * np.sqrt(1200) + 40)


@pytest.mark.parametrize("is_new", [True, False])
def test_recruits_sit_on_their_partner(panel, is_new):
    brief_lives = {"rules.0.rate_per_s": 15, "rules.1.rate_per_particle_s": 1}
    panel.offer(panel.scenario.with_values(brief_lives), "brief")
    if not is_new:
        (dialog := panel.open_setup(SpeciesDialog)).lifetime.setText("1")
        click(dialog.add_button)
    dialog = panel.open_setup(RecruitmentDialog)
    pick(dialog.recruit, "a new species" if is_new else "species 2")
    dialog.wait.setText("0,5")
    dialog.stay.setText("1")
    click(dialog.add_button)
    gaps = distances_px(simulate(panel, 30).tracks, list(panel.scenario.species)[1], "spot")
    assert len(gaps) > 60 and gaps.max() < 1 and not panel.advice.text()


def test_recruitment_by_hand_is_guided_until_it_works(panel):
    click(editor_at(panel, "species").add_button)
    pick(editor_at(panel, "species", "species 2", "regime 1").kind_box, "follows a partner")
    assert "tick “Colocalised with a partner” and choose spot" in panel.advice.text()
    editor_at(panel, "rules", 2, "colocalised").box.value = True
    assert panel.scenario is not None and not panel.advice.text()
    gaps = distances_px(simulate(panel, 30).tracks, "species 2", "spot")
    assert len(gaps) > 60 and gaps.median() < 0.5


def test_a_drug_blocks_births_until_it_is_washed_out(panel):
    type_in(panel.sliders.length.box, "30")
    type_in(panel.sliders.density.box, "400")
    dialog = panel.open_setup(DrugDialog)
    dialog.start.setText("5")
    click(dialog.add_button)
    assert "The movie ends at" in dialog.error.text()
    for box, text in ((dialog.start, "0,5"), (dialog.factor, "0"), (dialog.end, "2")):
        box.setText(text)
    click(dialog.add_button)
    assert "from 0.5 s to 2 s" in panel.note.text()
    times = simulate(panel, 30).events.query("event == 'birth'")["time_s"]
    before, during, after = np.histogram(times, [0, 0.5, 2, 3])[0]
    assert before > 0 and during == 0 and after > 0
    type_in(panel.sliders.length.box, "4")
    assert "Raise “Length”" in panel.advice.text()


def test_two_drugs_multiply():
    data = bdm.load_scenario("brownian").to_data()
    setups.add_drug(data, [0], 1, 0.5, 4)
    setups.add_drug(data, [0], 2, 3)
    assert data["rules"][0]["schedule"] == {"times_s": [1, 2, 4], "factors": [0.5, 1.5, 3]}


@pytest.mark.parametrize("preset", preset_names())
def test_each_setup_fits_every_preset(preset):
    scenario = bdm.load_scenario(preset)
    data, first = scenario.to_data(), next(iter(scenario.species))
    setups.add_species(data, "new", 10, 5, 0.05)
    setups.recruit(data, first, "recruit", 3, 3)
    setups.recruit(data, "new", first, 3, 3, keep_free=True)
    for rules in drug_targets(data).values():
        if not any(data["rules"][index].get("schedule") for index in rules):
            setups.add_drug(data, rules, setups.halfway_s(data), 0.5)
    assert advice_on(scenario) == advice_on(bdm.Scenario.from_data(data)) == []
