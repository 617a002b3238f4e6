import numpy as np
import pytest
from scipy import stats

from tests.engine_support import OPEN_2D, OPEN_3D, STILL, assert_mean, counts, placed, simulate


def free_paths(motion, ndim=2, count=4000, frames=9, origin=0.0, **parts):
    return simulate(
        frames=frames,
        interval_s=0.3,
        ndim=ndim,
        cell=OPEN_3D if ndim == 3 else OPEN_2D,
        species={"a": {"one": motion}},
        start=placed(a=np.zeros((count, ndim)) + origin),
        **parts,
    ).paths


@pytest.mark.parametrize("ndim", [2, 3])
def test_brownian_msd_is_2_d_t_on_each_axis(ndim):
    paths = free_paths({"kind": "brownian", "diffusion_um2_s": 0.7}, ndim)
    for lag in (1, 8):
        for axis in range(ndim):
            assert_mean(paths[:, lag, axis] ** 2, 2 * 0.7 * 0.3 * lag)


@pytest.mark.parametrize("ndim", [2, 3])
def test_directed_msd_adds_the_squared_drift(ndim):
    paths = free_paths({"kind": "directed", "diffusion_um2_s": 0.1, "speed_um_s": 1.5}, ndim)
    for lag in (1, 8):
        for axis in range(ndim):
            assert_mean(paths[:, lag, axis] ** 2, 0.2 * 0.3 * lag + (1.5 * 0.3 * lag) ** 2 / ndim)


@pytest.mark.parametrize("stiffness", [0.8, 50])
def test_confined_variance_settles_at_d_over_stiffness_whatever_the_step(stiffness):
    motion = {"kind": "confined", "diffusion_um2_s": 0.2, "stiffness_per_s": stiffness}
    offsets = free_paths(motion, frames=41, origin=5.0) - 5
    for frame in (1, 4, 40):
        assert_mean(offsets[:, frame] ** 2, 0.2 / stiffness * -np.expm1(-0.6 * stiffness * frame))
    assert_mean(offsets[:, 39] * offsets[:, 40], 0.2 / stiffness * np.exp(-0.3 * stiffness))


def test_a_particle_keeps_its_own_diffusion_coefficient():
    law = {"kind": "lognormal", "median": 0.1, "sigma": 1}
    steps = np.diff(free_paths({"kind": "brownian", "diffusion_um2_s": law}, 2, 500, 400), axis=1)
    estimates = (steps**2).mean(axis=(1, 2)) / 0.6
    assert stats.kstest(estimates, stats.lognorm(1, scale=0.1).cdf).pvalue > 1e-3


def headings(direction, ndim=2, origin=0.0):
    motion = {"kind": "directed", "diffusion_um2_s": 0, "speed_um_s": 1, "direction": direction}
    return np.diff(free_paths(motion, ndim, 2000, 2, origin), axis=1)[:, 0] / 0.3


def test_a_fixed_direction_is_in_y_x_order_and_turns_from_x_toward_y():
    assert np.allclose(headings({"kind": "fixed", "vector": [3, 4]}), [0.6, 0.8])
    assert np.allclose(headings({"kind": "fixed", "vector": [0, 1], "deviation_deg": 90}), [1, 0])
    assert np.allclose(headings({"kind": "fixed", "vector": [3, 4]}, 3), [0, 0.6, 0.8])


def test_a_radial_direction_deviates_from_the_centre_by_its_distribution():
    law = {"kind": "uniform", "low": 10, "high": 70}
    dy, dx = headings({"kind": "radial", "center_um": [5, 9], "deviation_deg": law}, 2, 5.0).T
    assert stats.kstest(np.degrees(np.arctan2(dy, dx)), stats.uniform(10, 60).cdf).pvalue > 1e-3


