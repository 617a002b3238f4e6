import pytest

from napari_bdm.errors import InputError, Notice
from napari_bdm.io.track_files import read_tracks, write_tracks
from tests.io.track_samples import points, saved

pytestmark = pytest.mark.filterwarnings("error::napari_bdm.errors.Notice")
TRACKMATE = """LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME
Label,Spot ID,Track ID,X,Y,Z,T,Frame
Label,Spot ID,Track ID,X,Y,Z,T,Frame
,,,(micron),(micron),(micron),(sec),
ID9,9,5,3.0,5.0,0.0,0.6,3
ID8,8,5,1.0,2.0,0.0,0.0,0
"""
IMARIS = """
Position
 ====================
Position X,Position Y,Position Z,Unit,Category,Collection,Time,TrackID,ID,
1,2,4,um,Spot,Position,1,5,8,
3,5,6,um,Spot,Position,4,5,9,
"""
PLANE, STACK = [[5, 0, 4, 2], [5, 3, 10, 6]], [[5, 0, 2, 4, 2], [5, 3, 3, 10, 6]]


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: read_tracks(saved(tmp_path, text), **options)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (TRACKMATE, PLANE),
        (IMARIS, STACK),
        (IMARIS.replace("TrackID", "Parent"), STACK),
        ("frame,y,x,frame,particle\n0,4,2,0,5\n3,10,6,3,5", PLANE),
        ("index,axis-0,axis-1,axis-2,track_id\n0,0.0,4,2,5.0\n1,3.0,10,6,5.0", PLANE),
        ("index,axis-0,axis-1,axis-2,axis-3,track_id\n0,0,2,4,2,5\n1,3,3,10,6,5", STACK),
        (" ,Trajectory,Frame,x,y,z,m0\n1,5,0,2.5,4.5,0,1\n2,5,3,6.5,10.5,0,1", PLANE),
        ("Trajectory,Frame,x,y,z,m0\n5,0,2.5,4.5,2.5,1\n5,3,6.5,10.5,3.5,1", STACK),
        ("ID,t,x,y,z,parent\n5,0,2,4,0,1\n5,3,6,10,0,1", PLANE),
        ("frame,label,centroid-0,centroid-1,track_id\n0,1,4,2,5\n3,2,10,6,5", PLANE),
        ("track,frame,x [nm],y [nm],z [nm]\n5,0,1e3,2e3,4e3\n5,3,3e3,5e3,6e3", STACK),
        ("track,frame,x_um,y_um,x,y\n5,0,9,9,2,4\n5,3,9,9,6,10", PLANE),
        ("track,frame,x,y,z_um\n5,0,2,4,0.1\n5,3,6,10,0.2", PLANE),
        ("track,time (ms),x,y\n5,0,2,4\n5,600,6,10", PLANE),
        ("track,time_s,x,y\n5,0.1,2,4\n5,0.7,6,10", PLANE),
    ],
)
def test_each_programs_table_comes_out_in_our_conventions(read, text, expected):
    assert points(read(text, pixel_um=0.5, slice_um=2, interval_s=0.2)) == expected


def test_times_beside_frames_tell_the_interval(read):
    assert read(TRACKMATE, pixel_um=0.5).attrs == {"pixel_um": 0.5, "interval_s": 0.2}


def test_micrometres_ask_for_each_missing_scale(read):
    with pytest.raises(InputError, match=r"in um .*--pixel-um .*--slice-um"):
        read(IMARIS)


def test_a_converted_table_is_not_converted_again(read, tmp_path):
    write_tracks(read(IMARIS, pixel_um=0.5, slice_um=2), tmp_path / "a.csv")
    assert points(read_tracks(tmp_path / "a.csv", pixel_um=0.5, slice_um=2)) == STACK


def test_the_depth_of_a_single_plane_is_dropped(read):
    assert points(read(IMARIS.replace("5,6,um", "5,4,um"), pixel_um=0.5)) == PLANE


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(TRACKMATE.splitlines()[:1] + TRACKMATE.splitlines()[4:]),
        TRACKMATE.replace("micron", "cubit"),
    ],
)
def test_an_unknown_unit_names_the_option_that_settles_it(read, text):
    with pytest.raises(InputError, match="--unit"):
        read(text, pixel_um=0.5)
    assert points(read(text, pixel_um=0.5, unit="um")) == PLANE
    assert points(read(text, pixel_um=0.5, unit="pixel"))[0] == [5, 0, 2, 1]


def test_imagejs_blank_unit_is_pixels_with_a_notice(read):
    with pytest.warns(Notice, match="--unit"):
        assert points(read(TRACKMATE.replace("micron", " "), pixel_um=0.5))[0] == [5, 0, 2, 1]


