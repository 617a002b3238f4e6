from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from napari.components import ViewerModel
from napari.layers import Tracks
from npe2 import PluginManifest

from napari_bdm.errors import InputError, Notice
from napari_bdm.io.track_files import read_tracks, write_tracks
from napari_bdm.io.track_formats.recognition import ENDINGS
from napari_bdm.plugin.io.track_files import get_reader, write_trackmate_layer, write_tracks_layer
from tests.io.track_samples import NO_NOTICES, STACK_SCALES, points, saved, tracks

pytestmark = NO_NOTICES
MICROMETRES = "track,frame,x (um),y (um)\n1000000007,0,1,2\n1000000007,1,3,4\n"
DATA = np.array([[2, 1, 3.0, 40, 50], [2, 0, 1.0, 10, 20]])


@pytest.fixture
def viewer(monkeypatch, npe2pm):
    """Layers and plugins with no window, which takes seconds to open."""
    npe2pm.register(PluginManifest.from_distribution("napari-bdm"))
    model = ViewerModel()
    monkeypatch.setattr("napari.current_viewer", lambda: model)
    return model


def opened(viewer, path):
    (layer,) = viewer.open(path, plugin="napari-bdm")
    return layer


def save(write, path, layer):
    data, meta, _ = layer.as_layer_data_tuple()
    assert write(str(path), data, meta) == [str(path)]
    return read_tracks(path)


@pytest.mark.parametrize("content", ["index,axis-0,axis-1\n0,1,2\n", "<OME/>", b"\xff\xfe\0"])
def test_other_files_are_left_to_other_plugins(tmp_path, content):
    assert get_reader(str(saved(tmp_path, content, "a.csv"))) is None


@pytest.mark.parametrize("name", ["a.csv", "a.xml", "trackmate.xml", "a.geff"])
def test_a_file_opens_in_napari_and_saves_the_same(viewer, tmp_path, name):
    write_tracks(tracks(3), tmp_path / name)
    layer = opened(viewer, tmp_path / name)
    assert layer.data.round(9).tolist() == points(tracks(3))
    assert layer.save(str(tmp_path / f"again-{name}"), plugin="napari-bdm")
    first, again = read_tracks(tmp_path / name), read_tracks(tmp_path / f"again-{name}")
    pd.testing.assert_frame_equal(again, first)
    assert again.attrs == first.attrs


def test_the_manifest_claims_every_ending_but_no_compressed_image(viewer, npe2pm):
    def is_claimed(name):
        return any(npe2pm.iter_compatible_readers([name]))

    packed = (".gz", ".bz2", ".xz")
    assert all(is_claimed(f"a{'.csv' * (ending in packed)}{ending}") for ending in ENDINGS)
    assert not any(map(is_claimed, ["brain.nii.gz", "cell.tif", "cell.tif.gz"]))


@pytest.mark.parametrize("name", ["a.csv.gz", "a.parquet", "a.xlsx"])
def test_other_containers_open_with_their_lineage(viewer, tmp_path, name):
    columns = ["track_id", "t", "y", "x", "id", "parent_track_id", "parent_id"]
    rows = [[1, 0, 5, 6, 1, -1, -1], [2, 1, 4, 6, 2, 1, 1], [3, 1, 6, 7, 3, 1, 1]]
    write = {"gz": "to_csv", "parquet": "to_parquet", "xlsx": "to_excel"}[name.split(".")[-1]]
    getattr(pd.DataFrame(rows, columns=columns), write)(tmp_path / name, index=False)
    layer = opened(viewer, tmp_path / name)
    assert (layer.name, layer.graph) == ("a", {2: [1], 3: [1]})


def test_a_script_without_a_window_gets_the_question_as_an_error(viewer, tmp_path):
    with pytest.raises(InputError, match="read_tracks") as raised:
        opened(viewer, saved(tmp_path, "who,when,x,y\n1,1,10,20\n1,2,11,21\n", "a.csv"))
    assert "--" not in str(raised.value)


