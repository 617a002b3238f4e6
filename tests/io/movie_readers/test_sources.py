"""Each format, from files that other libraries write."""

import struct
import subprocess
import sys

import imageio.v3
import imageio_ffmpeg
import numpy as np
import pytest
import tifffile
import zarr

import napari_bdm as bdm
from napari_bdm.errors import InputError, Notice
from napari_bdm.io.movie_readers.movie import open_movie
from tests.io.movie_readers.test_movie import PIXELS, PLAIN, read_all

SCALES = {"pixel_um": 0.16, "slice_um": 0.4, "interval_s": 0.25}


def assert_reads(path, pixels, scales, channels=None):
    movie, found = read_all(path)
    np.testing.assert_array_equal(found, pixels)
    assert movie.scales == pytest.approx(scales)
    assert channels in (None, movie.channels)
    assert not movie.is_compressed


def test_ome_tiff(tmp_path):
    metadata = {
        "axes": "TCZYX",
        "Channel": {"Name": ["gfp", "rfp"]},
        **{f"PhysicalSize{axis}": 160 for axis in "XY"},
        **{f"PhysicalSize{axis}Unit": "nm" for axis in "XY"},
        "PhysicalSizeZ": 0.4,
        "TimeIncrement": 0.001,
        "Plane": {
            "DeltaT": (np.arange(60) * 0.025).tolist(),
            "ExposureTime": [20] * 60,
            "ExposureTimeUnit": ["ms"] * 60,
        },
    }
    tifffile.imwrite(tmp_path / "a.ome.tif", PIXELS, metadata=metadata, compression="zlib")
    assert_reads(tmp_path / "a.ome.tif", PIXELS, SCALES | {"exposure_s": 0.02}, ("gfp", "rfp"))
    for channel in ("rfp", 1, "1"):
        found = read_all(tmp_path / "a.ome.tif", channel=channel)[1]
        np.testing.assert_array_equal(found, PIXELS[:, 1:])


def test_a_pause_in_the_recording_leaves_the_interval_alone(tmp_path):
    metadata = {"axes": "TYX", "Plane": {"DeltaT": [0, 0.25, 0.5, 9, 9.25, 9.5]}}
    tifffile.imwrite(tmp_path / "a.ome.tif", np.ones((6, 8, 9), np.uint16), metadata=metadata)
    assert read_all(tmp_path / "a.ome.tif")[0].scales == {"interval_s": 0.25}


def test_frames_that_were_saved_as_channels_are_frames(tmp_path):
    pixels = np.arange(6 * 20 * 30, dtype=np.uint16).reshape(6, 20, 30)
    tifffile.imwrite(tmp_path / "a.tif", pixels, imagej=True)
    with pytest.warns(match="6 channels but no time"):
        np.testing.assert_array_equal(read_all(tmp_path / "a.tif")[1][:, 0], pixels)


@pytest.mark.parametrize("truncate", [False, True], ids=["whole", "one header"])
def test_imagej_hyperstack(tmp_path, truncate):
    metadata = {"axes": "TZCYX", "unit": "um", "spacing": 0.4, "finterval": 250, "tunit": "ms"}
    options = {"imagej": True, "resolution": (6.25, 6.25), "truncate": truncate}
    tifffile.imwrite(tmp_path / "a.tif", PIXELS.swapaxes(1, 2), metadata=metadata, **options)
    assert_reads(tmp_path / "a.tif", PIXELS, SCALES)


def test_imagej_slices_are_frames_unless_axes_says_otherwise(tmp_path):
    path, metadata = tmp_path / "a.tif", {"axes": "ZYX", "unit": "um", "spacing": 0.4, "fps": 7}
    tifffile.imwrite(path, PLAIN, imagej=True, resolution=(6.25, 6.25), metadata=metadata)
    with pytest.warns(Notice, match="slices are read as frames"):
        assert_reads(path, PLAIN[:, None], {"pixel_um": 0.16})
    movie, pixels = read_all(path, axes="zyx")
    assert (pixels.shape, movie.scales["slice_um"]) == ((1, 1, 6, 18, 24), 0.4)


