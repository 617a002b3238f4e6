import json

import numpy as np
import pandas as pd
import pytest
from napari.layers import Layer
from qtpy.QtCore import QRect, Qt
from qtpy.QtWidgets import QFileDialog, QMessageBox

import napari_bdm as bdm
from napari_bdm.plugin.describe.descriptor_rows import descriptor_rows
from napari_bdm.plugin.describe.descriptor_view import GroupedTable
from napari_bdm.plugin.layers.convert import run_layers, tracks_layer
from napari_bdm.plugin.layers.display import show_run


def test_a_layer_and_a_file_stand_side_by_side(
    model, tabs, finish, small_run, tmp_path, monkeypatch
):
    widget = tabs("Describe")
    widget.describe_button.native.click()
    assert "Tick a Tracks layer" in widget.bar.message.text()

    data, options, _ = tracks_layer(small_run.tracks, "mine")
    model.add_tracks(data, **options)
    small_run.tracks.query("track_id < 4").to_csv(tmp_path / "few.csv", index=False)
    widget.source.add_file(tmp_path / "few.csv")
    widget.source.list.item(0).setCheckState(Qt.CheckState.Checked)
    widget.describe_button.native.click()
    finish(widget.bar)
    tracks = small_run.tracks.track_id.nunique()
    assert [widget.table.item(1, at).text() for at in range(3)] == [
        "stretches of track in this regime",
        str(tracks),
        "3",
    ]
    assert widget.minimumSizeHint().width() <= 420

    for index in range(widget.pictures.choice.native.count()):
        widget.pictures.choice.native.setCurrentIndex(index)
        assert widget.pictures.canvas.figure.axes[0].has_data()
    dark = widget.pictures.canvas.figure.get_facecolor()
    model.theme = "light"
    assert sum(widget.pictures.canvas.figure.get_facecolor()) > sum(dark) + 1

    choice = str(tmp_path / "both"), "Numbers (*.json)"
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: choice)
    (tmp_path / "both.json").write_text("mine")
    for answer in (QMessageBox.StandardButton.No, QMessageBox.StandardButton.Yes):
        assert (tmp_path / "both.json").read_text() == "mine"
        monkeypatch.setattr(QMessageBox, "question", lambda *_, answer=answer: answer)
        widget.save_button.native.click()
    saved = json.loads((tmp_path / "both.json").read_text())
    assert saved[0]["births"] == bdm.describe(small_run.tracks).births
    widget.save_estimates(tmp_path / "estimates.csv")
    finish(widget.bar)
    assert set(pd.read_csv(tmp_path / "estimates.csv")["name"]) == {"mine", "few"}


@pytest.mark.parametrize("is_meanwhile", [False, True])
def test_results_go_with_the_layer_that_they_describe(model, tabs, finish, small_run, is_meanwhile):
    widget = tabs("Describe")
    show_run(model, run_layers(small_run))
    widget.describe()
    if not is_meanwhile:
        finish(widget.bar)
        model.add_image(np.zeros((3, 4)))
        assert widget.descriptions and widget.estimates_button.enabled
    show_run(model, run_layers(bdm.simulate(small_run.scenario, seed=2)))
    finish(widget.bar)
    assert not widget.descriptions and not widget.estimates_button.enabled
    assert "Press Describe again" in widget.bar.message.text()


def test_the_next_runs_truth_takes_over_the_tick(model, tabs, small_run):
    source = tabs("Describe").source
    show_run(model, run_layers(small_run))
    mine = model.add_tracks([[1, 0, 5, 5], [1, 1, 6, 6]])
    source.list.item(1).setCheckState(Qt.CheckState.Checked)
    show_run(model, run_layers(small_run))
    assert source.ticked == [model.layers["true tracks"], mine]


def test_a_reopened_run_is_listed_by_its_final_name(model, tabs, qtbot, small_run):
    tracks = tabs("Describe").source.list
    show_run(model, run_layers(small_run))
    for layer in run_layers(bdm.simulate(small_run.scenario, seed=2)):
        model.add_layer(Layer.create(*layer))
    qtbot.waitUntil(lambda: tracks.item(0).text() == "true tracks")


def test_an_error_goes_when_the_user_types_again(model, tabs, qtbot, small_run):
    show_run(model, run_layers(small_run))
    box = (widget := tabs("Describe")).scales.boxes["pixel_um"]
    for text, is_used in {"6": True, "-1": False, "0.10": False, "six": False}.items():
        box.setText(text)
        assert ("not the stated 0.1" in widget.scales.note.text()) == is_used
    widget.describe()
    assert widget.bar.message.tone == "error"
    qtbot.keyClick(box, Qt.Key.Key_Backspace)
    assert not widget.bar.message.text()


@pytest.mark.parametrize("axes", ["yx", "zyx"])
def test_the_numbers_are_in_physical_units_and_give_the_diffusion_despite_noise(axes):
    rng, count = np.random.default_rng(0), 20_000
    walk = rng.normal(size=(count, len(axes))).cumsum(axis=0) + rng.normal(size=(count, len(axes)))
    tracks = pd.DataFrame(walk, columns=list(axes)).assign(
        track_id=1, frame=range(count), regime="a"
    )
    tracks.attrs = {"pixel_um": 0.2, "slice_um": 0.2, "interval_s": 0.5}
    rows = descriptor_rows([bdm.describe(tracks)])
    # A step of 1 px on each axis is D = 0.04 µm²/s. The slope's standard error is under 3%.
    assert float(rows["a", "apparent diffusion (µm²/s)"][0]) == pytest.approx(0.04, rel=0.12)
    assert float(rows["a", "MSD at lag 1 (µm²)"][0]) == pytest.approx(0.12 * len(axes), rel=0.04)


def test_long_names_wrap_in_a_narrow_table(qtbot):
    qtbot.addWidget(table := GroupedTable())
    long = "median distance from each spot to its nearest neighbour in the frame (px)"
    table.resize(340, 300)
    table.show()
    table.show_rows(["real", "simulated"], {("all", "n"): ["1", "2"], ("all", long): ["3", "4"]})
    room = QRect(0, 0, table.columnWidth(0), 1000)
    needed = table.fontMetrics().boundingRect(room, Qt.TextFlag.TextWordWrap, long)
    assert table.rowHeight(1) < needed.height() <= table.rowHeight(2)
    assert table.horizontalHeader().length() <= table.viewport().width()
