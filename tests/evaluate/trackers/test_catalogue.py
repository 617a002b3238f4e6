import sys

import pytest

import napari_bdm as bdm
from napari_bdm.evaluate.trackers.catalogue import resolve_trackers, tracker_names
from tests.evaluate.runs import small_run

SOURCE = """
def link(detections, shift=0):
    return detections.assign(track_id=detections.index, x=detections.x + shift)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An installed package with a tracker that works and one that cannot be imported."""
    (tmp_path / "lab_tracker.py").write_text(SOURCE)
    about = tmp_path / "lab_tracker-1.0.dist-info"
    about.mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: lab-tracker\nVersion: 1.0\n")
    (about / "entry_points.txt").write_text(
        "[napari_bdm.trackers]\nlab = lab_tracker:link\nlost = lab_tracker_lost:link\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    sys.modules.pop("lab_tracker", None)


@pytest.mark.parametrize("form", ["lab", "lab_tracker:link", "{folder}/lab_tracker.py:link"])
def test_a_tracker_is_found_by_entry_point_module_or_file(folder, form):
    name = form.format(folder=folder) + ",shift=0.125"
    [trial] = bdm.compare(small_run(), name, linking_only=True).trials.values()
    assert trial.score.localisation_error == pytest.approx(0.125)


def test_an_entry_point_that_cannot_be_imported_fails_alone(folder):
    assert tracker_names() == ["trackpy", "laptrack", "kalman", "lab", "lost"]
    with pytest.warns(bdm.Notice, match="lost failed: ModuleNotFoundError"):
        trials = bdm.compare(small_run(), ["lost", "lab"], linking_only=True).trials
    assert trials["lab"].score.recall == 1


def test_the_same_name_twice_gives_two_entries():
    assert list(resolve_trackers(["trackpy", "trackpy"])) == ["trackpy", "trackpy (2)"]


def test_a_setting_may_be_a_list():
    [tracker] = resolve_trackers("trackpy, sigma_px=[1, 1.5], memory=3").values()
    assert tracker.settings == {"sigma_px": [1, 1.5], "memory": 3}


@pytest.mark.parametrize(
    ("trackers", "message"),
    [
        ([], "at least one"),
        ("trakpy", "did you mean 'trackpy'"),
        ("trackpy,serch_px=3", "did you mean 'search_px'"),
        ("laptrack,memory=1.5", "memory is 1.5; give a whole number"),
        ("laptrack,search_px=-1", "search_px is -1"),
        ("absent.py:track", "no file absent.py"),
        ("math:sqr", "did you mean 'sqrt'"),
        (3, "3 is no tracker"),
    ],
)
def test_a_wrong_tracker_is_refused(trackers, message):
    with pytest.raises(bdm.InputError, match=message):
        resolve_trackers(trackers)
