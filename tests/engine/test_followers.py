import numpy as np

from tests.engine_support import OPEN_2D, STILL, placed, simulate

FOLLOWER = {"kind": "follower", "partner": "b", "diffusion_um2_s": 0}
EAST = {"kind": "directed", "diffusion_um2_s": 0, "speed_um_s": 1, "direction": {"kind": "fixed"}}
SWITCH = {"kind": "switch", "species": "a", "from": "one", "to": "two"}


def test_a_follower_keeps_its_partner_from_one_following_regime_to_another():
    at_1_s = {"times_s": [0, 1], "factors": [0, 1]}
    run = simulate(
        frames=3,
        cell=OPEN_2D,
        species={"a": {"one": FOLLOWER, "two": FOLLOWER}, "b": {"east": EAST, "still": STILL}},
        rules=[SWITCH | {"rate_per_particle_s": 1e9, "schedule": at_1_s}],
        start=placed(a_one=[[0.3, 0]], b_east=[[0, 0]], b_still=[[0.3, 1]]),
    )
    assert np.allclose(run.at(2).query("regime == 'two'")[["y", "x"]], [[0.3, 2]])


def test_a_follower_takes_the_nearest_of_the_partners_in_reach():
    run = simulate(
        cell=OPEN_2D,
        species={"a": {"one": FOLLOWER}, "b": {"east": EAST, "still": STILL}},
        start=placed(a=[[0, 0], [9, 0]], b_east=[[0.1, 0], [9.3, 0]], b_still=[[0.3, 0], [9.1, 0]]),
    )
    assert np.allclose(run.at(1).query("species == 'a'")[["y", "x"]], [[0, 1], [9, 0]])


def test_a_partner_that_has_left_since_the_last_frame_is_not_captured():
    places = np.c_[10 * np.arange(100), np.zeros(100)]
    run = simulate(
        frames=1,
        cell=OPEN_2D,
        species={"a": {"one": STILL, "two": FOLLOWER}, "b": {"east": EAST}},
        rules=[SWITCH | {"rate_per_particle_s": 1}],
        start=placed(a_one=places, b=places),
    )
    switches = run.of("transformation")
    failures = run.of("death")
    assert len(switches) > 20
    assert switches.time_s.max() < 0.57
    assert len(failures) > 5
    assert failures.time_s.min() > 0.5
    assert not failures.id.isin(switches.id).any()


def test_adopting_a_following_regime_follows_the_partner_that_was_copied():
    run = simulate(
        cell=OPEN_2D,
        species={"a": {"one": STILL, "two": FOLLOWER}, "b": {"two": EAST}},
        rules=[
            {"kind": "adopt", "species": "a", "partner": "b", "within_um": 2, "rate_per_s": 1e9}
        ],
        start=placed(a_one=[[1, 0]], b=[[0, 0]]),
    )
    assert np.allclose(run.at(1).query("species == 'a'")[["y", "x"]], [[1, 1]])
