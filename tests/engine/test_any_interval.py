"""Random scenarios have the same statistics at two frame intervals that are 20 times apart."""

import numpy as np
import pytest
from scipy import stats

from tests.engine_support import simulate

LONG_S, RATIO, PARTICLES = 1.0, 20, 450
SIDE_UM = np.array([2.0, 3.0])


def pick(rng, *options):
    return options[rng.integers(len(options))]


def number(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_cell(rng):
    notched = np.ones((10, 15), bool)
    notched[:6, 6:9] = False
    return pick(
        rng,
        {"kind": "box", "low_um": [0, 0], "high_um": SIDE_UM.tolist()},
        {"kind": "ellipse", "center_um": [1, 1.5], "radii_um": [1, 1.5]},
        {"kind": "polygon", "vertices_um": [[0, 0], [0, 3], [2, 2.5], [0.8, 1.5], [2, 0.3]]},
        {"kind": "mask", "image": notched, "voxel_um": [0.2, 0.2]},
    )


def random_region(rng):
    left = rng.uniform(0.5, 2)
    return pick(
        rng,
        {"kind": "box", "low_um": [-9, left], "high_um": [9, left + number(rng, 0.2, 0.8)]},
        {"kind": "ellipse", "center_um": [0.8, left], "radii_um": [0.3, 0.4]},
        {"kind": "ellipse", "center_um": [0.8, left], "radii_um": [0.6, 0.6], "edge_um": 0.5},
        {"kind": "rim", "width_um": number(rng, 0.15, 0.3)},
    )


def in_region(inside, elsewhere):
    return {"kind": "by_region", "regions": {"zone": inside}, "elsewhere": elsewhere}


def random_motion(rng):
    speed = number(rng, 0.5, 2)
    velocity = pick(
        rng,
        {"kind": "vortex", "turn_deg_s": 100 * speed},
        {"kind": "radial", "outward_um_s": pick(rng, -speed, speed)},
    )
    motion = pick(
        rng,
        {"kind": "brownian"},
        {"kind": "directed", "speed_um_s": speed},
        {"kind": "confined", "stiffness_per_s": number(rng, 1, 10)},
        {"kind": "flow", "velocity": velocity},
        {"kind": "transport", "speed_um_s": speed},
        {"kind": "fractional", "alpha": pick(rng, 0.5, 1.4)},
        {"kind": "follower", "partner": "b", "tether_per_s": 3, "when_alone": "still"},
    )
    if rng.random() < 0.3:
        motion["diffusion_factor"] = in_region(0.2, 1)
    return motion | {"diffusion_um2_s": number(rng, 0.004, 0.08)}


def random_rule(rng):
    near = {"kind": "neighbours", "species": "b", "within_um": 0.3, "per_neighbour": 1}
    rate = pick(rng, 0.3, in_region(number(rng, 0.5, 3), 0.1), in_region(300, 0), near)
    return pick(
        rng,
        {"kind": "death", "species": "a", "regime": "one", "rate_per_particle_s": rate},
        {"kind": "switch", "species": "a", "from": "one", "to": "two", "rate_per_particle_s": rate},
        {"kind": "birth", "species": "a", "regimes": {"two": 1}, "rate_per_s": 100},
    )


def random_scenario(seed):
    """The particles of `a` are independent, given the few of `b`, which do not move or jump."""
    rng = np.random.default_rng(seed)
    still = {"kind": "brownian", "diffusion_um2_s": 0}
    places = [[0.5, 0.6], [1.1, 0.6], [0.6, 2.3]]
    starts = np.tile(places, (PARTICLES // 3, 1)) + rng.uniform(-0.15, 0.15, (PARTICLES, 2))
    return {
        "cell": random_cell(rng),
        "regions": {"zone": random_region(rng)},
        "filaments": {"kind": "paths", "paths_um": [[[0.1, 0.3], [1.4, 0.9], [1.4, 2.6]]]},
        "species": {
            "a": {"one": random_motion(rng), "two": random_motion(rng), "still": still},
            "b": {"one": still},
        },
        "rules": [random_rule(rng) for _ in range(2)],
        "start": {"kind": "positions", "positions_um": {"b": places, "a/one": starts.tolist()}},
    }


def statistics(parts, interval_s, seed):
    """Return samples with one value for each particle, by name. All end at the time LONG_S."""
    frames = round(LONG_S / interval_s) + 1
    run = simulate(frames=frames, interval_s=interval_s, seed=seed, **parts)
    first, last = (
        run.at(frame).query("species == 'a'").set_index("id") for frame in (0, frames - 1)
    )
    moves = (last[["y", "x"]] - first[["y", "x"]]).dropna()
    jumps = run.events.query("event != 'birth' and time_s < @LONG_S").drop_duplicates("id")
    return {
        "y": last.y,
        "x": last.x,
        "depth in the cell": run.world.cell.depth(last[["y", "x"]].to_numpy()),
        "distance moved": np.hypot(moves.y, moves.x),
        "time of the first jump": jumps.set_index("id").time_s.reindex(first.index).fillna(LONG_S),
    }


@pytest.mark.parametrize("seed", [2, 3, 7, pytest.param(0, marks=pytest.mark.slow)])
def test_the_frame_interval_changes_no_statistic(seed):
    parts = random_scenario(seed)
    long, short = statistics(parts, LONG_S, 1), statistics(parts, LONG_S / RATIO, 2)
    for name in long:
        if len(long[name]) and len(short[name]):
            # With 40 comparisons, a right engine fails this once in 250 changes of its draws.
            test = stats.ks_2samp(np.round(long[name], 6), np.round(short[name], 6), method="asymp")
            assert test.pvalue > 1e-4, name
