"""Known values come back. benchmarks/calibration_recovery.py does the same over many seeds."""

import numpy as np
import pytest

from benchmarks import calibration_recovery as cases
from tests.calibration.fitting import fit, is_near, says, scenario, tracks_of


def missed(result, truth):
    return {
        key: result.estimates[key]
        for key in truth
        if not is_near(result.estimates[key], truth[key])
    }


def test_three_regimes_come_back_in_the_estimates_and_the_scenario():
    source, truth = cases.three_regimes()
    result = fit(tracks_of(source))
    assert not missed(result, truth)
    motions = result.scenario.species["a"]
    laws = [
        motions["brownian"].diffusion_um2_s,
        motions["superdiffusive"].speed_um_s,
        motions["subdiffusive"].stiffness_per_s,
    ]
    assert [law.typical() for law in laws] == pytest.approx([0.08, 1.2, 5.0], rel=0.15)
    assert laws[0].sigma == pytest.approx(0.4, abs=0.1)
    assert result.scenario.rules[0].rate_per_s == pytest.approx(24, rel=0.13)
    assert not result.notices


def test_short_tracks_that_the_test_calls_brownian_still_count_for_their_regime():
    source, truth = cases.three_regimes(cases.FIELD | {"frames": 200})
    assert not missed(fit(tracks_of(source).drop(columns="regime")), truth)


def test_a_regime_keeps_its_name_when_the_others_are_rare():
    source = scenario({"kind": "directed", "diffusion_um2_s": 0.01, "speed_um_s": 2.0}, frames=60)
    result = fit(tracks_of(source, min_length=10).drop(columns="regime"))
    assert result.scenario.species["a"]["superdiffusive"].kind == "directed"
    assert result.scenario.rules[0].regimes["superdiffusive"] > 0.9


def test_switches_and_the_tie_to_mobility_come_back():
    source, truth = cases.switching_and_tied()
    result = fit(tracks_of(source))
    assert not missed(result, truth)
    rules = {
        (rule.kind, getattr(rule, "regime", None) or getattr(rule, "to", None)): rule
        for rule in result.scenario.rules
    }
    tied = rules["death", "free"].rate_per_particle_s
    assert (tied.exponent, tied.reference_um2_s) == pytest.approx((0.6, 0.1), rel=0.35)
    assert getattr(result.scenario.start, "burn_in_s", None) is not None
    assert rules["death", "held"].rate_per_particle_s.kind == "constant"
    assert rules["switch", "held"].rate_per_particle_s.value == pytest.approx(0.2, rel=0.25)


def test_a_stack_has_its_own_axial_error():
    field = cases.FIELD | {"frames": 100, "shape": [40, 200, 260], "slice_um": 0.4}
    tracks = tracks_of(scenario(acquisition=field, cell={"kind": "ellipse"}))
    tracks["z"] += np.random.default_rng(0).normal(size=len(tracks)) * 0.09 / 0.4
    result = fit(tracks, slice_um=0.4)
    assert not missed(
        result, {"a/axial_error_um": np.hypot(0.09, 0.03), "a/only/diffusion_um2_s": 0.05}
    )


def test_gaps_bias_nothing_and_are_carried_over():
    tracks = tracks_of(scenario())
    inner = tracks.track_id.duplicated() & tracks.track_id.duplicated(keep="last")
    result = fit(tracks[~inner | (np.random.default_rng(0).random(len(tracks)) > 0.3)])
    assert not missed(result, {"a/only/diffusion_um2_s": 0.05, "a/only/deaths_per_particle_s": 0.8})
    assert result.to_dict()["tracker"]["a"]["missed"] == pytest.approx(0.3, abs=0.03)


def test_births_that_the_minimum_length_hides_are_counted():
    result = fit(tracks_of(scenario(births={"rate_per_s": 80.0}, deaths=1.2), min_length=10))
    assert is_near(result.estimates["a/only/births_per_s"], 80)
    assert says(result, "would last the 10 frames")


def test_intervals_hold_the_truth_about_19_times_in_20():
    law = {"kind": "brownian", "diffusion_um2_s": cases.lognormal(0.05)}
    truth = {
        "a/only/diffusion_um2_s": 0.05,
        "a/only/births_per_s": 20,
        "a/only/deaths_per_particle_s": 0.8,
    }
    found = [fit(tracks_of(scenario(law, frames=60), seed)).estimates for seed in range(16)]
    scores = np.array(
        [
            np.log(own[key].value / true) / np.log(own[key].high / own[key].low) * 3.92
            for own in found
            for key, true in truth.items()
        ]
    )
    assert (abs(scores) < 1.96).mean() > 0.85
    assert scores.std() == pytest.approx(1, abs=3 / np.sqrt(2 * len(scores)))
    assert abs(scores.mean()) < 3.5 / np.sqrt(len(scores))


def test_a_sample_of_very_many_tracks_gives_the_whole_birth_rate(monkeypatch):
    monkeypatch.setattr("napari_bdm.calibration.dynamics.species.MAX_TRACKS", 100)
    result = fit(tracks_of(scenario()))
    assert result.scenario.rules[0].rate_per_s == pytest.approx(20, rel=0.3)
    assert says(result, "a random")


def test_a_skewed_distribution_is_kept_as_quantiles():
    law = {
        "kind": "quantiles",
        "values": [0.002, 0.02, 0.07, 0.09, 0.1],
        "levels": [0, 0.2, 0.5, 0.8, 1],
    }
    source = scenario({"kind": "brownian", "diffusion_um2_s": law}, deaths=0.3, frames=200)
    found = fit(tracks_of(source)).scenario.species["a"]["only"].diffusion_um2_s
    assert (found.kind, found.typical()) == ("quantiles", pytest.approx(0.07, rel=0.15))
