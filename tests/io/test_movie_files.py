import dask.array
import numpy as np
import pytest
import tifffile
import zarr
from hypothesis import given
from hypothesis import strategies as st

from napari_bdm.errors import InputError
from napari_bdm.io.movie_files import write_movie
from tests.saving_support import contents

SCALES = {"voxel_um": (0.2, 0.1), "interval_s": 0.5}
PIXELS = np.arange(2 * 3 * 4 * 5, dtype=np.uint16).reshape(2, 3, 4, 5)
ENDINGS = [".ome.tif", ".tif", ".ome.zarr"]


def read(path):
    return zarr.open_array(path / "0")[:] if path.is_dir() else tifffile.imread(path)


@given(
    st.lists(st.integers(1, 4), min_size=4, max_size=5),
    st.sampled_from(["?", "u1", ">u2", "i2", "u4", "i8", "f2", "f4", "f8"]),
    st.sampled_from(ENDINGS),
)
def test_any_shape_and_type_comes_back(tmp_path_factory, shape, dtype, ending):
    pixels = np.random.default_rng(0).integers(0, 200, shape).astype(dtype)
    path = tmp_path_factory.mktemp("movie") / f"a{ending}"
    write_movie(pixels, path, voxel_um=[0.1] * (len(shape) - 2), interval_s=1)
    expected = np.moveaxis(pixels, 1, -3) if ending == ".tif" else pixels
    assert np.array_equal(read(path).squeeze(), expected.squeeze())


def test_unequal_scales_keep_their_axes(tmp_path):
    import ome_types

    for name in ("a.ome.tif", "a.tif"):
        write_movie(dask.array.from_array(PIXELS), tmp_path / name, **SCALES)
    stated = ome_types.from_tiff(tmp_path / "a.ome.tif").images[0].pixels
    assert (stated.physical_size_y, stated.physical_size_x) == (0.2, 0.1)
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert file.pages.first.tags["XResolution"].value == (10, 1)


@pytest.mark.parametrize("ending", ENDINGS)
def test_large_ids_are_exact_and_replace_a_file_only_on_request(tmp_path, ending):
    path, ids = tmp_path / f"a{ending}", PIXELS.astype(np.uint32) + 2**20
    write_movie(PIXELS, path, **SCALES)
    with pytest.raises(InputError, match="overwrite"):
        write_movie(ids, path, labels=True, **SCALES)
    write_movie(ids, path, labels=True, overwrite=True, **SCALES)
    assert np.array_equal(read(path), ids)


def test_a_file_past_4_gb_takes_each_formats_large_form(tmp_path, monkeypatch):
    monkeypatch.setattr("napari_bdm.io.movie_formats.ome_tiff._CLASSIC_TIFF_BYTES", 0)
    for name in ("a.ome.tif", "a.tif"):
        write_movie(PIXELS, tmp_path / name, **SCALES)
        assert np.array_equal(read(tmp_path / name), PIXELS)
    with (
        tifffile.TiffFile(tmp_path / "a.ome.tif") as ome,
        tifffile.TiffFile(tmp_path / "a.tif") as ij,
    ):
        assert ome.is_bigtiff and not ij.is_bigtiff and len(ij.pages) == 1


@pytest.mark.parametrize(
    ("pixels", "name", "options", "message"),
    [
        (PIXELS[0], "a.tif", {}, "axes"),
        (PIXELS, "a.png", {}, "names no format"),
        (PIXELS, "a.tif", {"interval_s": 0}, "positive"),
        (PIXELS, "a.tif", {"channel_names": ["a"]}, "1 channel names for 3"),
        (PIXELS / 2, "a.zarr", {"labels": True}, "labels of type float64"),
        (PIXELS + np.int64(2**24), "a.tif", {}, "ImageJ cannot hold"),
        (PIXELS + np.int64(2**40), "a.zarr", {}, "do not fit"),
    ],
)
def test_what_cannot_be_written_truly_is_refused(tmp_path, pixels, name, options, message):
    with pytest.raises(InputError, match=message):
        write_movie(pixels, tmp_path / name, **SCALES | options)
    assert not contents(tmp_path)


def test_zarr_labels_list_no_colours_since_viewers_hide_the_unlisted(tmp_path):
    write_movie(PIXELS, tmp_path / "a.zarr", labels=True, **SCALES)
    assert zarr.open_group(tmp_path / "a.zarr").attrs["ome"]["image-label"] == {}