@pytest.mark.parametrize(
    ("options", "scales"),
    [
        ({}, {}),
        ({"resolution": (72, 72), "resolutionunit": "INCH"}, {}),
        ({"resolution": (62500, 62500), "resolutionunit": "CENTIMETER"}, {"pixel_um": 0.16}),
        ({"imagej": True, "metadata": {"axes": "TYX", "unit": "micron"}}, {}),
        ({"imagej": True, "resolution": (72, 72), "metadata": {"unit": "inch", "axes": "TYX"}}, {}),
        ({"ome": True, "metadata": {"axes": "TYX", "PhysicalSizeX": 1.0}}, {}),
    ],
)
def test_a_default_is_not_a_scale(tmp_path, options, scales):
    tifffile.imwrite(tmp_path / "a.tif", PLAIN, **options)
    assert_reads(tmp_path / "a.tif", PLAIN[:, None], scales)


def test_pixels_that_are_not_square_give_a_notice(tmp_path):
    metadata = {"axes": "TYX", "unit": "um"}
    tifffile.imwrite(tmp_path / "a.tif", PLAIN, imagej=True, resolution=(10, 5), metadata=metadata)
    with pytest.warns(Notice, match=r"not square \(0.2 × 0.1"):
        assert_reads(tmp_path / "a.tif", PLAIN[:, None], {})


def test_frames_appended_one_by_one_and_grey_saved_as_colour(tmp_path):
    for frame in PLAIN:
        tifffile.imwrite(tmp_path / "a.dat", np.dstack([frame] * 3), append=True)
    assert_reads(tmp_path / "a.dat", PLAIN[:, None], {})


@pytest.mark.parametrize("options", [{}, {"imagej": True}, {"ome": True}], ids=str)
def test_a_tiff_that_was_cut_short_is_refused(tmp_path, options):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, PLAIN, metadata={"axes": "TYX"}, **options)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(InputError, match=r"a\.tif"):
        read_all(path)


@pytest.mark.parametrize("suffix", ["png", "tif"])
def test_a_folder_is_read_in_natural_order(tmp_path, suffix):
    for number, frame in enumerate(PLAIN, 7):
        imageio.v3.imwrite(tmp_path / f"cell2_t{number}.{suffix}", frame)
    (tmp_path / f"._cell2_t7.{suffix}").write_text("A file that macOS adds.")
    assert_reads(tmp_path, PLAIN[:, None], {})
    imageio.v3.imwrite(tmp_path / f"overview.{suffix}", PLAIN[0, :9])
    with (
        pytest.warns(Notice, match="more than a frame"),
        pytest.raises(InputError, match="overview"),
    ):
        read_all(tmp_path)


def test_a_folder_of_stacks(tmp_path):
    for number, stack in enumerate(PIXELS[:, 0]):
        tifffile.imwrite(tmp_path / f"{number}.tif", stack)
    assert_reads(tmp_path, PIXELS[:, :1], {})


def test_ome_zarr_0_4(tmp_path):
    axes = [{"name": "t", "type": "time", "unit": "millisecond"}, {"name": "c", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "micrometer"} for name in "zyx"]
    level = {"path": "s0", "coordinateTransformations": [{"scale": [1, 1, 0.4, 0.16, 0.16]}]}
    overall = [{"type": "scale", "scale": [250, 1, 1, 1, 1]}]
    multiscale = {"axes": axes, "datasets": [level], "coordinateTransformations": overall}
    attributes = {"multiscales": [multiscale], "omero": {"channels": [{"label": n} for n in "ab"]}}
    group = zarr.create_group(tmp_path / "a.zarr", zarr_format=2, attributes=attributes)
    group.create_array("s0", data=PIXELS, chunks=(1, 1, 5, 18, 24))
    assert_reads(tmp_path / "a.zarr", PIXELS, SCALES, ("a", "b"))


@pytest.mark.parametrize("frames", [1, 3])
def test_a_saved_run_and_its_ome_zarr(tmp_path, frames):
    acquisition = {"frames": frames, "shape": [4, 18, 24], "exposure_s": 0.1} | SCALES
    species = {name: {"free": {"kind": "brownian"}} for name in "ab"}
    start = {"kind": "population", "counts": {"a": 2, "b": 2}}
    data = {"acquisition": acquisition, "species": species, "start": start}
    run = bdm.simulate(bdm.Scenario.from_data(data))
    run.save(tmp_path / "run", formats=["ome-zarr"])
    assert_reads(tmp_path / "run", run.movie.compute(), SCALES | {"exposure_s": 0.1}, ("a", "b"))
    assert_reads(next(tmp_path.glob("run/*.zarr")), run.movie.compute(), SCALES, ("a", "b"))


