import numpy as np
import pytest
import tifffile
import yaml
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import napari_bdm as bdm
from napari_bdm.io.scenario_file import parse_settings, preset_names, preset_text
from napari_bdm.io.yaml_text import Document, to_yaml
from tests.engine_support import scenario_of

TEXT = """\
description: Größe in µm
acquisition:
  frames: 010
species:
  no:
    on: {kind: brownian, diffusion_um2_s: 1e-4}
    11: {kind: brownian}
"""


def load(tmp_path, content):
    path = tmp_path / "mine.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return bdm.load_scenario(path)


@pytest.mark.parametrize("name", preset_names())
def test_a_preset_is_saved_whole_for_us_and_for_other_readers(name, tmp_path):
    scenario, path = bdm.load_scenario(name), tmp_path / "saved.yaml"
    bdm.save_scenario(scenario, path)
    assert bdm.load_scenario(path) == scenario
    written_by = {"written_by": f"napari-bdm {bdm.__version__}"}
    assert yaml.safe_load(path.read_bytes()) == scenario.to_data() | written_by


@pytest.mark.filterwarnings("error::napari_bdm.Notice")
@pytest.mark.parametrize("name", preset_names())
def test_a_preset_shows_particles(name):
    run = bdm.simulate(bdm.load_scenario(name).with_values({"acquisition.frames": 3}))
    assert run.tracks.visible.sum() > 3
    assert run.labels[2].compute().any()


def test_words_and_numbers_mean_what_they_seem_to(tmp_path):
    scenario = load(tmp_path, TEXT)
    assert scenario.acquisition.frames == 10
    assert scenario.marks == (("no", "on"), ("no", "11"))
    assert scenario.species["no"]["on"].diffusion_um2_s.value == 1e-4


LOOSE = """\
description:
version: "1"
acquisition: {frames: "12", shape: ['20', 30], pixel_um: "1e-1"}
cell: {kind: BOX, low_um: ["0", 0], high_um: [1.5, "2.5"]}
regions:
interactions:
filaments: {kind: Radial}
species:
  a:
    1: {kind: Transport, at_end: WAIT, diffusion_um2_s: "0.25"}
rules:
  - {kind: death, regime: 1, rate_per_particle_s: "2"}
start: {kind: population, counts: {a: "7"}}
"""
EXACT = """\
acquisition: {frames: 12, shape: [20, 30], pixel_um: 0.1}
cell: {kind: box, low_um: [0, 0], high_um: [1.5, 2.5]}
filaments: {kind: radial}
species: {a: {"1": {kind: transport, at_end: wait, diffusion_um2_s: 0.25}}}
rules: [{kind: death, regime: "1", rate_per_particle_s: 2}]
start: {kind: population, counts: {a: 7}}
"""


def test_empty_keys_capitals_and_quoted_numbers_are_read_as_meant(tmp_path):
    assert load(tmp_path, LOOSE) == load(tmp_path, EXACT)


def test_a_code_page_is_guessed_with_a_notice(tmp_path):
    with pytest.warns(bdm.Notice, match="not UTF-8"):
        assert load(tmp_path, TEXT.encode("cp1252")).description == "Größe in µm"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_from_windows_read_the_same(tmp_path, encoding):
    windows = TEXT.replace("\n", " \t\r\n").encode(encoding)
    assert load(tmp_path, windows) == load(tmp_path, TEXT)


@given(
    st.dictionaries(st.text(min_size=1).filter("<<".__ne__), st.text() | st.floats(allow_nan=False))
)
def test_any_text_and_number_survive_yaml(data):
    data |= {"1e3": "1e3", "nan": "NaN", "null": "True"}
    assert Document(to_yaml(data)).data == data


