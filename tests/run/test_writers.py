"""Other programs' readers must agree with the run on pixels, axes, scales and positions."""

import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest
import tifffile
import zarr

import napari_bdm as bdm
from napari_bdm.tracks.lineage import lineage_of, with_lineage
from tests.saving_support import (
    CASES,
    INTERVAL_S,
    PIXEL_UM,
    SLICE_UM,
    rich_scenario,
    same,
    small_run,
    small_scenario,
    visible,
)

FORMATS = ["ome-zarr", "ctc", "isbi", "trackmate", "geff", "clean", "heatmap", "regime-labels"]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module", params=CASES)
def saved(request, tmp_path_factory):
    run = small_run(request.param)
    return run, run.save(tmp_path_factory.mktemp("run"), formats=FORMATS)


def as_tczyx(pixels):
    pixels = np.asarray(pixels)
    return pixels if pixels.ndim == 5 else pixels[:, :, None]


def read_tczyx(path):
    with tifffile.TiffFile(path) as file:
        series = file.series[0]
        pixels, axes = series.asarray(), series.axes
    absent = "".join(axis for axis in "TCZYX" if axis not in axes)
    pixels = pixels.reshape((1,) * len(absent) + pixels.shape)
    return pixels.transpose([(absent + axes).index(axis) for axis in "TCZYX"])


def places(run):
    """The index in (t, c, z, y, x) of each visible row."""
    rows = visible(run)
    pixels = (np.rint(rows.get(axis, 0 * rows["x"])).astype(int) for axis in "zyx")
    channels = np.array([run.channel_names.index(name) for name in rows["channel"]], int)
    return rows["frame"], channels, *pixels


@pytest.mark.parametrize("image", ["movie", "labels", "clean"])
def test_ome_tiff(saved, image):
    import ome_types

    run, folder = saved
    path, expected = folder / f"{image}.ome.tif", as_tczyx(getattr(run, image))
    np.testing.assert_array_equal(read_tczyx(path), expected, strict=True)
    stated = ome_types.from_tiff(path).images[0].pixels
    assert tuple(getattr(stated, f"size_{axis}") for axis in "tczyx") == expected.shape
    assert (stated.physical_size_x, stated.physical_size_y) == (PIXEL_UM, PIXEL_UM)
    assert stated.physical_size_z == run.scenario.acquisition.slice_um
    assert (stated.time_increment, stated.time_increment_unit.value) == (INTERVAL_S, "s")
    assert stated.physical_size_x_unit.value == "µm"
    assert tuple(channel.name for channel in stated.channels) == run.channel_names


def test_the_stored_labels_lie_under_the_stored_tracks(saved):
    run, folder = saved
    found = read_tczyx(folder / "labels.ome.tif")[places(run)]
    assert found.tolist() == visible(run)["track_id"].tolist()


@pytest.mark.parametrize("image", ["movie", "labels"])
def test_imagej(saved, image):
    run, folder = saved
    path = folder / f"{image}.imagej.tif"
    np.testing.assert_array_equal(read_tczyx(path), as_tczyx(getattr(run, image)), strict=True)
    with tifffile.TiffFile(path) as file:
        stated, resolution = file.imagej_metadata, file.pages.first.resolution
    assert (stated["finterval"], stated["unit"]) == (INTERVAL_S, "micron")
    assert stated.get("spacing") == run.scenario.acquisition.slice_um
    assert resolution == pytest.approx((1 / PIXEL_UM, 1 / PIXEL_UM))


def test_ome_zarr(saved):
    from ome_zarr.io import parse_url
    from ome_zarr.reader import Reader
    from ome_zarr_models.v05 import Image, ImageLabel

    run, folder = saved
    group = zarr.open_group(folder / "movie.ome.zarr", mode="r")
    Image.from_zarr(group)
    ImageLabel.from_zarr(group["labels/tracks"])
    movie, *labels = (node for node in Reader(parse_url(folder / "movie.ome.zarr"))() if node.data)
    space = {"z": SLICE_UM} if run.movie.ndim == 5 else {}
    scales = {"t": INTERVAL_S, "c": 1, **space, "y": PIXEL_UM, "x": PIXEL_UM}
    assert same(group["labels/tracks/0"], run.labels)
    # Viewers split the movie into channels, so the labels that they find must have no such axis.
    by_channel = zip(labels, np.moveaxis(np.asarray(run.labels), 1, 0), strict=True)
    for node, expected in [(movie, run.movie), *by_channel]:
        assert same(node.data[0], expected)
        axes, ((scaling,),) = node.metadata["axes"], node.metadata["coordinateTransformations"]
        assert dict(zip((axis["name"] for axis in axes), scaling["scale"], strict=True)) == scales
        scales.pop("c", None)
        assert (axes[0]["unit"], axes[-1]["unit"]) == ("second", "micrometer")
    assert tuple(movie.metadata["channel_names"]) == run.channel_names


@pytest.mark.usefixtures("traccuracy")
def test_geff(saved):
    import geff
    from geff.core_io import read_to_memory
    from traccuracy.loaders import load_geff_data
    from traccuracy.matchers import PointMatcher
    from traccuracy.metrics import BasicMetrics

    run, folder = saved
    path, rows = str(folder / "tracks.geff"), visible(run)
    geff.validate_structure(path)
    nodes = read_to_memory(path)["node_props"]
    for axis in run.scenario.acquisition.axes:
        assert nodes[axis]["values"].tolist() == rows[axis].tolist()
    if len(rows):
        matched = PointMatcher(0.01).compute_mapping(load_geff_data(path), load_geff_data(path))
        results = BasicMetrics().compute(matched).results
        assert (results["Node F1"], results["Total GT Nodes"]) == (1, len(rows))
        assert results["False Negative Edges"] == 0


