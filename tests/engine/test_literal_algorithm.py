"""The engine against Algorithms 1 and 2 of the paper, written out slowly and with nothing shared.

The model mixes Examples 1, 4, 8, 9, 10, 11, 14, 15 and 17 in a narrow box. It is long, since a
few runs with many jumps in each step cost less than many runs with few.
"""

import numpy as np
import pytest

from tests.engine_support import placed, simulate

SIZE, DURATION_S, REACH = np.array([6.0, 3.0]), 3.0, 0.7
DIFFUSION = np.array([0.3, 0.05])  # By regime.
_GROUP = [[0.5, 0.5], [1.0, 1.5], [1.5, 2.5], [0.5, 2.0]]
FIRST = np.array([[y + shift, x] for y, x in _GROUP for shift in (0, 2, 4)])


def intensities(position, species, regime):
    """β, each particle's part of δ and of τ by place, each one's close unlike pairs, distances."""
    distance = np.linalg.norm(position[:, None] - position, axis=2) + np.diag(
        np.full(len(regime), 99)
    )
    close = distance <= REACH
    unlike = close & (species[:, None] == 0) & (species == 1) & (regime[:, None] != regime)
    by_place = np.where(position[:, 1] < 1, 2.0, 0.2) * (species == 1)
    return 15.0, 0.3 + 0.6 * close.sum(axis=1), by_place, 3.0 * unlike.sum(axis=1), distance


def move(rng, position, regime, dt_s):
    gaps = position[:, None] - position
    distance = np.linalg.norm(gaps, axis=2, keepdims=True) + 1e-12
    drift = (2 * 0.2 / REACH * (1 - distance / REACH).clip(0) * gaps / distance).sum(axis=1)
    noise = np.sqrt(2 * DIFFUSION[regime, None] * dt_s) * rng.normal(size=position.shape)
    return SIZE - np.abs(SIZE - np.abs(position + drift * dt_s + noise))


def literal_run(rng, step_s=0.02):
    position, species, regime = FIRST.copy(), np.repeat([0, 1], 6), np.repeat([0, 1], [9, 3])
    time_s, events = 0.0, []
    while time_s < DURATION_S:
        span = min(step_s, DURATION_S - time_s)
        total = sum(np.sum(part) for part in intensities(position, species, regime)[:4])
        none = np.exp(-total * span)
        jumps = rng.random() > none
        wait = -np.log(1 - rng.random() * (1 - none)) / total if jumps else span
        position, time_s = move(rng, position, regime, wait), time_s + wait
        if not jumps:
            continue
        birth, death, by_place, pairs, distance = intensities(position, species, regime)
        parts = np.array([birth, death.sum(), by_place.sum(), pairs.sum()])
        kind = rng.choice(4, p=parts / parts.sum())
        if kind == 0:
            new, place, new_regime = int(rng.random() < 0.4), rng.random(2) * SIZE, 0
            if new == 0 and (species == 1).any() and rng.random() < 0.5:
                place = -SIZE
                while (place < 0).any() or (place > SIZE).any():
                    partner = rng.choice(np.flatnonzero(species == 1))
                    place, new_regime = rng.normal(position[partner], 0.2), regime[partner]
            position = np.vstack([position, place])
            species, regime = np.append(species, new), np.append(regime, new_regime)
            events.append(("birth", new, place[1]))
        elif kind == 1:
            i = rng.choice(len(death), p=death / death.sum())
            events.append(("death", species[i], position[i, 1]))
            position, species, regime = (
                np.delete(c, i, axis=0) for c in (position, species, regime)
            )
        else:
            i = rng.choice(
                len(pairs), p=by_place / parts[2] if kind == 2 else (pairs > 0) / (pairs > 0).sum()
            )
            after = (
                1 - regime[i] if kind == 2 else regime[np.argmin(distance[i] + 99 * (species == 0))]
            )
            if after != regime[i]:
                regime[i] = after
                events.append(("transformation", species[i], position[i, 1]))
    return summary(events, position, regime)


def engine_run(seed):
    regimes = {
        name: {"kind": "brownian", "diffusion_um2_s": d}
        for name, d in zip("fs", DIFFUSION, strict=True)
    }
    near = {"kind": "neighbours", "within_um": REACH}
    unlike = near | {"species": "b", "other_regimes_only": True, "per_neighbour": 3}
    by_place = {"kind": "by_region", "regions": {"left": 2}, "elsewhere": 0.2}
    birth = {"kind": "birth", "regimes": {"f": 1}}
    push = {"kind": "repulsion", "range_um": REACH, "strength_um2_s": 0.2}
    run = simulate(
        seed=seed,
        frames=2,
        interval_s=DURATION_S / 2,
        acquisition={"exposure_s": DURATION_S / 2, "exposure_steps": 1},
        cell={"kind": "box", "low_um": [0, 0], "high_um": SIZE.tolist()},
        regions={"left": {"kind": "box", "low_um": [-1, -1], "high_um": [9, 1]}},
        species={"a": regimes, "b": regimes},
        interactions=[push | {"between": pair} for pair in (["a", "a"], ["a", "b"], ["b", "b"])],
        rules=[
            birth
            | {
                "species": "a",
                "rate_per_s": 9,
                "colocalised": {"partner": "b", "share": 0.5, "sigma_um": 0.2},
            },
            birth | {"species": "b", "rate_per_s": 6},
            {"kind": "death", "rate_per_particle_s": near | {"alone": 0.3, "per_neighbour": 0.6}},
            {
                "kind": "transformation",
                "species": "b",
                "matrix": {"f": {"s": 1}, "s": {"f": 1}},
                "rate_per_particle_s": by_place,
            },
            {
                "kind": "adopt",
                "species": "a",
                "partner": "b",
                "within_um": REACH,
                "rate_per_particle_s": unlike,
            },
        ],
        start=placed(a_f=FIRST[:6], b_f=FIRST[6:9], b_s=FIRST[9:]),
        engine={"max_step_s": 0.04},
    )
    last = run.rows[run.history.samples.time_s == DURATION_S]
    events = zip(run.events.event, run.events.species == "b", run.events.x, strict=True)
    return summary(list(events), last[["y", "x"]].to_numpy(), (last.regime == "s").to_numpy())


def summary(events, position, regime):
    close = np.linalg.norm(position[:, None] - position, axis=2) < REACH
    result = {"alive": len(regime), "slow": regime.sum(), "close": close.sum() - len(regime)}
    for event in ("birth", "death", "transformation"):
        for species in (0, 1):
            places = np.array([x for *what, x in events if what == [event, species]])
            result[f"{event} {species}"] = len(places)
            result[f"{event} {species} left"] = (places < 1).sum()
    return result


@pytest.mark.filterwarnings("ignore::napari_bdm.Notice")
@pytest.mark.parametrize("count", [30, pytest.param(120, marks=pytest.mark.slow)])
def test_the_engine_agrees_in_distribution_with_the_literal_algorithm(count):
    rng = np.random.default_rng(0)
    literal, ours = [literal_run(rng) for _ in range(count)], [engine_run(s) for s in range(count)]
    for name in literal[0]:
        for power in (1, 2):
            theirs, mine = (
                np.array([run[name] for run in runs]) ** power for runs in (literal, ours)
            )
            error = np.sqrt((theirs.var() + mine.var()) / count)
            assert abs(theirs.mean() - mine.mean()) < 3.5 * error, (
                name,
                theirs.mean(),
                mine.mean(),
            )
