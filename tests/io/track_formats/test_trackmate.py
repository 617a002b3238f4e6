from xml.etree import ElementTree

import numpy as np
import pytest

from napari_bdm.errors import InputError, Notice
from napari_bdm.io.track_files import read_tracks, write_tracks
from tests.io.track_samples import cases, points, saved, tracks

pytestmark = pytest.mark.filterwarnings("ignore:.*not visible in the movie")
SPOTS = "\n".join(
    f'<Spot ID="{10 + n}" FRAME="{frame}" POSITION_X="{n}" POSITION_Y="1" POSITION_Z="0"/>'
    for n, frame in enumerate([0, 1, 2, 2, 4, 0, 1, 3])
)
EDGES = [
    f'<Edge SPOT_SOURCE_ID="{source}" SPOT_TARGET_ID="{target}"/>'
    for source, target in [(11, 10), (11, 12), (11, 13), (13, 14), (15, 16)]
]
IMAGE = '<ImageData pixelwidth="0.5" pixelheight="0.5" nslices="1" timeinterval="2"/>'
MODEL = f"""<TrackMate version="7.0"><Model spatialunits="micron" timeunits="min">
<AllSpots>{SPOTS}</AllSpots>
<AllTracks><Track TRACK_ID="7">{"".join(EDGES[:4])}</Track><Track TRACK_ID="8">{EDGES[4]}</Track>
</AllTracks><FilteredTracks><TrackID TRACK_ID="7"/></FilteredTracks></Model>
<Settings>{IMAGE}</Settings></TrackMate>"""
CUT = [[7, 0, 2, 0], [7, 1, 2, 2], [8, 2, 2, 4], [9, 2, 2, 6], [9, 4, 2, 8]]
quietly = pytest.mark.filterwarnings("ignore::napari_bdm.errors.Notice")


def test_splits_are_cut_and_filtered_tracks_left_out(tmp_path):
    with pytest.warns(Notice) as notices:
        table = read_tracks(saved(tmp_path, MODEL))
    assert points(table) == CUT
    assert table.attrs == {"pixel_um": 0.5, "interval_s": 120}
    assert "left out 3 of 8" in str(notices[0].message)
    assert "split or merge" in str(notices[1].message)


@quietly
def test_the_files_own_calibration_finds_its_pixels(tmp_path):
    with pytest.warns(Notice, match=r"pixel_um of 0\.5, not 0\.1"):
        assert points(read_tracks(saved(tmp_path, MODEL), pixel_um=0.1, unit="nm")) == CUT


@quietly
def test_with_no_calibration_the_pixel_size_is_asked_for(tmp_path):
    path = saved(tmp_path, MODEL.replace(IMAGE, ""))
    with pytest.raises(InputError, match="--pixel-um"):
        read_tracks(path)
    assert points(read_tracks(path, pixel_um=0.5)) == CUT


def test_an_edge_to_no_spot_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 10: SPOT_TARGET_ID is '99'"):
        read_tracks(saved(tmp_path, MODEL.replace('TARGET_ID="14"', 'TARGET_ID="99"')))


def written(tmp_path, table, **options):
    write_tracks(table, tmp_path / "a.xml", format="trackmate", **options)
    return ElementTree.parse(tmp_path / "a.xml").getroot()


@pytest.mark.parametrize("case", cases())
def test_a_plain_parser_finds_calibrated_spots_and_their_edges(tmp_path, case):
    table = cases()[case]
    root = written(tmp_path, table)
    assert root.find("Model").attrib == {"spatialunits": "micron", "timeunits": "sec"}
    spots = sorted(root.iter("Spot"), key=lambda spot: int(spot.get("ID")))
    found = [[float(spot.get(f"POSITION_{axis}")) for axis in "TZYX"] for spot in spots]
    rows = table.reindex(columns=["frame", "z", "y", "x"], fill_value=0)
    np.testing.assert_allclose(np.reshape(found, (-1, 4)), rows * [0.14, 0.5, 0.16, 0.16])
    frame_of = {spot.get("ID"): int(spot.get("FRAME")) for spot in spots}
    edges = {
        int(track.get("TRACK_ID")): [
            (frame_of[edge.get("SPOT_SOURCE_ID")], frame_of[edge.get("SPOT_TARGET_ID")])
            for edge in track
        ]
        for track in root.iter("Track")
    }
    assert edges == ({1: [(0, 1), (1, 4)], 300: [(3, 4)]} if case in ("2D", "3D") else {})
    assert [int(shown.get("TRACK_ID")) for shown in root.iter("TrackID")] == list(edges)


@pytest.mark.parametrize("case", cases())
def test_all_is_there_that_trackmates_loader_asks_for(tmp_path, case):
    root = written(tmp_path, cases()[case])
    groups = ("Spot", "Edge", "Track")
    required = [
        *(f"Model/FeatureDeclarations/{group}Features" for group in groups),
        *("Model/AllSpots[@nspots]", "Model/AllTracks", "Model/FilteredTracks"),
        *("Settings/ImageData[@filename]", "Settings/InitialSpotFilter[@value][@isabove]"),
        *("Settings/DetectorSettings[@RADIUS]", "Settings/TrackerSettings[@TRACKER_NAME]"),
        *("Settings/SpotFilterCollection", "Settings/TrackFilterCollection"),
        *(f"Settings/AnalyzerCollection/{group}Analyzers" for group in groups),
        *("GUIState[@state]", "DisplaySettings"),
    ]
    assert [path for path in required if root.find(path) is None] == []
    declared = {feature.get("feature") for feature in root.find(required[0])}
    for group in root.iter("SpotsInFrame"):
        for spot in group:
            assert spot.get("FRAME") == group.get("frame")
            for feature in set(spot.keys()) - {"ID", "name"}:
                assert feature in declared
                # Java reads every feature as a double, and knows no "inf".
                assert spot.get(feature) == "Infinity" or np.isfinite(float(spot.get(feature)))


def test_the_image_is_named_with_its_size_and_calibration(tmp_path):
    image = tmp_path / "R&D" / 'a "µ".tif'
    root = written(tmp_path, tracks(3), image=image, image_shape=(9, 5, 30, 60))
    data = root.find("Settings/ImageData").attrib
    assert data.pop("folder") + data.pop("filename") == str(image)
    assert {key: float(value) for key, value in data.items()} == {
        "nframes": 9,
        "nslices": 5,
        "height": 30,
        "width": 60,
        "pixelwidth": 0.16,
        "pixelheight": 0.16,
        "voxeldepth": 0.5,
        "timeinterval": 0.14,
    }


def test_a_bare_image_name_lies_beside_the_file(tmp_path):
    data = written(tmp_path, tracks(), image="movie.tif").find("Settings/ImageData")
    assert (data.get("folder"), data.get("filename")) == ("", "movie.tif")


def test_a_stack_needs_the_distance_between_slices(tmp_path):
    table = tracks(3)
    del table.attrs["slice_um"]
    with pytest.raises(InputError, match="--slice-um"):
        written(tmp_path, table)


def test_a_newer_version_of_our_additions_is_refused(tmp_path):
    written(tmp_path, tracks())
    text = (tmp_path / "a.xml").read_text().replace('Bdm version="1"', 'Bdm version="2"')
    with pytest.raises(InputError, match="upgrade"):
        read_tracks(saved(tmp_path, text))
