import numpy as np
import pytest

from napari_bdm import InputError, Notice
from napari_bdm.engine.forecast import forecast
from tests.engine_support import STILL, assert_mean, assert_poisson, counts, simulate

STEADY = {"kind": "steady_state"}
TWO = {"a": {"one": STILL, "two": STILL}}


def birth(rate, **more):
    return {"kind": "birth", "species": "a", "rate_per_s": rate, **more}


def test_the_steady_population_is_poisson_at_the_start_and_later():
    rules = [birth(3), {"kind": "death", "rate_per_particle_s": 0.5}]
    runs = [simulate(seed=seed, interval_s=2, rules=rules, start=STEADY) for seed in range(120)]
    for frame in (0, 1):
        sizes = np.array([len(run.at(frame)) for run in runs])
        assert_mean(sizes, 6)
        assert_mean((sizes - 6) ** 2, 6)


def test_the_steady_state_balances_regimes_and_its_particles_are_not_births():
    rules = [
        birth(1000, regimes={"one": 1}),
        {"kind": "switch", "species": "a", "from": "one", "to": "two", "rate_per_particle_s": 1},
        {"kind": "death", "rate_per_particle_s": 2},
    ]
    run = simulate(species=TWO, rules=rules, start=STEADY)
    first = run.at(0)
    assert_poisson((first.regime == "one").sum(), 1000 / 3)
    assert_poisson((first.regime == "two").sum(), 1000 / 6)
    assert list(first.id) == list(range(1, len(first) + 1))
    assert list(run.of("birth").id) == list(range(len(first) + 1, run.history.track_count + 1))
    assert run.events.time_s.min() > 0


def test_the_steady_state_has_spread_from_where_particles_are_born():
    motion = {
        "kind": "directed",
        "diffusion_um2_s": 0,
        "speed_um_s": 1,
        "direction": {"kind": "fixed"},
    }
    run = simulate(
        species={"a": {"one": motion}},
        regions={"source": {"kind": "box", "low_um": [0, 0], "high_um": [10, 1]}},
        rules=[
            birth(1000, density={"kind": "by_region", "regions": {"source": 1}}),
            {"kind": "death", "rate_per_particle_s": 1},
        ],
        start=STEADY,
    )
    assert_mean(run.at(0).x, 1.5)


def test_a_stiff_rate_in_one_region_does_not_cut_the_burn_in_short():
    rate = {"kind": "by_region", "regions": {"left": 1e6}, "elsewhere": 0.5}
    run = simulate(
        regions={"left": {"kind": "box", "low_um": [0, 0], "high_um": [10, 5]}},
        rules=[birth(200), {"kind": "death", "rate_per_particle_s": rate}],
        start=STEADY,
    )
    assert_poisson(len(run.at(0)), 150 / 0.5)


def test_a_schedule_holds_its_first_value_before_the_movie():
    rules = [
        birth(400, schedule={"times_s": [0.5], "factors": [0]}),
        {"kind": "death", "rate_per_particle_s": 1},
    ]
    run = simulate(rules=rules, start=STEADY)
    assert_poisson(len(run.at(0)), 400)
    assert_poisson(len(run.at(1)), 400 * np.exp(-0.5))


def test_a_species_starts_with_its_regimes_in_the_proportions_of_its_births():
    rules = [birth(1, regimes={"one": 0.8, "two": 0.2})]
    first = simulate(species=TWO, rules=rules, start=counts(a=3000)).at(0)
    assert len(first) == 3000
    assert_mean(first.regime == "two", 0.2)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ([birth(1)], "no steady state"),
        ([birth(1e-5)], "no steady state"),
        ([birth(0.1), {"kind": "death", "rate_per_s": 0.1}], "no steady state"),
        ([{"kind": "birth", "species": "a", "rate_per_particle_s": 1}], "steady state is empty"),
    ],
)
def test_a_model_with_no_steady_state_says_so(rules, message):
    with pytest.raises(InputError, match=message):
        simulate(rules=rules, start=STEADY)


def test_slow_particles_outnumber_quick_ones_in_a_steady_state_by_mobility():
    motion = {"kind": "brownian", "diffusion_um2_s": {"kind": "uniform", "low": 0.1, "high": 4}}
    rate = {"kind": "by_mobility", "value": 1, "reference_um2_s": 1, "exponent": 1}
    rules = [birth(300), {"kind": "death", "rate_per_particle_s": rate}]
    run = simulate(interval_s=0.1, species={"a": {"one": motion}}, rules=rules, start=STEADY)
    expected = 300 * np.log(40) / 3.9
    assert_poisson(len(run.at(0)), expected)
    assert forecast(run.world).particles == pytest.approx(expected, rel=0.1)


def test_deaths_at_a_constant_rate_leave_the_geometric_population_of_a_queue():
    rules = [birth(8), {"kind": "death", "rate_per_s": 10}]
    runs = [simulate(seed=seed, frames=1, rules=rules, start=STEADY) for seed in range(30)]
    assert forecast(runs[0].world).particles == pytest.approx(4, rel=0.01)
    assert_mean([len(run.at(0)) for run in runs], 4)


def test_particles_that_die_only_after_an_adoption_have_a_steady_state():
    rules = [
        birth(20, regimes={"one": 1}),
        {"kind": "birth", "species": "b", "rate_per_s": 100},
        {"kind": "adopt", "species": "a", "partner": "b", "within_um": 30, "rate_per_s": 1e3},
        {"kind": "death", "regime": "two", "rate_per_particle_s": 4},
    ]
    species = TWO | {"b": {"two": STILL}}
    run = simulate(frames=1, interval_s=0.1, species=species, rules=rules, start=STEADY)
    assert_poisson(len(run.at(0)), 30)


def test_a_steady_state_with_no_births_gives_notice():
    with pytest.warns(Notice, match="no rule gives birth"):
        assert simulate(start=STEADY).rows.empty


def test_followers_that_start_without_partners_give_notice():
    species = {"a": {"one": {"kind": "follower", "partner": "b"}}, "b": {"one": STILL}}
    with pytest.warns(Notice, match="3 of the followers found no partner"):
        simulate(species=species, start=counts(a=3))


def test_a_steady_state_of_rare_immortals_is_refused_unless_another_rule_ends_them():
    law = {"kind": "lognormal", "median": 1, "sigma": 2}
    species = {"a": {"one": {"kind": "brownian", "diffusion_um2_s": law}}}
    rate = {"kind": "by_mobility", "value": 1, "reference_um2_s": 1, "exponent": 2}
    rules = [birth(10), {"kind": "death", "rate_per_particle_s": rate}]
    with pytest.raises(InputError, match=r"rules\.1\.rate_per_particle_s: the slowest particles"):
        simulate(species=species, rules=rules, start=STEADY)
    rules.append({"kind": "death", "rate_per_particle_s": 0.1})
    stays_s = 1 / (np.random.default_rng(1).lognormal(0, 4, 100_000) + 0.1)
    run = simulate(species=species, rules=rules, start=STEADY)
    assert_poisson(len(run.at(0)), 10 * stays_s.mean())
