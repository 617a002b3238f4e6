import numpy as np
import pytest

from napari_bdm.io.track_files import inspect_tracks
from tests.io.track_samples import points, saved, walks


@pytest.fixture
def inspect(tmp_path):
    return lambda table, **options: inspect_tracks(
        saved(tmp_path, table.to_csv(index=False)), **options
    )


@pytest.mark.parametrize(("step", "field"), [(0.1, 500), (0.5, 64), (8, 2000)])
def test_ordinary_pixels_raise_no_doubt(inspect, step, field):
    assert inspect(walks(step, field)).notices == ()


@pytest.mark.parametrize(("unit", "size"), [("um", 0.1), ("nm", 100)])
def test_physical_units_in_plain_columns_are_doubted_until_answered(inspect, unit, size):
    table = walks(size, 300 * size)
    (notice,) = inspect(table, pixel_um=0.1).notices
    assert notice.endswith(f"give {unit} as the unit")
    assert inspect(table, unit="pixel").notices == ()
    assert inspect(table.rename(columns={"x": "x (px)"})).notices == ()


def test_pixels_under_spot_ons_headings_are_doubted(inspect):
    table = walks(1, 300).rename(columns={"particle": "trajectory"}).eval("t = frame / 50")
    notices = inspect(table[["frame", "t", "trajectory", "x", "y"]], pixel_um=0.1).notices
    assert notices[-1].endswith("give pixel as the unit")


def test_frames_that_begin_at_1_are_doubted(inspect):
    table = walks(1, 300).eval("frame = frame + 1")
    assert inspect(table).doubts == ("first_frame",)
    assert (
        inspect(table, first_frame=0).doubts
        == inspect(table.eval("frame = frame + 1")).doubts
        == ()
    )


def test_labels_that_are_numbered_anew_in_each_frame_are_doubted(inspect):
    table = walks(1, 300).sample(frac=1, random_state=0)
    table["label"] = table.groupby("frame").cumcount()
    assert inspect(table.drop(columns="particle")).doubts == ("columns",)


@pytest.mark.parametrize("z", [1.0, np.r_[0.002, np.zeros(71)]])
def test_a_constant_or_stray_z_is_dropped_with_a_notice(inspect, z):
    reading = inspect(walks(1, 300).assign(z=z))
    assert "z" not in reading.tracks and "read as 2D" in reading.notices[0]


def test_a_constant_z_is_kept_for_a_stack_and_in_our_own_layout(inspect):
    table = walks(1, 300).assign(z=3.0)
    assert "z" in inspect(table, slice_um=0.5).tracks
    ours = table.rename(columns={"particle": "track_id"})[["track_id", "frame", "z", "y", "x"]]
    assert "z" in inspect(ours).tracks and "z is 3" in inspect(ours).notices[0]
    assert "z" not in inspect(ours, columns={"z": ""}).tracks


def test_a_point_with_half_a_position_is_left_out(tmp_path):
    reading = inspect_tracks(saved(tmp_path, "track,frame,x,y\n5,0,2,4\n5,1,NaN,7\n5,3,6,10"))
    assert points(reading.tracks) == [[5, 0, 4, 2], [5, 3, 10, 6]]
    assert "left out 1 of 3" in reading.notices[0]


def test_a_lone_jump_across_the_field_is_doubted(inspect):
    table = walks(0.5, 300)
    table.loc[30:35, "x"] += 190
    assert "track 3 jumps by 1" in inspect(table).notices[0]


def test_a_name_among_numbered_ids_is_pointed_out(tmp_path):
    reading = inspect_tracks(saved(tmp_path, "track,frame,x,y\n5,0,2,4\n5,1,2,4\nTotal,1,4,8"))
    assert "'Total' in line 4" in reading.notices[0]
