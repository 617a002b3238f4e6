"""Results that theory gives, at frame intervals far longer than the scenario's own times."""

import numpy as np
import pytest
from scipy import special, stats

from napari_bdm import Notice
from napari_bdm.engine import budget
from tests.engine_support import OPEN_2D, STILL, assert_mean, box, counts, placed, simulate


def brownian(diffusion_um2_s, **more):
    return {"kind": "brownian", "diffusion_um2_s": diffusion_um2_s, **more}


def drifting(vector, diffusion_um2_s=0.01, **more):
    direction = {"kind": "fixed", "vector": vector}
    motion = {"kind": "directed", "speed_um_s": 1, "diffusion_um2_s": diffusion_um2_s}
    return {**motion, "direction": direction, **more}


def one(motion):
    return {"a": {"one": motion}}


def by_region(elsewhere=0, **regions):
    return {"kind": "by_region", "regions": regions, "elsewhere": elsewhere}


def lasting(duration_s, interval_s):
    """The last frame is at this time."""
    return {"frames": round(duration_s / interval_s) + 1, "interval_s": interval_s}


CELLS = {
    "box": box([0, 0], [3, 4]),
    "polygon": {"kind": "polygon", "vertices_um": [[0, 0], [0, 4], [3, 4], [3, 0]]},
    "mask": {"kind": "mask", "image": np.ones((15, 20)), "voxel_um": [0.2, 0.2]}
    | {"origin_um": [0.1, 0.1]},
    "ellipse": {"kind": "ellipse", "center_um": [1.5, 0], "radii_um": [4, 4]},
}


@pytest.mark.parametrize("interval_s", [0.1, 10])
@pytest.mark.parametrize("cell", CELLS)
def test_drift_rests_against_a_wall_at_the_mean_gap_d_over_v(cell, interval_s):
    start = placed(a=[[1.5, 3.5]] * 2000)
    parts = {"cell": CELLS[cell], "species": one(drifting([0, 1])), "start": start}
    run = simulate(**lasting(max(interval_s, 1), interval_s), **parts)
    assert_mean(run.world.cell.depth(run.paths[:, -1]), 0.01)


@pytest.mark.parametrize("cell", ["box", "polygon", "mask"])
def test_drift_comes_to_rest_in_a_corner(cell):
    parts = {"cell": CELLS[cell], "start": placed(a=[[1, 1]] * 500), "interval_s": 10}
    gaps = [3, 4] - simulate(species=one(drifting([3, 4])), **parts).paths[:, -1]
    assert_mean(gaps[:, 0], 0.01 / 0.6)
    assert_mean(gaps[:, 1], 0.01 / 0.8)
    assert (
        np.abs([3, 4] - simulate(species=one(drifting([3, 4], 0)), **parts).paths[:, -1]).max()
        < 2e-3
    )


@pytest.mark.parametrize("interval_s", [0.1, 1])
def test_docked_vesicles_get_the_evanescent_light_of_their_height(interval_s):
    run = simulate(
        **lasting(3, interval_s),
        ndim=3,
        cell={"kind": "extruded", "outline": {"kind": "box"}, "ceiling_um": 1},
        species=one(drifting([-1, 0, 0])),
        start=counts(a=2000),
    )
    assert_mean(1000 * np.exp(-run.paths[:, -1, 0] / 0.1), 909)


def test_drift_in_a_narrow_gap_gives_the_boltzmann_distribution():
    parts = {"cell": box([0, 0], [0.5, 9]), "start": counts(a=4000), "interval_s": 10}
    heights = simulate(species=one(drifting([-1, 0], 0.25)), **parts).paths[:, -1, 0]
    assert stats.kstest(heights, stats.truncexpon(2, scale=0.25).cdf).pvalue > 1e-3


def test_diffusion_in_a_disc_forgets_its_start_at_the_rate_of_the_slowest_mode():
    cell = {"kind": "ellipse", "center_um": [0, 0], "radii_um": [1, 1]}
    paths = simulate(cell=cell, species=one(brownian(0.6)), start=counts(a=10_000)).paths
    root = special.jnp_zeros(1, 1)[0]
    expected = 4 / (root**2 * (root**2 - 1)) * np.exp(-0.6 * root**2)
    assert_mean((paths[:, 0] * paths[:, 1]).sum(axis=1), expected)


