"""The dialog for a track file, from File > Open and from the tabs."""

from functools import partial

import numpy as np
import pytest
from npe2 import PluginManifest
from qtpy.QtWidgets import QWidget

import napari_bdm as bdm
from napari_bdm.plugin.io.track_files import ask_about_selection
from napari_bdm.plugin.qt.track_dialog import TrackFileDialog
from tests.io.track_samples import saved
from tests.plugin.conftest import PATIENCE_MS
from tests.plugin.driving import click, delete_discarded, pick, tick_only

ODD_NAMES = "who,when,x,y\n1,1,10,20\n1,2,11,21\n2,1,30,40\n2,2,31,41\n"
MICROMETRES = "track,frame,x (um),y (um)\n1,0,1,2\n1,1,3,4\n1,2,3,5\n"


@pytest.fixture
def frame(model, qtbot, npe2pm, monkeypatch):
    """A bare window for `model`, which napari's readers see as the current viewer."""
    npe2pm.register(PluginManifest.from_distribution("napari-bdm"))
    qtbot.addWidget(frame := QWidget())
    monkeypatch.setattr("napari.current_viewer", lambda: model)
    monkeypatch.setattr("napari_bdm.plugin.io.track_files.visible_window", lambda _: frame)
    monkeypatch.setattr("napari_bdm.plugin.qt.track_dialog._TYPING_MS", 0)
    return frame


@pytest.fixture
def dialog_in(qtbot):
    """Returns the dialog that is shown once its file has been read, or None."""

    def find(parent):
        dialogs = partial(parent.findChildren, TrackFileDialog)
        qtbot.waitUntil(lambda: not any(one.busy for one in dialogs()), timeout=PATIENCE_MS)
        delete_discarded()
        return next(iter(dialogs()), None)

    return find


def answer(dialog, finish, **columns):
    for role, title in columns.items():
        pick(dialog.columns[role], title)
    finish(dialog)
    assert dialog.ok_button.enabled, dialog.status.text()
    click(dialog.ok_button)
    delete_discarded()


def test_opening_asks_without_waiting_and_the_answers_can_be_changed(
    model, frame, dialog_in, finish, tmp_path
):
    with pytest.warns(bdm.Notice, match="once its dialog is answered"):
        assert model.open(saved(tmp_path, ODD_NAMES, "a.csv"), plugin="napari-bdm") == []
    dialog = dialog_in(frame)
    assert dialog.preview.table.columns.tolist() == ["who", "when", "x", "y"]
    assert [box.currentText() for box in dialog.columns.values()][:4] == [
        "who",
        "when",
        "none",
        "x",
    ]
    assert "were guessed" in dialog.status.text() and dialog.ok_button.enabled
    dialog.numbers["first_frame"].setText("1")
    answer(dialog, finish)
    assert model.layers["a"].data[:2].tolist() == [[1, 0, 20, 10], [1, 1, 21, 11]]

    ask_about_selection()
    dialog = dialog_in(frame)
    assert dialog.outcome.text().startswith("2 tracks of 4 points in all: frame 0 to 1, x 10 to 31")
    dialog.numbers["origin"].setText("one")
    finish(dialog)
    assert "“Origin”" in dialog.status.text() and not dialog.ok_button.enabled
    dialog.numbers["origin"].setText("0,5")
    answer(dialog, finish, x="y", y="x")
    (layer,) = model.layers
    assert (layer.name, layer.data[0].tolist()) == ("a", [1, 0, 9.5, 19.5])


@pytest.mark.filterwarnings("ignore:.*data are micrometres")
def test_micrometres_beside_a_plain_movie_ask_for_its_pixel(
    model, frame, dialog_in, finish, tmp_path
):
    model.add_image(np.zeros((3, 20, 30)), translate=(0, 7, 9))
    model.open(saved(tmp_path, MICROMETRES, "a.csv"), plugin="napari-bdm")
    assert len(model.layers) == 1
    (dialog := dialog_in(frame)).numbers["pixel_um"].setText("0.5")
    answer(dialog, finish)
    assert len(model.layers) == 2 and dialog_in(frame) is None
    assert model.layers["a"].data_to_world(model.layers["a"].data[0, 1:]) == (0, 4 + 7, 2 + 9)


@pytest.mark.filterwarnings("ignore:.*data are micrometres")
def test_tracks_of_unknown_pixels_still_keep_the_frames_of_the_movie(
    model, frame, dialog_in, finish, tmp_path
):
    model.add_image(np.zeros((3, 20, 30)))
    model.open(saved(tmp_path, MICROMETRES, "a.csv"), plugin="napari-bdm")
    (dialog := dialog_in(frame)).numbers["interval_s"].setText("0.02")
    answer(dialog, finish)
    assert model.layers["a"].scale[0] == 1 and model.dims.nsteps[0] == 3


def test_one_answer_serves_all_tabs(model, tabs, dialog_in, finish, tmp_path):
    path, describe = saved(tmp_path, ODD_NAMES, "a.csv"), tabs("Describe")
    describe.source.add_file(path)
    dialog_in(describe).reject()
    describe.describe()
    finish(describe.bar)
    assert "press “Read as…”" in describe.bar.message.text()
    delete_discarded()
    click(describe.source.read_as)
    answer(dialog_in(describe), finish, track_id="who", frame="when")
    describe.describe()
    finish(describe.bar)
    assert len(describe.descriptions) == 1

    calibrate, compare = tabs("Calibrate"), tabs("Compare")
    calibrate.setup.tracks.add_file(path)
    assert dialog_in(calibrate) is None and len(calibrate.setup.tracks.reader()()["a"]) == 4
    model.add_tracks([[1, 1, 20, 10], [1, 2, 21, 11], [2, 1, 40, 30], [2, 2, 41, 31]])
    compare.setup.add(path)
    assert dialog_in(compare) is None
    tick_only(compare, "a.csv")
    compare.compare()
    finish(compare)
    assert compare.comparison.trials["a.csv"].score.hota == 1


def test_a_damaged_file_is_told_when_it_is_added(tabs, dialog_in, tmp_path):
    (describe := tabs("Describe")).source.add_file(saved(tmp_path, "<root><Track", "torn.xml"))
    dialog = dialog_in(describe)
    assert dialog.isVisible() and dialog.status.tone == "error" and not dialog.ok_button.enabled