def test_a_deviation_in_3d_goes_to_any_side():
    dz, dy, dx = headings({"kind": "radial", "center_um": [7, 0, 0], "deviation_deg": 60}, 3).T
    assert np.allclose(dz, 0.5)
    assert stats.kstest(np.arctan2(dy, dx), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-3


def test_diffusion_that_varies_in_space_gives_the_ito_density():
    """The density is proportional to 1 / D, with D rising from 1 to 5 along x."""
    factor = {"kind": "gradient", "start_um": [0, 0], "end_um": [0, 4]}
    factor |= {"start_value": 1, "end_value": 5}
    species = {"a": {"one": {"kind": "brownian", "diffusion_um2_s": 1, "diffusion_factor": factor}}}
    cell = {"kind": "box", "low_um": [0, 0], "high_um": [1, 4]}
    # The slowest mode decays in about 0.6 s.
    run = simulate(frames=26, interval_s=0.1, cell=cell, species=species, start=counts(a=4000))
    assert stats.kstest(run.paths[:, -1, 1], lambda x: np.log1p(x) / np.log(5)).pvalue > 1e-3


def test_the_error_in_a_vortex_shrinks_with_the_step():
    velocity = {"kind": "vortex", "center_um": [0, 0], "turn_deg_s": 300}
    motion = {"kind": "flow", "diffusion_um2_s": 0, "velocity": velocity}
    ends = [
        free_paths(motion, 2, 1, 2, np.array([0, 2]), engine={"max_step_s": step})[0, 1]
        for step in (0.1, 0.01)
    ]
    coarse, fine = (np.linalg.norm(end - [2, 0]) for end in ends)
    assert fine < coarse / 50
    assert fine < 0.002


def test_an_inward_flow_gives_the_gamma_distribution_of_distances():
    velocity = {"kind": "radial", "center_um": [0, 0], "outward_um_s": -1}
    motion = {"kind": "flow", "diffusion_um2_s": 0.5, "velocity": velocity}
    paths = free_paths(motion, frames=18, origin=0.7)  # From the mean distance it settles soonest.
    assert stats.kstest(np.hypot(*paths[:, -1].T), stats.gamma(2, scale=0.5).cdf).pvalue > 1e-3


def test_a_flow_from_components_shears():
    shear = {"kind": "gradient", "start_um": [0, 0], "end_um": [10, 0]}
    shear |= {"start_value": 0, "end_value": 20}
    velocity = {"kind": "components", "x_um_s": shear, "offset_um_s": [-1, 0, -10]}
    path = free_paths({"kind": "flow", "diffusion_um2_s": 0, "velocity": velocity}, 3, 1, 2, 3.0)[0]
    assert path[1] - path[0] == pytest.approx([-0.3, 0, -1.2])


@pytest.mark.parametrize("alpha", [0.05, 0.5, 0.97, 1, 1.03, 1.5, 1.95])
def test_fractional_motion_has_the_covariance_of_its_exponent(alpha):
    motion = {"kind": "fractional", "alpha": alpha, "diffusion_um2_s": 0.4}
    paths = free_paths(motion, count=2000, frames=21)
    for early, late in [(1, 1), (1, 2), (3, 20), (20, 20)]:
        s, t = 0.3 * early, 0.3 * late
        assert_mean(
            paths[:, early] * paths[:, late], 0.4 * (s**alpha + t**alpha - (t - s) ** alpha)
        )


@pytest.mark.parametrize("alpha", [0.01, 0.3, 0.999, 1.001, 1.7, 1.999])
def test_the_modes_give_the_power_law_within_a_thousandth(alpha):
    from napari_bdm.model.motions.fractional import modes

    rates, variances, brownian = modes(alpha, 0.01, 1000.0)
    times = np.geomspace(0.01, 1000, 200)
    decay = times[:, None] * rates
    each = -np.expm1(-decay) if alpha < 1 else (decay + np.expm1(-decay)) / rates**2
    assert each @ (2 * variances) + brownian * times == pytest.approx(times**alpha, rel=1e-3)


def test_fractional_motion_is_right_from_a_birth_between_frames():
    run = simulate(
        frames=3,
        cell=OPEN_2D,
        species={"a": {"one": {"kind": "fractional", "alpha": 0.4, "diffusion_um2_s": 1}}},
        rules=[{"kind": "birth", "species": "a", "rate_per_s": 3000}],
    )
    both = run.at(2).merge(run.of("birth"), on="id", suffixes=("", "_born"))
    assert_mean((both.x - both.x_born) ** 2 / (2 - both.time_s) ** 0.4, 2)


def pairs(follower, count=1500, **parts):
    """Leaders far apart, each with a follower on top of it."""
    places = np.c_[np.zeros(count), np.arange(count) * 10.0]
    return simulate(
        frames=9,
        interval_s=0.3,
        cell=OPEN_2D,
        species={
            "a": {"one": {"kind": "brownian", "diffusion_um2_s": 2}},
            "b": {"bound": {"kind": "follower", "partner": "a", **follower}, "free": STILL},
        },
        start=placed(a=places, b_bound=places),
        **parts,
    )


@pytest.mark.parametrize(("tether", "variance"), [(0, 2 * 0.1 * 2.4), (5, 0.1 / 5)])
def test_a_follower_wanders_from_its_partner_or_is_tethered(tether, variance):
    leaders, followers = np.split(pairs({"diffusion_um2_s": 0.1, "tether_per_s": tether}).paths, 2)
    assert_mean((followers - leaders)[:, -1] ** 2, variance)


@pytest.mark.parametrize(("outcome", "event"), [("die", "death"), ("free", "transformation")])
def test_a_follower_meets_its_outcome_where_and_when_its_partner_dies(outcome, event):
    rules = [{"kind": "death", "species": "a", "rate_per_particle_s": 0.3}]
    events = pairs({"diffusion_um2_s": 0, "when_alone": outcome}, 300, rules=rules).events
    leaders, followers = events[events.species == "a"], events[events.species == "b"]
    assert len(leaders) > 100
    assert set(followers.event) == {event}
    assert np.allclose(followers[["time_s", "y", "x"]], leaders[["time_s", "y", "x"]], rtol=0)


def test_followers_of_followers_stay_on_their_partners():
    follower = {"kind": "follower", "partner": "a", "diffusion_um2_s": 0}
    near = {"partner": "a", "sigma_um": 0, "inherit": False}
    run = simulate(
        frames=20,
        species={"a": {"bound": follower, "lead": {"kind": "brownian", "diffusion_um2_s": 1}}},
        rules=[
            {
                "kind": "birth",
                "species": "a",
                "regimes": {"bound": 1},
                "rate_per_s": 9,
                "colocalised": near,
            },
            {"kind": "death", "regime": "bound", "rate_per_particle_s": 0.2},
        ],
        start=counts(a_lead=1),
    )
    assert (run.of("birth").partner_id > 1).sum() > 50
    assert run.rows.groupby("frame").x.agg(np.ptp).max() < 1e-9


def transported(count=3000, frames=9, path=((0, -300), (0, 300)), **motion):
    filaments = {"kind": "paths", "paths_um": [path]}
    return free_paths({"kind": "transport", **motion}, 2, count, frames, filaments=filaments)


def test_transport_runs_for_its_share_of_the_time():
    paths = transported(speed_um_s=2, run_s=0.3, pause_s=0.9, reversal=0, forward=1)
    assert_mean(paths[:, -1, 1] - paths[:, 0, 1], 2 * 2.4 * 0.25)
    assert np.abs(paths[..., 0]).max() < 1e-9


def test_reversals_give_the_msd_of_a_telegraph_process():
    paths = transported(speed_um_s=2, run_s=0.5, pause_s=0, reversal=0.4)
    decay = 2 * 0.4 / 0.5
    assert_mean(paths[:, -1, 1] ** 2, 8 / decay**2 * (decay * 2.4 + np.expm1(-decay * 2.4)))


@pytest.mark.parametrize(("at_end", "last"), [("wait", [1, 2]), ("reverse", [0, 1.2])])
def test_transport_turns_corners_and_ends(at_end, last):
    motion = {"speed_um_s": 2, "pause_s": 0, "reversal": 0, "forward": 1, "at_end": at_end}
    path = transported(1, path=[(0, 0), (0, 2), (1, 2)], **motion)[0]
    assert path[4] == pytest.approx([0.4, 2])
    assert path[-1] == pytest.approx(last)


@pytest.mark.parametrize("ndim", [2, 3])
def test_cargo_stays_on_a_radial_network_that_reaches_the_wall(ndim):
    run = simulate(
        frames=20,
        ndim=ndim,
        cell={"kind": "ellipse"},
        filaments={"kind": "radial", "count": 12},
        species={"a": {"one": {"kind": "transport"}}},
        start=counts(a=100),
    )
    network, cell = run.world.filaments, run.world.cell
    assert len(network.lines) == 12
    assert all(np.allclose(line[0], cell.center) for line in network.lines)
    assert cell.depth(np.array([line[-1] for line in network.lines])).max() < 0.05
    assert network.nearest(run.history.samples.position_um)[0].max() < 0.03
    assert np.linalg.norm(np.diff(run.paths, axis=1), axis=2).max() == pytest.approx(1, abs=0.01)