def test_no_particle_jumps_a_deadly_stripe():
    """Each side is 2.4 µm wide, and absorbs at one end. After 2 s, theory leaves 0.33 alive."""
    run = simulate(
        frames=1,
        interval_s=2,
        cell=box([0, 0], [10, 5]),
        regions={"stripe": box([-9, 2.4], [99, 2.6])},
        species=one(brownian(1)),
        rules=[{"kind": "death", "rate_per_particle_s": by_region(stripe=1e6)}],
        start=counts(a=1500),
    )
    modes = np.arange(1, 99, 2) * np.pi / 2
    for time_s in (0.2, 2):
        alive = ~np.isin(np.arange(1, 1501), run.events.query("time_s < @time_s").id)
        assert_mean(alive, 0.96 * (2 / modes**2 * np.exp(-time_s * (modes / 2.4) ** 2)).sum())


def test_a_region_that_ends_at_the_wall_is_safe_there():
    run = simulate(
        cell=box([0, 0], [1, 30]),
        regions={"safe": box([0, 0], [1, 20])},
        species=one(brownian(0.05)),
        rules=[{"kind": "death", "rate_per_particle_s": by_region(1e6, safe=0)}],
        start=placed(a=[[0.01, 1]] * 200),
    )
    assert run.events.empty


def test_a_mild_rate_by_place_acts_only_in_its_region_and_for_the_time_spent_there():
    run = simulate(
        interval_s=10,
        regions={"stripe": box([-9, 5], [99, 5.1])},
        species=one(drifting([0, 1], 0)),
        rules=[{"kind": "death", "rate_per_particle_s": by_region(stripe=1)}],
        start=placed(a=[[5, 1]] * 40),
        acquisition={"pixel_um": 0.1},
    )
    assert len(run.events) < 15
    assert run.events.x.between(5, 5.1).all()


def test_thinning_gives_the_hazard_along_the_path():
    ramp = {"kind": "gradient", "start_um": [0, 0], "end_um": [0, 20]}
    rules = [{"kind": "death", "rate_per_particle_s": ramp | {"start_value": 0, "end_value": 0.4}}]
    parts = {"species": one(drifting([0, 1], 0)), "rules": rules, "start": placed(a=[[5, 0]] * 5)}
    deaths = [simulate(frames=1, interval_s=20, seed=s, **parts).events.x for s in range(40)]
    reached = stats.rayleigh(scale=np.sqrt(50)).cdf
    assert stats.kstest(np.concatenate(deaths), lambda x: reached(x) / reached(20)).pvalue > 1e-3


def test_stiff_switches_on_both_sides_of_an_edge_do_not_run_away():
    switch = {"kind": "switch", "species": "a"}
    run = simulate(
        regions={"left": box([-9, -9], [99, 5])},
        species={"a": {"out": brownian(0.05), "in": brownian(0.05)}},
        rules=[
            switch | {"from": "out", "to": "in", "rate_per_particle_s": by_region(left=1e9)},
            switch | {"from": "in", "to": "out", "rate_per_particle_s": by_region(1e9, left=0)},
        ],
        start=placed(a_out=[[5, 5.01]] * 10),
    )
    clear = run.at(1).query("abs(x - 5) > 0.2")
    assert ((clear.regime == "in") == (clear.x < 5)).all()
    assert 10 < len(run.events) < 1000


@pytest.mark.parametrize("motion", [brownian(1), drifting([1, 0], 1, speed_um_s=0)])
def test_particles_gather_where_diffusion_is_slow(motion):
    """They start at the stationary density, which is in proportion to 1 / D."""
    run = simulate(
        interval_s=1,
        acquisition={"pixel_um": 0.1},
        cell=box([0, 0], [2, 2]),
        regions={"gel": box([-9, -9], [9, 1])},
        species=one(motion | {"diffusion_factor": by_region(1, gel=0.1)}),
        start=counts(a=4000) | {"density": by_region(1, gel=10)},
    )
    assert_mean(run.paths[:, -1, 1] < 1, 1 / 1.1)


@pytest.mark.parametrize(
    ("motion", "variance"),
    [
        (drifting([0, 1], 0.5), 1),
        ({"kind": "confined", "stiffness_per_s": 50, "diffusion_um2_s": 0.5}, 0.01),
        ({"kind": "fractional", "diffusion_um2_s": 0.5}, 1),
        ({"kind": "transport", "diffusion_um2_s": 0.5, "pull_per_s": 50}, 0.01),
        ({"kind": "follower", "partner": "b", "diffusion_um2_s": 0.5}, 1),
        ({"kind": "flow", "velocity": {"kind": "components"}, "diffusion_um2_s": 0.5}, 1),
    ],
    ids=lambda value: value["kind"] if isinstance(value, dict) else "",
)
def test_every_motion_takes_a_diffusion_factor(motion, variance):
    run = simulate(
        cell=OPEN_2D,
        regions={"gel": box([-90, -90], [90, 90])},
        filaments={"kind": "paths", "paths_um": [[[0, -9], [0, 9]]]},
        species=one(motion | {"diffusion_factor": by_region(1, gel=0.2)}) | {"b": {"one": STILL}},
        start=placed(b=[[0, 0]], a=[[0, 0]] * 600),
    )
    assert_mean(run.paths[1:, 1, 0] ** 2, 0.2 * variance)


