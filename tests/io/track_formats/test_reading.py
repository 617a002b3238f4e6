import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_bdm.errors import InputError
from napari_bdm.io.track_files import inspect_tracks, read_tracks, write_tracks
from napari_bdm.io.track_formats.recognition import looks_like_tracks, may_hold_tracks
from tests.io.track_samples import NO_NOTICES, SAMPLES, points, saved, tracks, walks

pytestmark = NO_NOTICES


@settings(max_examples=6)
@given(st.permutations([["particle"], ["frame"], ["x", "y"], ["mass"]]), st.booleans())
def test_the_guessed_columns_answer_the_question(tmp_path_factory, order, has_header):
    table = walks(1, 300)
    table["mass"] = table["x"].sample(frac=1, random_state=0).to_numpy()
    shown = table[[title for titles in order for title in titles]].set_axis([*"abcde"], axis=1)
    text = "Cell 3 of the second day\n" + shown.to_csv(index=False, header=has_header)
    path = saved(tmp_path_factory.mktemp("guess"), text)
    reading = inspect_tracks(path)
    assert (reading.questions[0], reading.assumed[0]) == ("columns", "columns")
    assert reading.preview.shape == (20, 5) and "--" not in reading.problem
    assert may_hold_tracks(path) and not looks_like_tracks(path)
    expected = points(table.rename(columns={"particle": "track_id"}))
    assert points(read_tracks(path, columns=reading.columns)) == expected


def test_the_advice_for_u_tracks_table_names_its_columns_and_origin(tmp_path):
    path = saved(tmp_path, "0,0,1,21,11\n0,1,1,22,12\n0,2,1,22,13\n1,0,1,51,41\n1,1,1,52,42\n")
    with pytest.raises(InputError, match=r"--column x=5 --column y=4 .*--origin 1 "):
        read_tracks(path)


@pytest.mark.parametrize("name", ["manual_tracking.csv", "spoton_trackedPar.mat", "no_axes.geff"])
def test_confirming_a_reading_changes_no_point_and_leaves_nothing_assumed(name):
    first = inspect_tracks(SAMPLES / name, pixel_um=0.2)
    answers = {key: getattr(first, key) for key in ("columns", "unit", "origin", "first_frame")}
    second = inspect_tracks(SAMPLES / name, pixel_um=0.2, **answers)
    assert points(second.tracks) == points(first.tracks)
    assert (second.assumed, second.notices) == ((), ())
    assert set(first.columns.values()) <= set(first.preview)


def test_a_file_with_a_fixed_layout_has_a_preview_but_no_columns(tmp_path):
    write_tracks(tracks(), tmp_path / "trackmate.xml")
    reading = inspect_tracks(tmp_path / "trackmate.xml")
    assert (reading.program, reading.has_columns, len(reading.preview)) == ("TrackMate", False, 6)
    data = json.loads(json.dumps(reading.to_dict()))
    assert (data["tracks"], data["points"], data["scales"]["pixel_um"]) == (3, 6, 0.16)


def test_the_summary_marks_what_was_assumed():
    lines = [line.split() for line in str(inspect_tracks(SAMPLES / "andi.csv")).splitlines()]
    assert ["unit", "pixel", "(assumed)"] in lines and ["origin", "0"] in lines


@pytest.mark.parametrize(
    "text", ["index,axis-0,axis-1,axis-2\n0,1,2,3\n1,1,2,3", "name,town,street,door\na,b,c,1"]
)
def test_other_tables_are_left_to_other_readers(tmp_path, text):
    assert not may_hold_tracks(saved(tmp_path, text))