def test_both_parsers_give_the_same_values_and_lines(monkeypatch):
    texts = [TEXT, LOOSE, preset_text("langerin-rab11"), "a: [b:c, '', ~]\nd: |\n  1\ne: {0,5}"]
    quick = [vars(Document(text)) for text in texts]
    monkeypatch.setattr(yaml, "__with_libyaml__", False)
    assert quick == [vars(Document(text)) for text in texts]


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(29))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            TEXT.replace("frames", "framse"),
            r"mine.yaml, line 3: acquisition.framse: .* mean 'frames'",
        ),
        (TEXT.replace("1e-4", ".nan"), r"line 6: species.no.on.diffusion_um2_s: .*finite"),
        (TEXT.replace("1e-4", "0,5"), r"line 6: .*decimal point"),
        (TEXT.replace("010", ""), "line 3: acquisition.frames: must be a valid integer"),
        (TEXT.replace("010", '"2.5"'), "line 3: acquisition.frames: must be a valid integer"),
        (TEXT.replace("010", '"-1"'), "line 3: acquisition.frames: must be greater"),
        (TEXT.replace("1e-4", '"nan"'), r"line 6: .*finite"),
        (TEXT + "imaging: {background: null}", "line 8: imaging.background: must be a mapping"),
        (TEXT + "species: {}", "line 8: 'species' is given twice"),
        (TEXT.replace("  frames", "\tframes"), "line 3: .*indent with spaces"),
        (TEXT[:-3], "line 7: not valid YAML"),
        ("seed: !!python/object/apply:os.getpid []", "line 1: the tag .* is not allowed"),
        ("", "a scenario is a mapping"),
        ("seed: 1", "species: is missing"),
        (b"II*\x00\x08\x00\x01\x02", "not a text file"),
        pytest.param(BOMB, "past the limit", id="aliases that multiply"),
        ("a: &a [*a]", "past the limit"),
        pytest.param("[" * 5000, "nested 32 deep", id="deep"),
        pytest.param("#" * 2**21, "1 MiB", id="large"),
        (TEXT + "cell: {kind: mask, image: gone.tif}", "line 8: cell.image: no such image file"),
        (TEXT + "cell: {kind: mask, image: mine.yaml}", "line 8: cell.image: cannot read"),
    ],
)
def test_a_bad_file_is_refused_with_its_place_and_cause(tmp_path, content, message):
    with pytest.raises(bdm.InputError, match=message):
        load(tmp_path, content)


def test_a_misspelt_preset_gets_a_suggestion():
    with pytest.raises(bdm.InputError, match="did you mean 'brownian'"):
        bdm.load_scenario("brownain")


def test_saving_overwrites_only_on_request(tmp_path):
    path = tmp_path / "a.yaml"
    path.write_text("precious")
    with pytest.raises(bdm.InputError, match="exists"):
        bdm.save_scenario(scenario_of(), path)
    assert path.read_text() == "precious"
    bdm.save_scenario(scenario_of(), path, overwrite=True)
    assert bdm.load_scenario(path) == scenario_of()


def test_a_mask_travels_with_its_scenario(tmp_path):
    mask = np.random.default_rng(0).random((3, 4, 3)) < 0.5
    scenario = scenario_of(ndim=3, cell={"kind": "mask", "image": mask, "voxel_um": [3, 2, 1]})
    bdm.save_scenario(scenario, tmp_path / "here" / "a.yaml")
    moved = (tmp_path / "here").rename(tmp_path / "là bas")
    loaded = bdm.load_scenario(moved / "a.yaml")
    assert np.array_equal(loaded.cell.image.pixels, mask)
    bdm.save_scenario(loaded, moved / "b.yaml")
    assert len(list(moved.glob("*.tif"))) == 1


def as_picture(mode):
    return lambda path, mask: Image.fromarray(mask).convert(mode).save(path)


def inverted_palette(path, mask):
    picture = Image.fromarray(255 - mask).convert("P")
    picture.putpalette(np.repeat(np.arange(255, -1, -1, dtype=np.uint8), 3).tobytes())
    picture.save(path)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        *(("m.png", as_picture(mode)) for mode in ("1", "L", "P", "RGB", "RGBA")),
        ("m.png", inverted_palette),
        ("m.TIF", as_picture("RGB")),
        ("m.tif", lambda path, mask: Image.fromarray(mask).save(path, compression="tiff_lzw")),
        ("m.tif", lambda path, mask: tifffile.imwrite(path, mask[None, None].astype(">f4"))),
    ],
)
def test_masks_read_alike_however_they_were_saved(tmp_path, name, write):
    mask = np.uint8(255) * (np.random.default_rng(0).random((6, 9)) < 0.5)
    write(tmp_path / name, mask)
    scenario = load(tmp_path, TEXT + f"cell: {{kind: mask, image: {name}, voxel_um: [1, 1]}}")
    assert np.array_equal(scenario.cell.image.pixels != 0, mask != 0)


def test_settings_are_read_as_in_a_file():
    assert parse_settings(["a.b=1e-3", "c = [1, x]"]) == {"a.b": 0.001, "c": [1, "x"]}
    with pytest.raises(bdm.InputError, match="write KEY=VALUE"):
        parse_settings(["frames"])


def test_a_file_with_photons_and_an_snr_gives_notice_unless_it_was_saved(tmp_path, recwarn):
    path = tmp_path / "both.yaml"
    path.write_text(
        "species: {a: {free: {kind: brownian}}}\nimaging: {emitters: {a: {photons: 50, snr: 3}}}"
    )
    with pytest.warns(
        bdm.Notice, match="a.photons has no effect while imaging.emitters.a.snr is set"
    ):
        scenario = bdm.load_scenario(path)
    bdm.save_scenario(scenario, path, overwrite=True)
    bdm.load_scenario(path)
    assert not recwarn.list
