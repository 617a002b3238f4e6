from typing import Literal

import numpy as np
import pytest
import tifffile
from pydantic import Field
from qtpy.QtCore import QPoint, QPointF, Qt
from qtpy.QtGui import QWheelEvent
from qtpy.QtWidgets import QAbstractSlider, QApplication, QComboBox, QFileDialog, QLabel, QScrollBar

import napari_bdm as bdm
from napari_bdm.io.scenario_file import preset_names
from napari_bdm.plugin.qt.controls import TextBox
from napari_bdm.plugin.simulate.forms.entries import Fold
from tests.plugin.driving import (
    button_in,
    click,
    delete_discarded,
    entry_at,
    pick,
    type_at,
    type_in,
)
from tests.plugin.simulate.form_driving import box_at, editor_at, open_everything

DIFFUSION = ("species", "spot", "brownian", "diffusion_um2_s")


def layout_of(data):
    """All that decides which editors a part gets: its keys, its kinds and its values' types."""
    if isinstance(data, dict):
        return tuple((key, one if key == "kind" else layout_of(one)) for key, one in data.items())
    return frozenset(map(layout_of, data)) if isinstance(data, list) else type(data)


@pytest.mark.slow
def test_every_preset_goes_through_the_form_and_back_unchanged(panel):
    """A part with the layout of one in an earlier preset is not opened again."""
    opened = set()
    for name in preset_names():
        scenario = bdm.load_scenario(name)
        panel.form.set_data(scenario.to_data())
        delete_discarded()
        for location, entry in panel.form.walk():
            if (part := (location[0], len(location), layout_of(entry.value()))) not in opened:
                opened.add(part)
                assert entry.reveal() is not None
        assert bdm.Scenario.from_data(panel.form.data()) == scenario, name
        assert bdm.Scenario.from_data(panel.form.data()).marks == scenario.marks
        for _, entry in list(panel.form.walk()):
            if isinstance(entry, Fold):
                entry.header.setChecked(False)


@pytest.mark.parametrize("value", [1e-4, 1.2345678912345e-11, 123456789.125])
def test_small_and_long_numbers_survive(panel, value):
    type_at(panel, DIFFUSION, repr(value))
    assert panel.scenario.motions[0].diffusion_um2_s.value == value
    panel.pick("zones")
    pick(panel.presets.list, "b (edited)")
    assert float(editor_at(panel, *DIFFUSION).number.box.text()) == value


@pytest.mark.parametrize(
    ("location", "text", "says"),
    [
        (("rules", 0, "rate_per_s"), "-3", "greater than or equal to 0"),
        (("acquisition", "frames"), "1,000", "1000 or 1.000"),
        (("acquisition", "shape"), "200,300", "semicolons"),
        (("acquisition", "frames"), "", "Type a number"),
        (("acquisition", "exposure_s"), "5", "“Frame interval (s)”"),
        (DIFFUSION, "nan", "not a number"),
    ],
)
def test_an_error_appears_beside_its_field_until_it_is_corrected(panel, location, text, says):
    before = box_at(panel, *location).text()
    type_at(panel, location, text)
    marked = {at: entry.error.text() for at, entry in panel.form.walk() if entry.error.text()}
    assert list(marked) == [location]
    assert says in marked[location]
    assert panel.commit() is None and box_at(panel, *location).text() == text
    type_at(panel, location, before)
    assert panel.scenario is not None and not entry_at(panel, *location).error.text()


def test_fields_have_units_and_tooltips(panel):
    row = entry_at(panel, *DIFFUSION)
    assert row.findChild(QLabel).text() == "Diffusion (µm²/s)"
    assert type(panel.scenario.motions[0]).model_fields["diffusion_um2_s"].description[:20] in (
        row.toolTip()
    )


def test_only_a_region_has_a_soft_edge(panel):
    click(editor_at(panel, "regions").add_button)
    assert "edge_um" in editor_at(panel, "regions", "region 1").entries()
    assert "edge_um" not in editor_at(panel, "cell").entries()


def test_a_new_species_is_born_and_dies_and_takes_its_rules_when_it_goes(panel):
    before = panel.scenario
    click(editor_at(panel, "species").add_button)
    assert [(rule.kind, rule.species) for rule in panel.scenario.rules[2:]] == [
        ("birth", "species 2"),
        ("death", "species 2"),
    ]
    click(button_in(entry_at(panel, "species", "species 2"), "✕"))
    assert panel.scenario.model_copy(update={"description": before.description}) == before


def test_removing_a_rule_keeps_the_others_and_their_errors_apart(panel):
    click(editor_at(panel, "rules").add_button)
    click(button_in(entry_at(panel, "rules", 0), "✕"))
    assert [rule.kind for rule in panel.scenario.rules] == ["death", "birth"]
    type_at(panel, ("rules", 1, "rate_per_s"), "x")
    assert entry_at(panel, "rules", 1, "rate_per_s").error.text()


