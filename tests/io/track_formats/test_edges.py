"""The lineage in the formats that store edges, as other programs see it and as it reads back."""

import xml.etree.ElementTree as ElementTree

import geff
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import zarr
from geff.core_io import read_to_memory
from geff.validate.data import ValidationConfig, validate_data
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from napari_bdm.errors import Notice
from napari_bdm.io.track_files import read_tracks, write_tracks
from napari_bdm.io.track_formats.edges import graph_edges
from napari_bdm.tracks.lineage import lineage_of, with_lineage
from tests.io.track_samples import LINEAGE, NO_NOTICES, branching_tracks

EXPOSED = pytest.mark.parametrize("exposed", [False, True])


@st.composite
def families(draw):
    """Up to six tracks of any frames, with any links between them, cycles included."""
    spans = draw(st.lists(st.tuples(st.integers(0, 4), st.integers(1, 3)), min_size=1, max_size=6))
    rows = [
        (track, frame, track * 1.5, frame * 0.25)
        for track, (first, length) in enumerate(spans, 1)
        for frame in range(first, first + length)
    ]
    ids = st.integers(1, len(spans))
    lineage = draw(st.dictionaries(ids, st.lists(ids, max_size=2)))
    return with_lineage(pd.DataFrame(rows, columns=["track_id", "frame", "y", "x"]), lineage)


@pytest.mark.filterwarnings("error::napari_bdm.Notice")
@settings(max_examples=20, deadline=None, derandomize=True)
@given(families())
def test_any_lineage_has_forward_edges_and_reads_back(tmp_path_factory, table):
    frames = table["frame"].to_numpy()[graph_edges(table)]
    assert (frames[:, 0] < frames[:, 1]).all()
    path = tmp_path_factory.mktemp("family") / "a.trackmate.xml"
    write_tracks(table, path)
    assert_frame_equal(read_tracks(path), table)


@NO_NOTICES
@EXPOSED
@pytest.mark.parametrize("name", ["a.csv", "a.geff", "a.trackmate.xml"])
def test_the_lineage_reads_back(tmp_path, name, exposed):
    write_tracks(branching_tracks(exposed), tmp_path / name)
    assert_frame_equal(read_tracks(tmp_path / name), branching_tracks(exposed))


@pytest.mark.filterwarnings("ignore::UserWarning")
@EXPOSED
@pytest.mark.usefixtures("traccuracy")
def test_geff_and_traccuracy_see_one_merge_and_one_split(tmp_path, exposed):
    from traccuracy.loaders import load_geff_data

    write_tracks(branching_tracks(exposed), path := tmp_path / "a.geff")
    geff.validate_structure(path)
    validate_data(read_to_memory(path), ValidationConfig(graph=True, tracklet=True, lineage=True))
    graph, _ = geff.read(path)
    ids = nx.get_node_attributes(graph, "track_id")
    between = sorted((ids[a], ids[b]) for a, b in graph.edges if ids[a] != ids[b])
    assert between == [(3, 12), (7, 12), (12, 15), (12, 20), (30, 31)]
    theirs = load_geff_data(str(path))
    assert [theirs.graph.out_degree(node) for node in theirs.get_divisions()] == [2]
    assert [theirs.graph.in_degree(node) for node in theirs.get_merges()] == [2]


@EXPOSED
def test_each_trackmate_track_is_one_connected_lineage(tmp_path, exposed):
    write_tracks(branching_tracks(exposed), path := tmp_path / "a.trackmate.xml")
    root = ElementTree.parse(path)
    graphs = {
        track.get("TRACK_ID"): nx.DiGraph(
            (edge.get("SPOT_SOURCE_ID"), edge.get("SPOT_TARGET_ID")) for edge in track
        )
        for track in root.iter("Track")
    }
    assert list(graphs) == [shown.get("TRACK_ID") for shown in root.iter("TrackID")]
    assert list(graphs) == ["3", "30", "40"] and all(map(nx.is_weakly_connected, graphs.values()))
    for degrees in (graphs["3"].in_degree, graphs["3"].out_degree):
        assert [degree for _, degree in degrees if degree > 1] == [2]


def test_a_file_that_trackmate_saved_again_keeps_its_merges_and_splits(tmp_path):
    write_tracks(branching_tracks(), path := tmp_path / "a.trackmate.xml")
    tree = ElementTree.parse(path)
    tree.getroot().remove(tree.find("NapariBdm"))
    tree.write(path)
    with pytest.warns(Notice, match="parent_ids records"):
        table = read_tracks(path)
    original = table.groupby("track_id")["y"].first().round(6)
    original = original.map(branching_tracks().groupby("y")["track_id"].first())
    found = {original[c]: sorted(original[own]) for c, own in lineage_of(table).items()}
    assert found == {12: [3, 7], 15: [12], 20: [12]}


@pytest.mark.filterwarnings("ignore::napari_bdm.Notice")
def test_edges_that_another_program_changed_overrule_our_column(tmp_path):
    write_tracks(table := branching_tracks(), path := tmp_path / "a.geff")
    edges = zarr.open_array(path / "edges/ids", mode="r+")
    ids = table["track_id"].to_numpy()[edges[...].astype(int) - 1]
    edges[int(np.flatnonzero(ids[:, 0] == 7)[0]), 1] = table["track_id"].searchsorted(40) + 1
    found = read_tracks(path)
    assert 12 not in lineage_of(found) and "parent_ids_in_file" in found


@NO_NOTICES
def test_a_filtered_table_names_only_the_parents_that_it_holds(tmp_path):
    write_tracks(branching_tracks().query("track_id != 7"), tmp_path / "a.csv")
    assert lineage_of(read_tracks(tmp_path / "a.csv")) == LINEAGE | {12: [3]}


def test_isbi_says_that_it_loses_the_lineage(tmp_path):
    with pytest.warns(Notice, match="cannot hold merges and splits"):
        write_tracks(branching_tracks(), tmp_path / "a.xml")
    assert read_tracks(tmp_path / "a.xml").equals(branching_tracks().drop(columns="parent_ids"))
