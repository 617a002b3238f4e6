from xml.etree import ElementTree

import pytest

from napari_bdm.io.track_files import read_tracks
from tests.io.track_samples import points, run_folder, saved, tracks


def test_every_option_for_reading_reaches_the_reader(cli, tmp_path):
    source = saved(tmp_path, "Cell no;When;x;y;z\n5;0,2;1500;2500;6000\n5;0,8;3500;5500;8000")
    flags = "--pixel-um 0.5 --slice-um 2 --interval-s 0.2 --unit nm --first-frame 1 --origin 1"
    columns = ["--column", "track_id=Cell no", "--column", "time_s=When"]
    outcome = cli("convert", source, tmp_path / "a.geff", *flags.split(), *columns)
    assert (outcome.code, outcome.err) == (0, "")
    assert "1 track, 2 points" in outcome.out
    table = read_tracks(tmp_path / "a.geff")
    assert points(table) == [[5, 0, 2, 4, 2], [5, 3, 3, 10, 6]]
    assert table.attrs == {"pixel_um": 0.5, "slice_um": 2, "interval_s": 0.2}


def test_a_run_for_trackmate_names_its_movie(cli, tmp_path):
    run_folder(tmp_path, tracks(), "{frames: 7, shape: [30, 60], pixel_um: 0.2}")
    movie = saved(tmp_path, b"", "movie.ome.tif")
    assert cli("convert", tmp_path, tmp_path / "out/a.xml", "--format", "trackmate").code == 0
    image = ElementTree.parse(tmp_path / "out/a.xml").find("Settings/ImageData").attrib
    assert image["folder"] + image["filename"] == str(movie)
    assert [image[key] for key in ("nframes", "width", "pixelwidth")] == ["7", "60", "0.2"]


def test_notices_go_to_standard_error(cli, tmp_path):
    source = saved(tmp_path, "track,frame,x,y\n1,0,1,2\n,0,3,4")
    outcome = cli("convert", source, tmp_path / "a.csv")
    assert outcome.code == 0
    assert "Notice: " in outcome.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["out.csv"], "--pixel-um"),
        (["out.tsv"], "--format"),
        (["in.csv"], "--overwrite"),
        (["out.csv", "--column", "x"], "OURS=THEIRS"),
        (["out.csv", "--image", "in.csv"], "--format trackmate"),
        (["trackmate.xml", "--image", "gone.tif"], "no such file"),
    ],
)
def test_a_mistake_exits_with_2_and_writes_nothing(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    source = saved(tmp_path, "track,frame,x (um),y (um)\n1,0,1,2", "in.csv")
    outcome = cli("convert", "in.csv", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert list(tmp_path.iterdir()) == [source]