def test_the_xml_files_hold_the_visible_points_and_trackmate_names_the_hyperstack(saved):
    run, folder = saved
    points = ElementTree.parse(folder / "tracks.isbi.xml").iter("detection")
    assert [float(point.get("x")) for point in points] == visible(run)["x"].tolist()
    trackmate = ElementTree.parse(folder / "tracks.trackmate.xml")
    found = sorted(float(spot.get("POSITION_X")) for spot in trackmate.iter("Spot"))
    assert found == pytest.approx(sorted(visible(run)["x"] * PIXEL_UM))
    image = trackmate.find("Settings/ImageData").attrib
    assert image["filename"] == "movie.imagej.tif"
    assert (image["width"], image["height"], float(image["pixelwidth"])) == ("36", "24", PIXEL_UM)


def test_ctc_holds_the_movie_and_its_labels_lead_back_to_the_track_ids(saved):
    run, folder = saved
    for channel in range(len(run.channel_names)):
        sequence = f"ctc/0{channel + 1}"

        def read(pattern, sequence=sequence):
            return np.stack([*map(tifffile.imread, sorted(folder.glob(sequence + pattern)))])

        assert same(read("/t???.tif"), run.movie[:, channel])
        markers, track_of = read("_GT/TRA/man_track???.tif"), {0: 0}
        for line in (folder / f"{sequence}_GT/TRA/man_track.txt").read_text().splitlines():
            label, first, last, parent = map(int, line.split())
            track_of[label] = track_of[parent] or label
            assert np.unique(np.nonzero(markers == label)[0]).tolist() == [*range(first, last + 1)]
        assert same(np.vectorize(track_of.get)(markers), run.labels[:, channel])
        assert same(read("_GT/SEG/man_seg???.tif"), markers)


@pytest.mark.parametrize("case", ["2d-two-channels", "3d", "blinking", "one-frame"])
@pytest.mark.usefixtures("traccuracy")
def test_traccuracy_scores_the_ctc_truth_as_perfect(tmp_path, case):
    from traccuracy.loaders import load_ctc_data
    from traccuracy.matchers import CTCMatcher
    from traccuracy.metrics import CTCMetrics

    run = small_run(case)
    truth = str(run.save(tmp_path, formats=["ctc"]) / "ctc/01_GT/TRA")
    graphs, rows = [load_ctc_data(truth) for _ in range(2)], visible(run).query("channel == 'a'")
    assert len(graphs[0].nodes) == len(rows)
    assert len(graphs[0].edges) == len(rows) - rows["track_id"].nunique()
    assert (rows.groupby("track_id")["frame"].diff() > 1).any() == (case == "blinking")
    results = CTCMetrics().compute(CTCMatcher().compute_mapping(*graphs)).results
    assert (results["TRA"], results["DET"]) == (1, 1)


@pytest.mark.usefixtures("traccuracy")
def test_a_simulated_lineage_is_in_every_format_that_can_hold_it(tmp_path):
    from traccuracy.loaders import load_ctc_data

    changes = {"acquisition.frames": 15, "acquisition.shape": [60, 80], "start.counts.b": 14}
    run = bdm.simulate(rich_scenario().with_values(changes))
    with pytest.warns(bdm.Notice, match="ISBI's XML cannot hold merges"):
        run.save(tmp_path, formats=["isbi", "trackmate", "geff", "ctc"])
    lineage = lineage_of(run.tracks)
    assert {len(parents) for parents in lineage.values()} >= {1, 2}
    assert lineage_of(bdm.read_tracks(tmp_path)) == lineage
    expected = with_lineage(visible(run), lineage).filter(["track_id", "frame", "parent_ids"])
    for name in ("tracks.trackmate.xml", "tracks.geff"):
        assert bdm.read_tracks(tmp_path / name)[expected.columns].equals(expected)
    labelled = bdm.read_tracks(tmp_path / "ctc/02_GT")
    assert lineage_of(labelled) == lineage_of(with_lineage(labelled, lineage)) != {}
    assert len(load_ctc_data(str(tmp_path / "ctc/02_GT/TRA")).nodes) == len(labelled)


def test_the_heat_map_is_a_gaussian_on_each_visible_spot(saved):
    run, folder = saved
    heat = read_tczyx(folder / "heatmap.ome.tif")
    expected, (z, y, x) = np.zeros(heat.shape), np.indices(heat.shape[2:])
    for row in visible(run).to_dict("records"):
        squares = ((y - row["y"]) ** 2 + (x - row["x"]) ** 2) / 1.5**2 + (z - row.get("z", 0)) ** 2
        plane = expected[row["frame"], run.channel_names.index(row["channel"])]
        np.maximum(plane, np.exp(-squares / 2), out=plane)
    np.testing.assert_allclose(heat, expected, atol=1e-4)


def test_regime_labels_number_the_regimes_in_the_scenarios_order(saved):
    run, folder = saved
    numbers = read_tczyx(folder / "regime-labels.ome.tif")
    assert same(numbers > 0, as_tczyx(run.labels) > 0)
    expected = [{"free": 1, "slow": 2}[regime] for regime in visible(run)["regime"]]
    assert numbers[places(run)].tolist() == expected


def test_the_ome_xml_is_valid_and_keeps_names_as_text(tmp_path):
    import ome_types

    names = ('<b a="1">', "R&D &amp; µ")
    folder = bdm.simulate(small_scenario(names=names)).save(tmp_path)
    stated = ome_types.from_tiff(folder / "movie.ome.tif", validate=True).images[0].pixels
    assert tuple(channel.name for channel in stated.channels) == names
