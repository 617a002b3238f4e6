import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.engine_support import OPEN_2D, assert_mean, counts, placed, simulate

MOVING = {"kind": "directed", "diffusion_um2_s": 0, "speed_um_s": 2, "direction": {"kind": "fixed"}}
FLIP = {"kind": "transformation", "matrix": {"one": {"two": 1}, "two": {"one": 1}}}


def busy(seed, death_rate=1.0, **parts):
    """Particles that all move along x at 2 µm/s, while they come, go and switch."""
    return simulate(
        seed=seed,
        frames=6,
        interval_s=0.7,
        cell=OPEN_2D,
        species={"a": {"one": MOVING, "two": MOVING}},
        rules=[
            {"kind": "birth", "species": "a", "rate_per_s": 10},
            {"kind": "death", "rate_per_particle_s": death_rate},
            FLIP | {"rate_per_particle_s": 1.5},
        ],
        start=counts(a=5),
        **parts,
    )


def lives(run):
    """Birth and death times by track id."""
    born, died = np.zeros(run.history.track_count + 1), np.full(run.history.track_count + 1, np.inf)
    born[run.of("birth").id], died[run.of("death").id] = (
        run.of("birth").time_s,
        run.of("death").time_s,
    )
    return born, died


@given(seed=st.integers(0, 2**40), death_rate=st.sampled_from([0, 1, 30]))
def test_tracks_are_what_the_events_say(seed, death_rate):
    run = busy(seed, death_rate)
    born, died = lives(run)
    expected = [
        (i, f) for i in range(1, len(born)) for f in range(6) if born[i] <= f * 0.7 < died[i]
    ]
    assert list(zip(run.rows.id, run.rows.frame, strict=True)) == expected
    assert run.events.time_s.is_monotonic_increasing
    regimes = dict(zip(run.at(0).id, run.at(0).regime, strict=True))
    events = list(run.events.itertuples())
    for row in run.rows.itertuples():
        past = [e.regime for e in events if e.id == row.id and e.time_s <= row.frame * 0.7]
        assert row.regime == (past[-1] if past else regimes[row.id])


def test_events_lie_on_the_paths():
    run = busy(0)
    rows = run.rows.assign(time_s=run.rows.frame * 0.7)
    for table in (rows, run.events):
        table["origin"] = table.x - 2 * table.time_s
    both = run.events.merge(rows, on="id")
    assert set(both.event) == {"birth", "death", "transformation"}
    assert np.allclose(both.origin_x, both.origin_y, rtol=0, atol=1e-9)


@given(seed=st.integers(0, 2**40), exposure_s=st.sampled_from([0.01, 0.3, 0.7]))
def test_an_exposure_weighs_each_particle_by_its_time_alive(seed, exposure_s):
    run = busy(seed, 3, acquisition={"exposure_s": exposure_s, "exposure_steps": 3})
    samples, (born, died) = run.history.samples, lives(run)
    opens = np.arange(6) * 0.7
    first, last = np.maximum(born[1:, None], opens), np.minimum(died[1:, None], opens + exposure_s)
    weight, moment = np.zeros((2, *first.shape))
    np.add.at(weight, (samples.track_id - 1, samples.frame), samples.weight)
    np.add.at(moment, (samples.track_id - 1, samples.frame), samples.weight * samples.time_s)
    assert np.allclose(weight, (last - first).clip(0) / exposure_s)
    assert np.allclose(moment, weight * (first + last) / 2)
    order = np.lexsort((samples.time_s, samples.frame, samples.track_id))
    assert np.array_equal(order, np.arange(len(order)))


def test_an_exposure_splits_its_weight_at_a_transformation():
    run = simulate(
        frames=1,
        acquisition={"exposure_s": 1, "exposure_steps": 2},
        species={"a": {"one": MOVING, "two": MOVING}},
        rules=[{"kind": "switch", "species": "a", "from": "one", "to": "two", "rate_per_s": 20}],
        start=counts(a_one=1),
    )
    before = run.history.samples.weight[run.rows.regime == "one"].sum()
    assert before == pytest.approx(run.events.time_s.item())


def test_brownian_blur_has_the_variance_of_theory():
    """About its own mean, a path spreads by 2 D T / 6 on each axis."""
    run = simulate(
        frames=1,
        acquisition={"exposure_s": 0.6},
        cell=OPEN_2D,
        species={"a": {"one": {"kind": "brownian", "diffusion_um2_s": 0.5}}},
        start=placed(a=np.zeros((3000, 2))),
    )
    x, weight = (
        run.rows.x.to_numpy().reshape(3000, -1),
        run.history.samples.weight.reshape(3000, -1),
    )
    assert_mean((weight * x**2).sum(axis=1) - (weight * x).sum(axis=1) ** 2, 0.1)


def test_the_same_seed_gives_the_same_run_and_another_seed_another():
    assert busy(3).events.equals(busy(3).events)
    assert busy(3).rows.equals(busy(3).rows)
    assert not busy(3).events.equals(busy(4).events)
