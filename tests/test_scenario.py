import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import napari_bdm as bdm
from napari_bdm.scenario import ScenarioError

BASE = bdm.load_scenario("langerin-rab11")
LANGERIN = "species.langerin"


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("acquisition.frame", 3, "acquisition.frame: unknown key 'frame'; did you mean 'frames'?"),
        ("acquisition.frames", 0, "acquisition.frames: must be greater than or equal to 1, not 0"),
        ("acquisition.frames", True, "acquisition.frames: must be a valid integer"),
        ("acquisition.shape", [10**5, 10**5], "acquisition.shape: 10,000,000,000 pixels"),
        ("acquisition.shape", [4, 5, 6], "acquisition.slice_um: a stack needs slice_um"),
        ("acquisition.exposure_s", 1, "acquisition.exposure_s: cannot exceed interval_s"),
        ("seed", -1, "seed: must be greater than or equal to 0"),
        ("version", 2, "version: this release reads version 1, not 2"),
        (
            "rules.0.rate_per_s",
            -1,
            "rules.0.rate_per_s: must be greater than or equal to 0, not -1",
        ),
        ("rules.0.rate_per_s", float("nan"), "rules.0.rate_per_s: must be a finite number"),
        ("rules.0.rate_per_s", None, "rules.0: has no rate"),
        ("rules.2.rate_per_particle_s", -2, "rules.2.rate_per_particle_s: must be greater than or"),
        ("rules.0.regimes.brownian", 0.5, "rules.0.regimes: the probabilities must sum to 1"),
        ("rules.0.species", "langrin", "rules.0.species: unknown species 'langrin'; did you mean"),
        ("rules.2.regime", "brown", "rules.2.regime: unknown regime 'brown'; did you mean"),
        ("rules.2.kind", "deth", "rules.2.kind: unknown kind 'deth'; did you mean 'death'?"),
        ("rules.0.colocalised.partner", "x", "rules.0.colocalised.partner: unknown species 'x'"),
        ("rules.8.matrix.brownian", {"brownian": 1}, "rules.8.matrix.brownian: a regime cannot"),
        ("rules.0.regimes_in.rim", {"brownian": 1}, "rules.0.regimes_in.rim: unknown region"),
        ("rules.10.rate_per_s", 1, "rules.10: the list has 10 items"),
        ("seed.low", 1, "seed: is 0, which has no 'low'"),
        ("species.langrin.brownian", 1, "species.langrin: unknown species 'langrin'"),
        (f"{LANGERIN}.brownian", 3, f"{LANGERIN}.brownian: expected a mapping with a kind"),
        (f"{LANGERIN}.brownian", {"kind": "transport"}, f"{LANGERIN}.brownian: needs filaments"),
        (
            f"{LANGERIN}.brownian.diffusion_um2_s",
            -1,
            f"{LANGERIN}.brownian.diffusion_um2_s: must not",
        ),
        (f"{LANGERIN}.a/b", {"kind": "brownian"}, f"{LANGERIN}.a/b: the name 'a/b' must be"),
        ("cell", {"kind": "ellipse", "radii_um": [1, 2, 3]}, "cell: is 3D, but the sample is 2D"),
        ("cell", {"kind": "rim"}, "cell.kind: unknown kind 'rim'"),
        ("cell", {"kind": "mask", "image": np.ones((5, 6))}, "cell.image: has the shape [5, 6]"),
        ("cell", {"kind": "mask", "image": np.zeros((283, 250))}, "cell.image: the mask is empty"),
        ("cell.vertices_um", [[0, 0], [1, 1], [2, 2]], "cell.vertices_um: the vertices lie on one"),
        ("start.counts.rab11", 10**9, "start.counts: 1,000,000,037 particles are past the limit"),
        (
            "start",
            {"kind": "positions", "positions_um": {"rab11": [[20, 20], [0, 0]]}},
            "start.positions_um.rab11.1: [0.0, 0.0] is outside the cell",
        ),
    ],
)
def test_a_mistake_gets_one_message_with_its_field(key, value, message):
    with pytest.raises(ScenarioError) as error:
        BASE.with_values({key: value})
    assert str(error.value).startswith(message)
    assert len(error.value.problems) == 1


def dotted_keys(data, prefix=""):
    if isinstance(data, dict | list):
        for key, item in data.items() if isinstance(data, dict) else list(enumerate(data))[:3]:
            yield f"{prefix}{key}"
            yield from dotted_keys(item, f"{prefix}{key}.")


JUNK = [
    None,
    True,
    -1,
    0,
    1e300,
    float("inf"),
    "",
    "x",
    [],
    [1],
    [[1, 2]],
    {},
    {"kind": []},
    {1: 2},
]


@pytest.mark.parametrize("preset", ["langerin-rab11", "zones", "filaments", "colocalised-pairs"])
@given(data=st.data())
def test_any_value_anywhere_is_refused_clearly_or_kept_faithfully(preset, data):
    scenario = bdm.load_scenario(preset)
    key = data.draw(st.sampled_from(list(dotted_keys(scenario.to_data()))))
    for value in JUNK:
        try:
            changed = scenario.with_values({key: value})
        except ScenarioError as error:
            assert all(location and message for location, message in error.problems)
        else:
            assert bdm.Scenario.from_data(changed.to_data()) == changed


def test_with_values_leaves_the_original_and_makes_missing_parts():
    schedule = {"rules.0.schedule.times_s": [3], "rules.0.schedule.factors": [np.int64(2)]}
    assert BASE.with_values(schedule).rules[0].schedule.at(4) == 2
    assert BASE.rules[0].schedule is None


def test_a_scenario_is_frozen():
    with pytest.raises(ValueError, match="frozen"):
        BASE.acquisition.frames = 3


def test_scenarios_and_their_errors_can_be_sent_to_workers():
    error = ScenarioError([(("seed",), "is wrong")], "a.yaml", [3])
    assert str(pickle.loads(pickle.dumps(error))) == "a.yaml, line 3: seed: is wrong"
    assert pickle.loads(pickle.dumps(BASE)) == BASE


def test_loading_a_scenario_imports_nothing_heavy():
    code = "import sys, napari_bdm; napari_bdm.load_scenario('brownian'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"napari", "qtpy", "numba", "dask", "pandas", "scipy"} & set(loaded)


def test_photons_that_an_snr_overrules_give_notice():
    with pytest.warns(bdm.Notice, match="vesicle.photons has no effect while imaging.snr is set"):
        bdm.load_scenario("isbi-vesicles").with_values({"imaging.emitters.vesicle.photons": 50})


@pytest.mark.filterwarnings("error")
def test_setting_an_snr_or_lifting_it_gives_no_notice():
    scenario = bdm.load_scenario("langerin-rab11").with_values({"imaging.snr": 2})
    scenario.with_values({"imaging.snr": None, "imaging.emitters.rab11.photons": 50})


def test_times_too_short_to_compute_with_are_refused():
    with pytest.raises(ScenarioError, match="exposure_s: is below the limit"):
        bdm.load_scenario("brownian").with_values({"acquisition.exposure_s": 1e-300})