def test_origin_and_first_frame_can_be_given(read):
    assert points(read("track,frame,x,y\n5,1,3,5\n5,4,7,11", origin=1, first_frame=1)) == PLANE


def test_unusual_names_take_a_mapping(read):
    text = "Zelle,Bild,Spalte,y,x\n5,0,2,4,99\n5,3,6,10,99"
    with pytest.raises(InputError, match=r"line 1: .*track_id, frame among: Zelle.*--column"):
        read(text)
    table = read(text, columns={"track_id": "zelle", "frame": "Bild", "x": "Spalte"})
    assert (points(table), table["x_in_file"].tolist()) == (PLANE, [99, 99])
    with pytest.raises(InputError, match="no column 'Tiefe' for z"):
        read(text, columns={"track_id": "Zelle", "frame": "Bild", "z": "Tiefe"})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"Zelle": "track_id"}}, "our name comes first"),
        ({"columns": {"x": "a", "y": "a"}}, "two things"),
        ({"unit": "pixle"}, "did you mean 'pixel'"),
        ({"pixel_um": float("nan")}, "--pixel-um"),
        ({"first_frame": 0.5}, "--first-frame"),
        ({"origin": float("inf")}, "--origin"),
    ],
)
def test_wrong_options_are_named(read, options, message):
    with pytest.raises(InputError, match=message):
        read(TRACKMATE, **options)


def test_seconds_with_no_unit_do_not_pass_for_frames(read):
    text = "track,t,x,y\n5,0,2,4\n5,0.14,2,4\n5,0.42,6,10"
    with pytest.raises(InputError, match=r"line 3: .*time_s=t"):
        read(text)
    with pytest.warns(Notice, match=r"0\.14 s apart.*--interval-s"):
        assert read(text, columns={"time_s": "t"})["frame"].tolist() == [0, 1, 3]
    with pytest.raises(InputError, match=r"line 3: .*between frames"):
        read(text, columns={"time_s": "t"}, interval_s=0.1)


def test_whole_times_in_even_steps_are_doubted(read):
    with pytest.warns(Notice, match="taken to count frames"):
        read("track,time,x,y\n5,0,2,4\n5,30,2,4\n5,60,6,10")


@pytest.mark.parametrize("mark", ["", "ø", "None", "-1"])
def test_untracked_spots_are_left_out_with_a_notice(read, mark):
    with pytest.warns(Notice, match="left out 1 of 3 points"):
        assert points(read(f"track,frame,x,y\n5,0,2,4\n{mark},1,0,0\n5,3,6,10")) == PLANE


def test_rows_that_stand_for_gaps_are_left_out(read):
    with pytest.warns(Notice, match="no position"):
        assert points(read("track,frame,x,y\n5,0,2,4\n5,1,NaN,NaN\n5,2,,\n5,3,6,10")) == PLANE


def test_large_ids_stay_exact_and_names_are_kept(read):
    ids = [2**60, 2**60 + 1]
    assert read("track,frame,x,y\n{},0,1,1\n{},0,2,2".format(*ids))["track_id"].tolist() == ids
    table = read("track,frame,x,y\nb,0,1,1\na,0,2,2\nb,1,1,1")
    assert table[["track_id", "track_name"]].to_numpy().tolist() == [[1, "a"], [2, "b"], [2, "b"]]


def test_detections_that_were_never_linked_are_refused(read):
    with pytest.raises(InputError, match="no column of track ids"):
        read("ID,frame,x,y\n1,0,2,4\n2,1,2,4\n3,2,2,4")


def test_two_frame_columns_must_agree(read):
    with pytest.raises(InputError, match=r"line 3: .*same name disagrees"):
        read("frame,y,x,frame,particle\n0,4,2,0,5\n3,10,6,4,5")


def test_our_own_columns_survive_a_spreadsheet(read):
    table = read("TRACK_ID;FRAME;Y;X;SPECIES;VISIBLE\n5;0;4;2;1;WAHR\n5;3;10;6;1;0")
    assert table[["species", "visible"]].to_numpy().tolist() == [["1", True], ["1", False]]


def test_the_papers_motion_type_becomes_the_regime(read):
    rows = "".join(f"1,2,4,{n},{n}\n" for n in (1, 2, 3))
    table = read("Track Number,X (pixel),Y(pixel),t (frame),Motion Type\n" + rows)
    assert table["regime"].tolist() == ["brownian", "superdiffusive", "subdiffusive"]
    assert table["frame"].tolist() == [0, 1, 2]
