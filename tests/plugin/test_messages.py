import ast
import re
import warnings
from pathlib import Path

import pandas as pd
import pytest

import napari_bdm as bdm
from napari_bdm.model.spec import Spec
from napari_bdm.plugin.captions import label, place
from napari_bdm.plugin.messages import in_window_terms

CONTROLS = {"--species": "Species", "--z-scale": "Pixels a slice", "--interval-s": "Interval (s)"}


def specs(base=Spec):
    for spec in base.__subclasses__():
        if spec.__module__.startswith("napari_bdm"):
            yield from (spec, *specs(spec))


KEYS = {field.alias or name for spec in specs() for name, field in spec.model_fields.items()}


def raw_names(text):
    """Flags and scenario keys, found without the code under test."""
    text = re.sub(r"(?<!\w)'[^']*'", "", text)
    dotted = [word for word in re.findall(r"(?<![\w/])([a-z]+)\.\w", text) if word in KEYS]
    words = [word for word in re.findall(r"\w+_\w+", text) if word in KEYS]
    return [*re.findall(r"--[a-z]+|\{kind|= in Python", text), *dotted, *words]


def name_of(function):
    return getattr(function, "id", None) or getattr(function, "attr", "")


def texts_in_source():
    """The text of every `raise` and `warn` that the window can reach, with 7 for each value."""
    root = Path(bdm.__file__).parent
    for path in sorted(root.rglob("*.py")):
        source = path.read_text(encoding="utf-8")
        if {"cli", "sweeps"} & set(path.relative_to(root).parts) or not re.search(
            r"Error\(|warn", source
        ):
            continue
        for call in ast.walk(ast.parse(source)):
            if isinstance(call, ast.Call) and re.search(r"Error$|warn", name_of(call.func)):
                for node in call.args[:1]:
                    parts = node.values if isinstance(node, ast.JoinedStr) else [node]
                    yield "".join(
                        str(p.value) if isinstance(p, ast.Constant) else "7" for p in parts
                    )


def test_no_message_in_the_source_keeps_a_flag_or_a_key():
    texts = [text for text in texts_in_source() if raw_names(text) and "must define" not in text]
    assert len(texts) > 30
    left = {text: raw_names(in_window_terms(text, CONTROLS)) for text in texts}
    assert {text: names for text, names in left.items() if names} == {}


def test_no_tooltip_keeps_a_key_and_no_part_has_two_fields_with_one_label():
    for spec in set(specs()):
        keys = [field.alias or name for name, field in spec.model_fields.items()]
        assert len({label(key, getattr(spec, "kind", None)) for key in keys}) == len(keys), spec
        for field in spec.model_fields.values():
            assert not raw_names(in_window_terms(field.description or "")), field.description


@pytest.mark.parametrize(
    ("values", "names"),
    [
        ({"rules.0.rate_per_s": 1e9}, "“Births, deaths and switches › 1” (birth of spot)"),
        ({"rules.1.rate_per_particle_s": None}, "Rate for each particle"),
        ({"rules": []}, "“Particles at the start” to “given numbers”"),
        ({"acquisition.exposure_s": 5}, "Frame interval"),
        ({"acquisition.shape": [5, 20, 30]}, "Slice spacing"),
        ({"cell.high_um": [0, 0]}, "First corner"),
        ({"imaging.tirf_depth_um": 0.1}, "Frames and field of view › Sample depth"),
        ({"imaging.emitters.spot.blink_off_per_s": 1}, "each species › spot › Rate of blinking on"),
        ({"imaging.psf.sigma_um": 0.01}, "Microscope › Optics"),
        ({"imaging.camera.bit_depth": 2}, "Bit depth"),
        ({"engine.max_step_s": 1e-12}, "Longest time step"),
        (
            {
                "species": {
                    "spot": {"a": {"kind": "brownian"}},
                    "my 2": {"b": {"kind": "brownian"}},
                },
                "rules.0.colocalised": {"partner": "my 2"},
            },
            "untick “Take its regime and drift”",
        ),
        ({"species.spot": {"my regime": {"kind": "fractional", "alpha": 9}}}, "my regime › Anom"),
    ],
)
def test_real_errors_and_notices_name_the_forms_labels(values, names):
    with warnings.catch_warnings(), pytest.raises((bdm.InputError, bdm.Notice)) as raised:
        warnings.simplefilter("error", bdm.Notice)
        scenario = bdm.load_scenario("brownian").with_values({"acquisition.frames": 2} | values)
        assert len(bdm.simulate(scenario).tracks) < 0
    shown = in_window_terms(str(raised.value))
    assert raw_names(str(raised.value)) and not raw_names(shown) and names in shown


def test_advice_about_a_flag_names_its_control_or_is_left_out(tmp_path):
    table = pd.DataFrame({"track_id": [1, 1], "a": [0, 1], "b": [2.0, 3.0]})
    table.to_csv(path := tmp_path / "rate_per_s.csv", index=False)
    with pytest.raises(bdm.InputError, match="--column") as raised:
        bdm.read_tracks(path)
    shown = in_window_terms(str(raised.value), CONTROLS)
    assert "--" not in shown and "“Read as… › Columns”" in shown and "rate_per_s.csv" in shown
    text = "name its species (--species); give --interval-s (interval_s= in Python), or --seed 2"
    assert in_window_terms(text, CONTROLS) == (
        "name its species (see “Species”); give “Interval (s)”"
    )


@pytest.mark.parametrize(
    "text",
    [
        "unknown key 'rate_per_s'; did you mean 'cell.low_um'?",
        "/data/pixel_um/cell.tif and start.csv exist",
        r"C:\imaging.snr\a--b.xml: my_species is gone",
    ],
)
def test_the_users_own_words_stay_and_a_second_rewriting_changes_nothing(text):
    assert in_window_terms(text) == text
    once = in_window_terms(f"{text}; lower imaging.snr")
    assert in_window_terms(once) == once == f"{text}; lower “Microscope › SNR of all species”"


def test_a_place_keeps_the_users_names_and_describes_rules():
    data = bdm.load_scenario("colocalised-pairs").to_data()
    assert place(("rules", 2, "colocalised", "sigma_um"), data) == (
        "Births, deaths and switches › 3 birth · adaptor · at vesicle › "
        "Colocalised with a partner › Distance from it, SD (µm)"
    )
    assert place(("species", "density", "low_um")) == "Species and their motions › density › low_um"
