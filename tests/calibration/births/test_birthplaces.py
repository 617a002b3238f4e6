"""The cell, where particles are born, and where they head."""

import numpy as np
import pandas as pd
import pytest

import napari_bdm as bdm
from benchmarks import calibration_recovery as cases
from napari_bdm.model.world import World
from tests.calibration.fitting import fit, is_near, says, scenario, tracks_of

ELL = [[2, 2], [2, 44], [14, 44], [14, 16], [33, 16], [33, 2]]


@pytest.fixture(scope="module")
def in_an_ell():
    return tracks_of(
        scenario(births={"rate_per_s": 40.0}, cell={"kind": "polygon", "vertices_um": ELL})
    )


@pytest.mark.slow
def test_the_points_outline_a_concave_cell(in_an_ell):
    cell = World(fit(in_an_ell).scenario).cell
    assert cell.volume == pytest.approx(12 * 42 + 19 * 14, rel=0.08)
    assert cell.contains(np.array([[8.0, 40], [30, 8], [24, 28]])).tolist() == [True, True, False]


def test_a_mask_gives_the_cell_and_the_field(in_an_ell):
    mask = np.zeros((310, 420), np.uint8)
    mask[5:300, 5:400] = 7
    found = fit(in_an_ell, cell=mask).scenario
    assert found.acquisition.shape == (310, 420)
    assert World(found).cell.volume == pytest.approx(295 * 395 * 0.12**2)


@pytest.mark.parametrize(
    ("mask", "message"),
    [
        (np.ones((400, 300)), "swapped"),
        (np.zeros((300, 400)), "empty"),
        (np.pad(np.ones((9, 9)), ((0, 291), (0, 391))), "outside the mask"),
        (np.ones((3, 300, 400)), "one frame"),
    ],
)
def test_a_mask_that_does_not_fit_is_refused(in_an_ell, mask, message):
    with pytest.raises(bdm.InputError, match=message):
        fit(in_an_ell, cell=mask)


def test_stage_coordinates_are_brought_into_the_field(in_an_ell):
    result = fit(in_an_ell.assign(x=in_an_ell.x - 90_000))
    assert result.scenario.acquisition.shape[1] < 400
    assert says(result, "were moved")


def test_a_regime_that_lives_at_the_wall_is_still_fitted():
    tracks = tracks_of(scenario(frames=60))
    slow = tracks_of(scenario({"kind": "brownian", "diffusion_um2_s": 0.01}, frames=60), seed=2)
    at_wall = slow.x - slow.groupby("track_id").x.transform("first")
    docked = slow.assign(track_id=slow.track_id + 10_000, regime="docked", x=9 + at_wall)
    result = fit(pd.concat([tracks, docked]), cell=np.pad(np.ones((300, 390)), ((0, 0), (10, 0))))
    assert is_near(result.estimates["a/docked/diffusion_um2_s"], 0.01)
    assert says(result, "a/docked keeps near")


def ramp(width_um, left, right):
    ends = {"start_um": [0, 0], "end_um": [0, width_um]}
    return {"kind": "gradient", **ends, "start_value": left, "end_value": right}


def test_a_birth_density_follows_the_births(in_an_ell):
    tracks = tracks_of(scenario(births={"density": ramp(48, 0.05, 1)}))
    again = tracks_of(fit(tracks, birth_density=True).scenario)
    assert again.x.mean() == pytest.approx(tracks.x.mean(), abs=25)  # Uniform births give 60 less.
    assert fit(in_an_ell, birth_density=True).scenario.rules[0].density is None


def test_colocalised_births_come_back_for_the_follower_only():
    source, truth = cases.colocalised()
    result = fit(tracks_of(source))
    assert all(is_near(result.estimates[key], value) for key, value in truth.items())
    births = {
        rule.species: rule.colocalised for rule in result.scenario.rules if rule.kind == "birth"
    }
    assert (births["a"].partner, births["b"]) == ("b", None)


def test_species_that_only_share_a_crowded_place_are_not_colocalised():
    tables = {
        name: tracks_of(scenario(births={"density": ramp(8, 1, 0.01)}), seed)
        for seed, name in enumerate("pq")
    }
    result = fit({name: table.drop(columns="species") for name, table in tables.items()})
    assert [rule.colocalised for rule in result.scenario.rules if rule.kind == "birth"] == [
        None
    ] * 2


def heading(direction):
    motion = {
        "kind": "directed",
        "diffusion_um2_s": 0.01,
        "speed_um_s": 1.5,
        "direction": direction,
    }
    return fit(tracks_of(scenario(motion, frames=50))).scenario.species["a"]["only"].direction


def test_a_shared_direction_comes_back():
    assert heading({"kind": "fixed", "vector": [3, -4]}).vector == pytest.approx(
        (0.6, -0.8), abs=0.05
    )


def test_a_turn_from_the_centre_keeps_its_side():
    found = heading({"kind": "radial", "deviation_deg": 60.0})
    assert (found.kind, found.deviation_deg.typical()) == ("radial", pytest.approx(60, abs=10))


def test_any_direction_stays_uniform():
    assert heading({"kind": "uniform"}).kind == "uniform"
