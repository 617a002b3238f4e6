"""The three formats made of <detection> elements, and what all XML readers share."""

from xml.etree import ElementTree

import pytest

from napari_bdm.errors import InputError, Notice
from napari_bdm.io.track_files import read_tracks, write_tracks
from tests.io.track_samples import NO_NOTICES, cases, points, saved

pytestmark = NO_NOTICES
PARTICLES = """<particle>
<detection t="3" x="6" y="10" z="0"/>
<detection t="0" x="2" y="4" z="0"/>
</particle><particle/><particle><detection t="1" x="7" y="8" z="0"/></particle>"""
DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
ISBI = f"{DECLARATION}<root><TrackContestISBI2012>{PARTICLES}</TrackContestISBI2012></root>"
EXPORT = f'<Tracks spaceUnits="µm" frameInterval="50" timeUnits="ms">{PARTICLES}</Tracks>'
EXPECTED = [[1, 0, 4, 2], [1, 3, 10, 6], [3, 1, 8, 7]]


@pytest.mark.parametrize(
    "content",
    [ISBI, ISBI.encode("utf-16"), "\n " + ISBI, ISBI.replace("<root>", "<!--<a>--><root>")],
)
def test_isbi_is_read_however_it_was_saved(tmp_path, content):
    assert points(read_tracks(saved(tmp_path, content))) == EXPECTED


@pytest.mark.parametrize("case", cases())
def test_a_plain_parser_finds_our_isbi_tracks(tmp_path, case):
    table = cases()[case]
    write_tracks(table, tmp_path / "a.xml")
    particles = ElementTree.parse(tmp_path / "a.xml").find("TrackContestISBI2012")
    found = [
        [[int(d.get("t")), *(float(d.get(axis)) for axis in "zyx")] for d in particle]
        for particle in particles
    ]
    rows = table.reindex(columns=["frame", "z", "y", "x"], fill_value=0).groupby(table["track_id"])
    assert found == [track.to_numpy().tolist() for _, track in rows]


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_trackmates_export_needs_the_pixel_size(tmp_path, encoding):
    path = saved(tmp_path, (DECLARATION + EXPORT).encode(encoding))
    with pytest.raises(InputError, match=r"in µm .*--pixel-um"):
        read_tracks(path)
    table = read_tracks(path, pixel_um=0.5)
    assert (points(table)[0], table.attrs["interval_s"]) == ([1, 0, 8, 4], 0.05)


def test_invisible_points_in_isbi_are_noticed(tmp_path):
    with pytest.warns(Notice, match="1 of its points are not visible"):
        write_tracks(cases()["2D"], tmp_path / "a.xml")


def test_icys_virtual_detections_are_gaps(tmp_path):
    virtual = '<detection t="1" x="3" y="5" z="0" type="2"/>\n<detection t="0"'
    tracks = PARTICLES.replace("particle", "track").replace('<detection t="0"', virtual)
    path = saved(
        tmp_path, f'<root><trackfile version="1"/><trackgroup>{tracks}</trackgroup></root>'
    )
    with pytest.warns(Notice, match="1 of 4 points: they are virtual"):
        assert points(read_tracks(path)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ISBI[:-40], "line 5: .*cut short"),
        ("\n" + ISBI.replace('x="2"', 'x="two"'), "line 5: x is 'two'"),
        (ISBI.replace(' y="4"', ""), "line 4: y is empty"),
        (ISBI.replace('t="0"', 't="3"'), "line 4: .*already has a detection"),
        (ISBI.replace("<root>", '<!DOCTYPE root [<!ENTITY a "2">]><root>'), "line 2: XML entities"),
        (ISBI.replace("<root>", '<!DOCTYPE root SYSTEM "a.dtd"><root>'), "line 2: XML entities"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_tracks(saved(tmp_path, content))