@pytest.mark.parametrize("interval_s", [2, 5])
def test_a_vortex_keeps_the_radius(interval_s):
    velocity = {"kind": "vortex", "center_um": [5, 5], "turn_deg_s": 90}
    motion = {"kind": "flow", "diffusion_um2_s": 0, "velocity": velocity}
    run = simulate(**lasting(10, interval_s), species=one(motion), start=placed(a=[[5, 7]]))
    assert run.paths[0, -1] == pytest.approx([5, 3], abs=0.02)
    assert np.hypot(*(run.paths[0, -1] - 5)) == pytest.approx(2, abs=1e-3)


def repelling_pair(leader, count, **parts):
    follower = {"kind": "follower", "partner": "a", "diffusion_um2_s": 0, "tether_per_s": 100}
    push = {"kind": "repulsion", "between": ["a", "b"], "range_um": 0.5, "strength_um2_s": 0.5}
    places = np.c_[np.zeros(count), 10.0 * np.arange(count)]
    run = simulate(
        cell=OPEN_2D,
        species={"a": {"one": leader}, "b": {"one": follower}},
        interactions=[push],
        start=placed(a=places, b=places + np.array([0, 0.1])),
        **parts,
    )
    return np.split(run.paths, 2)


def test_a_tether_balances_a_repulsion():
    """100 r = 2 (1 − r / 0.5)."""
    leaders, followers = repelling_pair(STILL, 1, frames=4, interval_s=0.1)
    assert (followers - leaders)[0, -1] == pytest.approx([0, 2 / 104], abs=1e-4)


def test_a_follower_does_not_propel_its_partner():
    leaders, _ = repelling_pair(brownian(0.05), 500, interval_s=0.2)
    assert_mean((leaders[:, 1] - leaders[:, 0]) ** 2 / 0.4, 0.05)


def u_shape():
    mask = np.ones((20, 20), bool)
    mask[:15, 5:15] = False
    return {"kind": "mask", "image": mask, "voxel_um": [0.2, 0.2]}


U_PATH = {"kind": "paths", "paths_um": [[[0.2, 0.7], [3.1, 0.7], [3.1, 3.1], [0.2, 3.1]]]}


def test_cargo_and_its_follower_go_round_the_corners_of_a_cell():
    follower = {"kind": "follower", "partner": "a", "diffusion_um2_s": 0}
    run = simulate(
        **lasting(20, 2),
        cell=u_shape(),
        filaments=U_PATH,
        species=one({"kind": "transport", "speed_um_s": 2}) | {"b": {"one": follower}},
        start=counts(a=50, b=50),
    )
    assert run.world.filaments.nearest(run.history.samples.position_um)[0].max() < 0.026
    assert np.linalg.norm(np.diff(run.paths, axis=1), axis=2).max() > 3


def binding(place, **motion):
    return simulate(
        **lasting(2, 0.1),
        cell=u_shape(),
        filaments={"kind": "paths", "paths_um": [[[0.2, 0.2], [3.7, 0.2]]]},
        species={"a": {"free": STILL, "on": {"kind": "transport", **motion}}},
        rules=[
            {
                "kind": "switch",
                "species": "a",
                "from": "free",
                "to": "on",
                "rate_per_particle_s": 20,
            }
        ],
        start=placed(a_free=[place]),
    )


def test_cargo_goes_to_a_distant_filament_at_the_speed_of_its_motor():
    path = binding([3.5, 1.7]).paths[0]
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).max() == pytest.approx(0.1)
    assert path[-1, 1] == pytest.approx(0.2)


def test_cargo_does_not_bind_through_a_wall_or_beyond_its_capture_distance():
    assert binding([1, 3.5]).events.empty
    assert binding([3.5, 1.7], capture_um=1).events.empty


@pytest.mark.parametrize("interval_s", [1, 10])
def test_a_confined_particle_beside_a_wall_has_a_truncated_gaussian(interval_s):
    motion = {"kind": "confined", "diffusion_um2_s": 0.2, "stiffness_per_s": 5}
    run = simulate(interval_s=interval_s, species=one(motion), start=placed(a=[[0.1, 5]] * 5000))
    assert_mean(run.paths[:, 1, 0], stats.truncnorm(-0.5, np.inf, 0.1, 0.2).mean())


