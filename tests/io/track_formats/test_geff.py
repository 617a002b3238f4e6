import json
import shutil
from copy import deepcopy

import geff
import networkx as nx
import numpy as np
import pytest
from geff.core_io import read_to_memory
from geff.validate.data import ValidationConfig, validate_data

from napari_bdm.errors import InputError, Notice
from napari_bdm.io.track_files import read_tracks, write_tracks
from tests.io.track_samples import SAMPLES, cases, points, tracks

pytestmark = pytest.mark.filterwarnings("ignore:.*not visible in the movie")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.geff"


@pytest.mark.parametrize("case", cases())
def test_geffs_validator_and_reader_agree(path, case):
    table = cases()[case]
    write_tracks(table, path)
    geff.validate_structure(path)
    memory = read_to_memory(path)
    validate_data(memory, ValidationConfig(graph=True, tracklet=True))
    axes = {axis.name: (axis.scale, axis.scaled_unit) for axis in memory["metadata"].axes}
    expected = {"t": (0.14, "second"), "y": (0.16, "micrometer"), "x": (0.16, "micrometer")}
    assert axes == expected | ({"z": (0.5, "micrometer")} if "z" in table else {})
    for axis in axes:
        column = table["frame" if axis == "t" else axis]
        assert memory["node_props"][axis]["values"].tolist() == column.tolist()
    assert len(memory["edge_ids"]) == len(table) - table["track_id"].nunique()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.usefixtures("traccuracy")
def test_traccuracy_scores_the_truth_as_perfect_and_a_lost_link_as_less(tmp_path, ndim):
    from traccuracy.loaders import load_geff_data
    from traccuracy.matchers import PointMatcher
    from traccuracy.metrics import BasicMetrics

    write_tracks(tracks(ndim), tmp_path / "truth.geff")
    write_tracks(tracks(ndim).assign(track_id=[1, 1, 2, 4, 5, 5]), tmp_path / "broken.geff")

    truth, broken = (load_geff_data(str(tmp_path / f"{name}.geff")) for name in ("truth", "broken"))

    def scores(result):
        graphs = deepcopy(truth), deepcopy(result)  # Scoring marks them.
        results = BasicMetrics().compute(PointMatcher(0.1).compute_mapping(*graphs)).results
        return results["Node F1"], results["Edge Recall"]

    assert scores(truth) == (1, 1)
    assert scores(broken) == (1, pytest.approx(2 / 3))


def foreign(path, names, units, rows, edges=((0, 1),), **options):
    graph = nx.DiGraph()
    graph.add_nodes_from((n, dict(zip(names, row, strict=True))) for n, row in enumerate(rows))
    graph.add_edges_from(edges)
    types = ["time"] + ["space"] * (len(names) - 1)
    geff.write(graph, path, axis_names=names, axis_units=units, axis_types=types, **options)
    return path


def test_axes_go_by_name_and_are_converted(path):
    units = ["millisecond", "nanometer", "nanometer"]
    foreign(
        path, ["time", "pos_x", "pos_y"], units, [(0, 1e3, 2e3), (600, 3e3, 5e3)], zarr_format=3
    )
    with pytest.raises(InputError, match="--pixel-um"):
        read_tracks(path)
    assert points(read_tracks(path, pixel_um=0.5, interval_s=0.2)) == [[1, 0, 4, 2], [1, 3, 10, 6]]


def test_a_split_is_cut_in_a_group_of_a_zarr(tmp_path):
    rows = [(0, 1.0, 2.0), (1, 3.0, 4.0), (1, 5.0, 6.0)]
    units = ["frame", "pixel", "pixel"]
    foreign(tmp_path / "tracks", ["t", "row", "col"], units, rows, [(0, 1), (0, 2)])
    (tmp_path / ".zgroup").write_text('{"zarr_format": 2}')
    with pytest.warns(Notice, match="split or merge"):
        assert points(read_tracks(tmp_path)) == [[1, 0, 1, 2], [2, 1, 3, 4], [3, 1, 5, 6]]


def test_awkward_column_names_come_back(path):
    table = tracks().assign(**{"../a b": 1, "T": 2.5, "SNR": np.arange(6)})
    write_tracks(table, path)
    assert read_tracks(path).equals(table)
    assert list(path.parent.iterdir()) == [path]


def edit(file, change):
    data = json.loads(file.read_text())
    change(data)
    file.write_text(json.dumps(data))


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("whole") / "a.geff"
    write_tracks(tracks(), path)
    return path


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda p: edit(p / ".zattrs", lambda a: a["geff"].update(geff_version="2.0")), "upgrade"),
        (lambda p: edit(p / ".zattrs", lambda a: a["geff"]["axes"].pop(0)), "its axes"),
        (lambda p: shutil.rmtree(p / "edges"), "missing"),
        (lambda p: (p / "nodes/props/x/values/0").unlink(), "whole folder"),
        (lambda p: (p / "nodes/props/t/values/0").unlink(), "whole folder"),
        (lambda p: (p / "edges/ids/0.0").unlink(), "not in the file"),
        (lambda p: (p / "nodes/props/x/values/0").write_bytes(b"cut"), "damaged"),
        (
            lambda p: edit(p / "nodes/ids/.zarray", lambda a: a.update(filters=[{"id": "pickle"}])),
            "could run code",
        ),
    ],
)
def test_a_damaged_geff_is_refused(whole, path, damage, message):
    shutil.copytree(whole, path)
    damage(path)
    with pytest.raises(InputError, match=message):
        read_tracks(path)


def test_a_folder_that_holds_anything_else_is_never_replaced(whole, path):
    shutil.copytree(whole, path)
    (path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="is kept"):
        write_tracks(tracks(), path, overwrite=True)
    assert (path / "notes.txt").read_text() == "mine"


def test_axes_are_optional():
    with pytest.warns(Notice, match="names no unit"):
        table = read_tracks(SAMPLES / "no_axes.geff")
    assert (table["track_id"].nunique(), len(table), points(table)[0][1:]) == (1, 4, [0, 20, 10])
    swapped = read_tracks(SAMPLES / "no_axes.geff", columns={"x": "y", "y": "x"}, unit="pixel")
    assert swapped["y"].equals(table["x"])


def test_pixels_that_are_not_square_give_a_notice_and_no_size(whole, path):
    shutil.copytree(whole, path)
    edit(path / ".zattrs", lambda a: a["geff"]["axes"][-1].update(scale=0.32))
    with pytest.warns(Notice, match=r"not square: 0\.32 by 0\.16"):
        assert "pixel_um" not in read_tracks(path).attrs
