import numpy as np
import pytest

import napari_bdm as bdm
from napari_bdm.engine.forecast import forecast
from napari_bdm.io.scenario_file import preset_names
from napari_bdm.model.world import World
from napari_bdm.plugin.simulate import setups
from napari_bdm.plugin.simulate.adjustments import (
    mean_snr,
    typical_step_px,
    with_density,
    with_mobility,
    with_snr,
)
from napari_bdm.plugin.simulate.forecast import density_factor, forecast_movie


def rms_step_px(scenario):
    steps = bdm.simulate(scenario).tracks.groupby("track_id")[["y", "x"]].diff().dropna()
    return np.sqrt((steps**2).sum(axis=1).mean()), len(steps)


@pytest.mark.parametrize("name", preset_names())
@pytest.mark.slow
def test_each_slider_moves_its_own_figure_on_every_preset(name):
    scenario = bdm.load_scenario(name)
    even = [1.0] * len(scenario.marks)
    gain = (
        forecast(World(with_density(scenario, density_factor(scenario, 2)))).particles
        / forecast(World(scenario)).particles
    )
    assert gain == pytest.approx(2, rel=0.08)
    quicker = with_mobility(scenario, 1.5)
    assert typical_step_px(quicker, even) == pytest.approx(
        1.5 * typical_step_px(scenario, even), rel=1e-3
    )
    assert mean_snr(with_snr(scenario, 3)) == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize("name", ["brownian", "anomalous", "cell-3d", "colocalised-pairs"])
def test_the_stated_mobility_is_the_measured_step(name):
    scenario = with_mobility(bdm.load_scenario(name), 0.5).with_values({"acquisition.frames": 40})
    step_px, count = rms_step_px(with_density(scenario, 6))
    assert count > 2000  # The mix of regimes among a few hundred particles leaves about 3%.
    assert forecast_movie(scenario).step_px == pytest.approx(step_px, rel=0.09)


def test_the_stated_snr_is_that_of_the_truth_and_the_spread_stays():
    scenario = bdm.load_scenario("brownian").with_values(
        {"imaging.emitters.spot.photons": {"kind": "lognormal", "median": 900, "sigma": 0.02}}
    )
    dimmed = with_snr(scenario, 4)
    assert dimmed.imaging.emitters["spot"].photons.sigma == 0.02
    assert bdm.simulate(dimmed).tracks["snr"].median() == pytest.approx(4, rel=0.08)


def test_mobility_keeps_energies_in_kt():
    quicker = with_mobility(bdm.load_scenario("clusters"), 3)
    depth_kt = quicker.interactions[0].strength_um2_s / quicker.motions[0].diffusion_um2_s.value
    assert depth_kt == pytest.approx(2.4)


def test_counts_are_rounded_so_that_their_sum_is_right():
    assert sum(with_density(bdm.load_scenario("anomalous"), 10 / 36).start.counts.values()) == 10


def test_a_population_that_the_forecast_misses_is_tried_out():
    scenario = bdm.load_scenario("competition").with_values({"acquisition.frames": 60, "seed": 1})
    other = bdm.simulate(scenario, seed=2).tracks
    assert forecast_movie(scenario).particles == pytest.approx(len(other) / 60, rel=0.2)


def test_the_forecast_gives_population_snr_and_size():
    text = str(forecast_movie(bdm.load_scenario("brownian").with_values({"imaging.snr": 3})))
    assert "about 15 particles" in text and "SNR 3." in text and "12 MB" in text
    assert "beyond" not in text
    wide = bdm.load_scenario("brownian").with_values({"cell.high_um": [19, 40]})
    assert "beyond the field" in str(forecast_movie(wide))


def test_competing_particles_need_four_times_the_births_to_double():
    assert density_factor(bdm.load_scenario("competition"), 2) == pytest.approx(4, rel=0.15)


def test_a_rough_forecast_follows_a_drug_in_a_short_movie():
    drug = {"acquisition.frames": 30, "rules.0.schedule": {"times_s": [0.5], "factors": [20]}}
    needs_trial = {"traits": {"adaptor": {"lifetime_exponent": 0.1}}}
    scenario = bdm.load_scenario("colocalised-pairs").with_values(drug | needs_trial)
    expected = forecast_movie(scenario)
    assert expected.is_rough and "over the whole movie" in str(expected)
    # 57 more vesicles a second for 2.5 s add about 55 to the mean of the 3 s.
    assert expected.mean_particles - expected.particles == pytest.approx(55, rel=0.5)


def test_the_forecast_of_followers_is_their_mean_and_follows_density():
    data = bdm.load_scenario("brownian").with_values({"acquisition.frames": 40}).to_data()
    setups.recruit(data, "spot", "follower", 3, 3, False)
    scenario = bdm.Scenario.model_validate(data)
    # A follower comes every 3 s, and ends after 3 s or with its partner, which lives for 10 s.
    expected = 15 * (1 + (1 / 3) / (1 / 3 + 1 / 10))
    for factor in (1, 2):
        found = forecast_movie(with_density(scenario, factor)).particles
        assert found == pytest.approx(factor * expected, rel=0.01)