def test_a_tethered_follower_beside_a_wall_has_a_truncated_gaussian():
    motion = {"kind": "follower", "partner": "b", "diffusion_um2_s": 0.2, "tether_per_s": 5}
    species, start = one(motion) | {"b": {"one": STILL}}, counts(b=1, a=4000)
    start["density"] = by_region(spot=1)
    regions = {"spot": box([0.1, 5], [0.1001, 5.0001])}
    run = simulate(interval_s=10, regions=regions, species=species, start=start)
    heights = run.at(1).query("species == 'a'").y
    assert_mean(heights, stats.truncnorm(-0.5, np.inf, 0.1, 0.2).mean())


def test_fractional_motion_meets_the_walls_alike_at_any_interval():
    motion = {"kind": "fractional", "alpha": 0.5, "diffusion_um2_s": 0.05, "wall_step_s": 0.05}
    parts = {"cell": box([0, 0], [1, 1]), "species": one(motion), "start": counts(a=800)}
    ends = [simulate(**lasting(0.5, step), **parts).paths[:, -1].ravel() for step in (0.01, 0.5)]
    short, long = (np.minimum(end, 1 - end) for end in ends)
    assert stats.ks_2samp(short, long).pvalue > 1e-3
    assert np.mean(long < 0.1) < 0.17  # A uniform distribution would have 0.2.


def test_particles_far_from_an_edge_take_one_step_a_frame(monkeypatch):
    moved = []
    monkeypatch.setattr(budget.StepBudget, "spend", lambda self, count: moved.append(count))
    simulate(
        frames=1,
        regions={"left": box([-9, -9], [99, 2])},
        species=one(brownian(0.2)),
        rules=[{"kind": "death", "rate_per_particle_s": by_region(left=100)}],
        start=placed(a=[[5, 2.3]] * 10 + [[5, 15]] * 1000),
    )
    assert moved[0] == 1010
    assert len(moved) > 10
    assert max(moved[1:]) <= 10


def test_particles_that_switch_between_frames_share_their_short_steps(monkeypatch):
    rounds = []
    monkeypatch.setattr(budget.StepBudget, "spend", lambda self, count: rounds.append(count))
    velocity = {"kind": "vortex", "center_um": [5, 5], "turn_deg_s": 90}
    motion = {"kind": "flow", "diffusion_um2_s": 0, "velocity": velocity}
    switch = {"kind": "switch", "species": "a", "from": "one", "to": "two"}
    run = simulate(
        interval_s=1,
        species={"a": {"one": motion, "two": motion}},
        rules=[switch | {"rate_per_particle_s": 1}],
        start=placed(a_one=[[5, 7]] * 60),
    )
    assert np.abs(run.paths[:, 1] - [7, 5]).max() < 0.01
    assert len(rounds) < 150  # Each particle alone takes 32 steps a second.


def test_a_pair_far_apart_takes_long_steps_and_still_meets(monkeypatch):
    steps = []
    monkeypatch.setattr(budget.StepBudget, "spend", lambda self, count: steps.append(count))
    contact = {"kind": "neighbours", "species": "b", "within_um": 0.01, "per_neighbour": 1e9}
    run = simulate(
        frames=1,
        interval_s=10,
        species=one(drifting([0, 1], 0)) | {"b": {"one": STILL}},
        rules=[{"kind": "death", "species": "a", "rate_per_particle_s": contact}],
        start=placed(a=[[5, 1]], b=[[5, 8]]),
    )
    assert run.events.x.item() == pytest.approx(7.99, abs=1e-3)
    assert len(steps) < 100


CROWDING = {"kind": "neighbours", "within_um": 0.1, "per_neighbour": 1e-3}


@pytest.mark.parametrize(
    ("cause", "parts"),
    [
        ("rules.0", {"rules": [{"kind": "death", "rate_per_particle_s": CROWDING}]}),
        ("species.a.one", {"species": one(brownian(1e3, diffusion_factor=by_region(1, gel=0.1)))}),
    ],
)
def test_accuracy_that_costs_too_much_gives_notice(monkeypatch, cause, parts):
    monkeypatch.setattr(budget, "STEPS_PER_MOVIE", 50)
    parts = {"species": one(brownian(1e3)), **parts}
    with pytest.warns(Notice, match=rf"^{cause}: needs steps .* set engine\.max_step_s to \d"):
        simulate(frames=1, regions={"gel": box([0, 0], [5, 9])}, start=counts(a=300), **parts)