def encode(path, pixels, source_format, *options):
    size = f"{pixels.shape[2]}x{pixels.shape[1]}"
    source = ["-f", "rawvideo", "-pix_fmt", source_format, "-s", size, "-i", "-"]
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", *source, *options, str(path)]
    subprocess.run(command, input=pixels.tobytes(), check=True)


def test_a_lossy_video_gives_its_frames_in_any_order(tmp_path):
    ramps = (5 * np.arange(30)[:, None, None] + np.indices((32, 48)).sum(axis=0)).astype(np.uint8)
    encode(tmp_path / "a.mp4", ramps, "gray", "-pix_fmt", "yuv420p", "-crf", "12")
    with open_movie(tmp_path / "a.mp4") as movie:
        assert (movie.frames, movie.channels, movie.scales) == (30, ("0",), {})
        assert movie.is_compressed
        for index in (29, 3, 3, 4, 17):
            assert np.abs(movie.frame(index) - ramps[index]).mean() < 2


def test_a_lossless_video_keeps_16_bits(tmp_path):
    encode(tmp_path / "a.avi", PLAIN, "gray16le", "-c:v", "ffv1")
    assert_reads(tmp_path / "a.avi", PLAIN[:, None], {})


def test_czi(tmp_path):
    czi = pytest.importorskip("pylibCZIrw.czi")
    with czi.create_czi(str(tmp_path / "a.czi")) as file:
        for index in np.ndindex(PIXELS.shape[:3]):
            file.write(PIXELS[index][..., None], plane=dict(zip("TCZ", index, strict=True)))
        lengths_m = {"scale_x": 0.16e-6, "scale_y": 0.16e-6, "scale_z": 0.4e-6}
        file.write_metadata(channel_names={0: "gfp", 1: "rfp"}, **lengths_m)
    assert_reads(tmp_path / "a.czi", PIXELS, {"pixel_um": 0.16, "slice_um": 0.4}, ("gfp", "rfp"))


def test_lif(tmp_path):
    pytest.importorskip("liffile")
    steps = {1: (4, 0.16e-6), 2: (3, 0.16e-6), 3: (2, 0.4e-6), 4: (0, 0.25)}
    dimensions = "".join(
        f'<DimensionDescription DimID="{number}" NumberOfElements="{PIXELS.shape[axis]}" '
        f'Origin="0" Length="{step * (PIXELS.shape[axis] - 1)}" Unit="{"m" if axis else "s"}" '
        f'BytesInc="{PIXELS.strides[axis]}" BitInc="0"/>'
        for number, (axis, step) in steps.items()
    )
    channels = "".join(
        '<ChannelDescription DataType="0" ChannelTag="0" Resolution="16" NameOfMeasuredQuantity="" '
        'Min="0" Max="65535" Unit="" LUTName="Gray" IsLUTInverted="0" BitInc="0" '
        f'BytesInc="{channel * PIXELS.strides[1]}"/>'
        for channel in range(2)
    )
    xml = (
        '<LMSDataContainerHeader Version="2"><Element Name="project"><Children>'
        f'<Element Name="series"><Data><Image><ImageDescription><Channels>{channels}</Channels>'
        f"<Dimensions>{dimensions}</Dimensions></ImageDescription></Image></Data>"
        f'<Memory Size="{PIXELS.nbytes}" MemoryBlockID="Block"/></Element>'
        "</Children></Element></LMSDataContainerHeader>"
    )
    header = struct.pack("<IIBI", 0x70, 2 * len(xml) + 5, 0x2A, len(xml)) + xml.encode("utf-16-le")
    block = struct.pack("<IIBQBI", 0x70, 24, 0x2A, PIXELS.nbytes, 0x2A, 5)
    (tmp_path / "a.lif").write_bytes(
        header + block + "Block".encode("utf-16-le") + PIXELS.tobytes()
    )
    assert_reads(tmp_path / "a.lif", PIXELS, SCALES)


@pytest.mark.parametrize("suffix", ["tif", "png", "mp4", "nd2", "czi", "lif", "txt"])
def test_a_file_that_is_no_movie_is_refused_by_name(tmp_path, suffix):
    (tmp_path / f"a.{suffix}").write_text("These are notes.")
    with pytest.raises(InputError, match=rf"a\.{suffix}"):
        read_all(tmp_path / f"a.{suffix}")


def test_a_missing_library_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "nd2", None)
    (tmp_path / "a.nd2").touch()
    with pytest.raises(InputError, match=r"needs nd2.*\[formats\]"):
        read_all(tmp_path / "a.nd2")
