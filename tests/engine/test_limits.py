import numpy as np
import pytest

from napari_bdm import InputError
from napari_bdm.engine.loop import run_engine
from napari_bdm.model.world import World
from napari_bdm.progress import Cancelled
from tests.engine_support import STILL, assert_poisson, counts, scenario_of, simulate

TWO = {"a": {"one": STILL, "two": STILL}}
DEATH = {"kind": "death", "rate_per_particle_s": 0.1}


def refusal(**parts):
    """The error of a run, and whether the engine had taken a step by then."""
    steps = []
    with pytest.raises(InputError) as error:
        run_engine(World(scenario_of(**parts)), lambda *_: steps.append(1))
    return str(error.value), bool(steps)


@pytest.mark.parametrize("start", [{"kind": "population"}, {"kind": "steady_state"}])
@pytest.mark.parametrize("exposure_s", [0, 0.5])
def test_zero_rates_and_an_empty_cell_give_an_empty_run(start, exposure_s):
    rules = [
        {"kind": "birth", "species": "a", "rate_per_s": 0},
        {"kind": "death", "rate_per_s": 5, "choose": {"kind": "neighbours", "within_um": 1}},
        {"kind": "adopt", "species": "a", "partner": "a", "within_um": 1, "rate_per_s": 5},
    ]
    push = {"kind": "repulsion", "between": ["a", "a"], "range_um": 1, "strength_um2_s": 0.1}
    run = simulate(
        rules=rules, interactions=[push], start=start, acquisition={"exposure_s": exposure_s}
    )
    assert run.rows.empty
    assert run.events.empty


def test_particles_that_live_between_two_frames_are_only_events():
    rules = [
        {"kind": "birth", "species": "a", "rate_per_s": 500},
        DEATH | {"rate_per_particle_s": 1e12},
    ]
    run = simulate(rules=rules, start={"kind": "steady_state"})
    assert run.rows.empty
    assert_poisson(len(run.of("birth")), 1000)
    assert np.array_equal(run.of("birth")[["id", "x"]], run.of("death")[["id", "x"]])


def test_a_sure_explosion_is_refused_before_the_first_step():
    rules = [DEATH, {"kind": "birth", "species": "a", "rate_per_particle_s": 2}]
    message, started = refusal(frames=100, rules=rules, start=counts(a=10))
    assert message.startswith("rules.1 (birth of a): the population passes the limit of 200,000")
    assert not started


def test_an_explosion_that_depends_on_positions_stops_at_the_limit():
    rate = {"kind": "neighbours", "within_um": 5}
    rules = [DEATH, {"kind": "birth", "species": "a", "rate_per_particle_s": rate}]
    message, _ = refusal(frames=99, rules=rules, start=counts(a=20), engine={"max_particles": 200})
    assert message.startswith("rules.1 (birth of a): the population passes the limit of 200 ")


def test_too_many_jumps_are_refused_before_the_first_step():
    flip = {"kind": "transformation", "matrix": {"one": {"two": 1}, "two": {"one": 1}}}
    rules = [DEATH, flip | {"rate_per_particle_s": 1e8}]
    message, started = refusal(species=TWO, rules=rules, start=counts(a=10))
    assert message.startswith("rules.1 (transformation): the run passes the limit of 5,000,000")
    assert not started


def test_jumps_are_counted_where_they_cannot_be_foreseen():
    flip = {"kind": "transformation", "matrix": {"one": {"two": 1}, "two": {"one": 1}}}
    rules = [flip | {"rate_per_particle_s": {"kind": "neighbours", "within_um": 1, "alone": 1e4}}]
    message, _ = refusal(species=TWO, rules=rules, start=counts(a=1), engine={"max_jumps": 100})
    assert "limit of 100 jumps" in message


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"frames": 10_000, "start": counts(a=100_000)}, "positions, past the limit"),
        ({"engine": {"max_step_s": 1e-9}}, "steps"),
    ],
)
def test_a_run_too_large_is_refused_before_the_first_step(parts, cause):
    message, started = refusal(**parts)
    assert cause in message
    assert not started


def test_progress_counts_frames_and_can_cancel():
    world, seen = World(scenario_of(frames=5)), []
    run_engine(world, lambda *progress: seen.append(progress))
    assert sorted(set(seen)) == [(done, 5) for done in range(6)]

    def cancel(done, total):
        raise Cancelled

    with pytest.raises(Cancelled):
        run_engine(world, cancel)


def crowding(rate):
    return {"kind": "neighbours", "within_um": 0.1, "alone": rate, "per_neighbour": 0.01}


def test_an_explosion_that_depends_on_positions_stops_long_before_the_limit():
    rules = [DEATH, {"kind": "birth", "species": "a", "rate_per_particle_s": crowding(3)}]
    world, frames = World(scenario_of(frames=9, rules=rules, start=counts(a=200))), []
    with pytest.raises(InputError, match=r"rules\.1 \(birth of a\): the population passes"):
        run_engine(world, lambda done, _: frames.append(done))
    assert max(frames) == 0  # The limit itself is reached in frame 2.


def test_growth_that_levels_off_is_no_explosion():
    rivals = {"kind": "neighbours", "within_um": 0.4, "per_neighbour": 1}
    rules = [
        {"kind": "birth", "species": "a", "rate_per_particle_s": 5},
        {"kind": "death", "rate_per_particle_s": rivals},
    ]
    run = simulate(frames=5, interval_s=0.15, rules=rules, start=counts(a=200))
    assert len(run.at(4)) > 1024


def test_a_stiff_rule_that_depends_on_positions_stops_long_before_the_limit(monkeypatch):
    monkeypatch.setattr("napari_bdm.engine.limits._MIN_JUMPS", 500)
    calls = []

    def progress(done, total):
        calls.append(done)
        assert len(calls) < 10  # One for every 2,048 jumps.

    flip = {"kind": "transformation", "matrix": {"one": {"two": 1}, "two": {"one": 1}}}
    rate = {"kind": "by_mobility", "value": 1e8, "reference_um2_s": 1, "exponent": 0}
    rules = [DEATH, flip | {"rate_per_particle_s": rate}]
    with pytest.raises(InputError, match=r"rules\.1 \(transformation\): the run passes the limit"):
        run_engine(World(scenario_of(species=TWO, rules=rules, start=counts(a=1))), progress)


def test_a_short_pulse_is_not_taken_for_the_pace_of_the_whole_run():
    pulse = {"times_s": [0, 0.001], "factors": [1, 0]}
    rules = [
        {"kind": "birth", "species": "a", "rate_per_s": 5e6, "schedule": pulse},
        DEATH | {"rate_per_particle_s": 1e12},
    ]
    assert_poisson(len(simulate(frames=10, rules=rules).of("birth")), 5000)


def test_sure_births_are_refused_even_if_the_rest_cannot_be_foreseen():
    rules = [
        {"kind": "birth", "species": "a", "rate_per_s": 1e9},
        {"kind": "death", "rate_per_particle_s": crowding(1) | {"per_neighbour": 0}},
    ]
    message, started = refusal(rules=rules)
    assert message.startswith("rules.0 (birth of a): the run passes the limit")
    assert not started
