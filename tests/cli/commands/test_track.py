import shlex
from xml.etree import ElementTree

import pytest
import tifffile

import napari_bdm as bdm
from tests.evaluate.runs import plain_movie

MOVIE, TRUTH = plain_movie(shape=(8, 60, 80))


@pytest.fixture(autouse=True)
def movie_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    metadata = {"axes": "TYX", "unit": "um", "finterval": 0.5}
    tifffile.imwrite("cell.tif", MOVIE, imagej=True, resolution=(5, 5), metadata=metadata)


def test_the_printed_settings_give_the_same_tracks_again(cli, tmp_path):
    first = cli("track", "cell.tif", "-o", "a.csv")
    assert bdm.score(TRUTH, bdm.read_tracks("a.csv")).hota > 0.85
    cli("track", "cell.tif", "-o", "b.csv", *shlex.split(first.out.splitlines()[-1]))
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()


def test_trackmate_gets_the_scales_and_the_movie_of_a_cropped_part(cli, tmp_path):
    part = ("--crop", "10:60,20:80", "--frame-range", "2:", "--tracker", "kalman")
    assert cli("track", "cell.tif", "-o", "out.xml", "--format", "trackmate", *part).code == 0
    tracks = bdm.read_tracks("out.xml")
    assert tracks.attrs == {"pixel_um": 0.2, "interval_s": 0.5} and tracks.frame.min() == 2
    assert bdm.score(TRUTH, tracks, gate=1).precision > 0.9
    image = ElementTree.parse(tmp_path / "out.xml").find(".//ImageData")
    stated = [image.get(key) for key in ("filename", "nframes", "height", "width")]
    assert stated == ["cell.tif", "8", "60", "80"]


def test_a_file_is_replaced_only_on_request_and_kept_if_the_tracker_fails(
    cli, tmp_path, monkeypatch
):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "out.csv").write_text("mine")
    (tmp_path / "bad.py").write_text("def track(movie):\n    return 1 / 0\n")
    refused = cli("track", "cell.tif", "-o", "out.csv")
    failed = cli("track", "cell.tif", "-o", "out.csv", "--overwrite", "--tracker", "bad.py:track")
    assert refused.code == failed.code == 2 and (tmp_path / "out.csv").read_text() == "mine"
    assert "--overwrite" in refused.err and "failed: ZeroDivisionError" in failed.err
    assert cli("track", "cell.tif", "-o", "out.csv", "--overwrite").code == 0
