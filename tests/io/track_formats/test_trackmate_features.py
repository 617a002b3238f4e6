from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from napari_bdm.io.track_files import read_tracks, write_tracks
from tests.io.track_samples import branching_tracks, tracks

pytestmark = pytest.mark.filterwarnings("ignore::napari_bdm.errors.Notice")


def written(tmp_path, table):
    write_tracks(table, tmp_path / "a.xml", format="trackmate")
    return ElementTree.parse(tmp_path / "a.xml").getroot()


def features(root, tag):
    table = pd.DataFrame([element.attrib for element in root.iter(tag)])
    return table.drop(columns="name", errors="ignore").astype(float)


def test_a_track_with_a_gap_has_the_features_worked_out_by_hand(tmp_path):
    # It steps 3 µm along x, 4 µm along y over a gap of two frames, and 12 µm along z.
    points = {"frame": [2, 3, 6, 7], "z": [0, 0, 0, 6], "y": [0, 0, 8, 8], "x": [0, 6, 6, 6]}
    table = pd.DataFrame({"track_id": 9, **points})
    table.attrs = {"pixel_um": 0.5, "slice_um": 2, "interval_s": 2}
    root = written(tmp_path, table)
    edges, track = features(root, "Edge"), features(root, "Track").iloc[0]
    np.testing.assert_allclose(edges.SPEED, [3 / 2, 4 / 6, 12 / 2])
    np.testing.assert_allclose(edges.DIRECTIONAL_CHANGE_RATE, [np.nan, np.pi / 12, np.pi / 4])
    assert edges.filter(regex="^EDGE_").iloc[2].tolist() == [13, 3, 4, 6]
    expected = {
        "NUMBER_SPOTS": 4,
        "NUMBER_GAPS": 1,
        "LONGEST_GAP": 2,
        "TRACK_START": 4,
        "TRACK_DURATION": 10,
        "TRACK_DISPLACEMENT": 13,
        "TRACK_Z_LOCATION": 3,
        "TRACK_MEDIAN_SPEED": 1.5,
        "CONFINEMENT_RATIO": 13 / 19,
        "MEAN_DIRECTIONAL_CHANGE_RATE": np.pi / 6,
    }
    assert track[list(expected)].to_dict() == pytest.approx(expected)


def test_a_lineage_counts_its_merges_and_splits(tmp_path, monkeypatch):
    monkeypatch.setattr("napari_bdm.io.csv_table._ROWS_AT_ONCE", 4)
    found = features(written(tmp_path, branching_tracks()), "Track")
    counts = found[["TRACK_ID", "NUMBER_SPOTS", "NUMBER_MERGES", "NUMBER_SPLITS"]]
    assert counts.to_numpy().tolist() == [[3, 10, 1, 1], [30, 5, 0, 0], [40, 5, 0, 0]]


def test_every_declared_feature_has_a_value_that_java_reads(tmp_path):
    root = written(tmp_path, tracks(3))
    for tag in ("Edge", "Track"):
        for declared in root.find(f"Model/FeatureDeclarations/{tag}Features"):
            pattern = r"\d+" if declared.get("isint") == "true" else r"NaN|-?[\d.]+(e[-+]?\d+)?"
            values = pd.Series([each.get(declared.get("feature"), "") for each in root.iter(tag)])
            assert values.str.fullmatch(pattern).all(), declared.attrib


def test_a_dark_point_is_a_hidden_spot(tmp_path):
    spots = features(written(tmp_path, tracks()), "Spot").sort_values("ID")
    assert spots.VISIBILITY.tolist() == [1, 0, 1, 1, 1, 1]


def test_the_features_are_those_that_trackmate_itself_wrote(tmp_path, real_data):
    path = real_data / "tracks" / "trackmate_full_splits.xml"
    theirs, ours = ElementTree.parse(path).getroot(), written(tmp_path, read_tracks(path))
    keys = "key", "feature", "name", "dimension", "isint"
    for tags in (".//Analyzer", ".//EdgeFeatures/*", ".//TrackFeatures/*"):
        mine, known = (
            {tuple(map(each.get, keys)) for each in root.iterfind(tags)} for root in (ours, theirs)
        )
        assert mine and mine <= known
    # Ids, costs and qualities are not carried over.
    for tag, place in [("Edge", ["EDGE_TIME", "SPEED"]), ("Track", ["TRACK_X_LOCATION"])]:
        mine, known = (
            features(root, tag).filter(regex="^(?!.*(_ID|INDEX|COST|QUALITY|COLOR))").round(9)
            for root in (ours, theirs)
        )
        both = mine.merge(known, on=place, how="left", suffixes=("", " in TrackMate"))
        assert len(both) == len(mine) > 1
        for key in mine.columns.drop(place):
            np.testing.assert_allclose(both[key], both[f"{key} in TrackMate"], 1e-6, err_msg=key)