def name_box(panel, *location):
    editor_at(panel, *location)
    return entry_at(panel, *location).findChild(TextBox)


def test_a_new_name_reaches_the_rules_and_the_microscope(panel):
    editor_at(panel, "rules", 0)
    type_in(name_box(panel, "species", "spot"), "007")
    assert list(panel.scenario.imaging.emitters) == ["007"]
    assert entry_at(panel, "rules").is_open
    assert editor_at(panel, "rules", 0, "species").box.value == "007"


def test_a_name_that_is_taken_is_refused(panel):
    click(editor_at(panel, "species").add_button)
    type_in(name_box(panel, "species", "species 2"), "spot")
    assert list(panel.scenario.species) == ["spot", "species 2"]
    assert "taken" in entry_at(panel, "species", "species 2").error.text()


def test_a_distribution_starts_around_the_number_and_the_number_comes_back(panel):
    editor = editor_at(panel, *DIFFUSION)
    for kind in editor.field.kinds:
        editor.kind_box.value = kind
        assert panel.scenario.motions[0].diffusion_um2_s.typical() == pytest.approx(0.05, rel=0.1)
    pick(editor.kind_box, "constant")
    assert panel.scenario.motions[0].diffusion_um2_s.value == 0.05


def test_a_decimal_comma_gives_one_number_in_every_sort_of_field(panel):
    type_at(panel, DIFFUSION, "0,5")
    editor_at(panel, "rules", 0, "schedule").box.value = True
    type_at(panel, ("rules", 0, "schedule", "times_s"), "0,5")
    assert panel.scenario.rules[0].schedule.times_s == (0.5,)
    assert box_at(panel, *DIFFUSION).text() == "0.5"
    pick(editor_at(panel, "filaments").kind_box, "paths")
    lines = box_at(panel, "filaments", "paths_um")
    lines.setPlainText("1,5; 2\n3 4\n\n5, 6\n7; 8,5")
    lines.left.emit()
    assert panel.scenario.filaments.paths_um == (((1.5, 2), (3, 4)), ((5, 6), (7, 8.5)))


def test_the_lists_of_names_follow_the_scenario(panel):
    click(editor_at(panel, "species").add_button)
    assert box_at(panel, "rules", 1, "species").choices == ("", "spot", "species 2")
    click(editor_at(panel, "species", "spot").add_button)
    regimes = box_at(panel, "rules", 1, "regime")
    assert regimes.choices == ("", "brownian", "regime 2")
    pick(regimes, "regime 2")
    assert panel.scenario.rules[1].regime == "regime 2"


def test_a_users_own_kind_gets_a_form(panel):
    class Hop(bdm.Motion, kind="test_hop"):
        """Hops."""

        length_um: float = Field(1e-5, description="How far.")
        style: Literal["frog", "flea"] = "flea"
        weights: list[float] = Field(default_factory=lambda: [1.0, 2.5])
        either: int | str = "a: b"

        def step(self, particles, dt_s):
            return particles.position * 0

    try:
        pick(editor_at(panel, "species", "spot", "brownian").kind_box, "test hop")
        assert panel.scenario.motions[0] == Hop()
        pick(box_at(panel, *DIFFUSION[:3], "style"), "frog")
        type_at(panel, (*DIFFUSION[:3], "weights"), "3, 4e-7")
        assert panel.scenario.motions[0] == Hop(style="frog", weights=[3, 4e-7])
    finally:
        del bdm.Motion._registry["test_hop"]


def test_an_image_comes_from_a_file_and_a_bad_one_is_named(panel, tmp_path, monkeypatch):
    pixels = np.arange(200 * 300, dtype=np.uint16).reshape(200, 300)
    tifffile.imwrite(tmp_path / "glow.tif", pixels)
    (tmp_path / "bad.tif").write_text("no image")
    location = ("imaging", "background", "image")
    for name in ("glow.tif", "bad.tif"):
        monkeypatch.setattr(
            QFileDialog, "getOpenFileName", lambda *_, n=name: (str(tmp_path / n), "")
        )
        editor_at(panel, *location).button.offers()["From a file…"]()
    assert "bad.tif" in entry_at(panel, *location).error.text()
    assert np.array_equal(panel.scenario.imaging.background.image.pixels, pixels)


def test_the_wheel_changes_no_value(panel):
    open_everything(panel)
    before = panel.scenario
    controls = panel.findChildren(QComboBox) + panel.findChildren(QAbstractSlider)
    for control in (one for one in controls if not isinstance(one, QScrollBar)):
        place, keys = QPointF(3, 3), (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier)
        phase = Qt.ScrollPhase.NoScrollPhase
        event = QWheelEvent(place, place, QPoint(), QPoint(0, -240), *keys, phase, False)
        QApplication.sendEvent(control, event)
        assert not event.isAccepted()  # So it goes on to the scroll area.
    assert len(controls) > 15 and panel.scenario == before