def test_a_files_scale_goes_to_the_layer(viewer, tmp_path):
    write_tracks(tracks(3), tmp_path / "a.geff")
    layer = opened(viewer, tmp_path / "a.geff")
    assert layer.scale.tolist() == [140, 0.5, 0.16, 0.16]
    assert [str(unit) for unit in layer.units] == ["millisecond", *["micrometer"] * 3]


def test_tracks_in_pixels_lie_on_the_open_movie(viewer, tmp_path):
    viewer.add_image(np.zeros((5, 20, 50)), scale=(2, 0.3, 0.3), translate=(0, 7, 9))
    write_tracks(tracks(), tmp_path / "a.csv")
    layer = opened(viewer, tmp_path / "a.csv")
    assert (layer.scale.tolist(), layer.translate.tolist()) == ([2, 0.3, 0.3], [0, 7, 9])


def test_micrometres_take_the_open_movies_pixel_size(viewer, tmp_path):
    viewer.add_image(np.zeros((5, 20, 50)), scale=(1, 500, 500), units=("s", "nm", "nm"))
    layer = opened(viewer, saved(tmp_path, MICROMETRES, "a.csv"))
    assert layer.data[:, 2:].tolist() == [[4, 2], [8, 6]]
    assert layer.scale.tolist() == [1, 500, 500]


def test_micrometres_open_with_no_movie(viewer, tmp_path):
    with pytest.warns(Notice, match="data are micrometres"):
        layer = opened(viewer, saved(tmp_path, MICROMETRES, "a.csv"))
    assert (layer.data[:, 2:].tolist(), str(layer.units[-1])) == ([[2, 1], [4, 3]], "micrometer")


def test_any_layer_is_saved_in_pixels_with_its_scale_and_features(tmp_path):
    layer = Tracks(
        DATA, features={"mass": [5, 6]}, scale=(140, 0.5, 160, 160), units=("ms", "um", "nm", "nm")
    )
    table = save(write_trackmate_layer, tmp_path / "a.xml", layer)
    assert (points(table), table["mass"].tolist()) == (DATA[::-1].tolist(), [6, 5])
    assert table.attrs == STACK_SCALES
    spot = next(ElementTree.parse(tmp_path / "a.xml").iter("Spot"))
    assert float(spot.get("POSITION_X")) == pytest.approx(20 * 0.16)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": (1, 1, 0.2, 0.2)}, "no unit of length"),
        ({"scale": (1, 1, 0.2, 0.3), "units": ("s", "um", "um", "um")}, "not square"),
        ({"translate": (0, 0, 5, 5)}, "shifted or turned"),
        ({"rotate": 30}, "shifted or turned"),
    ],
)
def test_what_a_file_cannot_hold_is_noticed(tmp_path, options, message):
    with pytest.warns(Notice, match=message):
        table = save(write_tracks_layer, tmp_path / "a.geff", Tracks(DATA, **options))
    assert points(table) == DATA[::-1].tolist()
    assert "pixel_um" not in table.attrs


def test_a_writers_refusal_reaches_a_script(viewer, tmp_path):
    (tmp_path / "a.geff").mkdir()
    with pytest.raises(OSError, match="is kept"):
        viewer.add_tracks(DATA).save(str(tmp_path / "a.geff"), plugin="napari-bdm")


def test_flat_tracks_lie_on_the_channel_in_view_and_stay_flat(viewer, tmp_path):
    viewer.add_image(np.zeros((9, 3, 20, 30)))
    viewer.dims.set_current_step(1, 2)
    write_tracks(flat := tracks(2), tmp_path / "a.csv")
    layer = opened(viewer, tmp_path / "a.csv")
    assert np.array_equal(layer.data[:, 1], flat["frame"]) and set(layer.data[:, 2]) == {2}
    assert points(save(write_tracks_layer, tmp_path / "b.csv", layer)) == points(flat)
