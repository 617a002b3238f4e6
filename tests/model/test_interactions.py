import numpy as np
import pytest
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from napari_bdm import Notice
from tests.engine_support import STILL, counts, placed, simulate

POTENTIALS = {
    "repulsion": ({"range_um": 0.8, "strength_um2_s": 3}, lambda r: 3 * (1 - r / 0.8).clip(0) ** 2),
    "attraction": (
        {"range_um": 0.8, "strength_um2_s": 2},
        lambda r: -2 * (1 - r**2 / 0.64).clip(0) ** 2,
    ),
    "tabulated": (
        {"distances_um": [0, 0.4, 0.8], "potential_um2_s": [0.5, -1.2, 0]},
        lambda r: np.interp(r, [0, 0.4, 0.8], [0.5, -1.2, 0]),
    ),
}


def rooms(count, ndim):
    """A mask of cubes of 1 µm, far enough apart for each to hold a pair on its own."""
    mask = np.zeros((1,) * (ndim - 1) + (3 * count,), bool)
    mask[..., ::3] = True
    centers = np.zeros((count, ndim))
    centers[:, -1] = 3 * np.arange(count)
    return {"kind": "mask", "image": mask, "voxel_um": [1] * ndim}, centers


def pair_distances(kind, ndim, count=2000, **parts):
    cell, centers = rooms(count, ndim)
    motion = {"kind": "brownian", "diffusion_um2_s": 1}
    run = simulate(
        ndim=ndim,
        interval_s=0.4,
        cell=cell,
        species={"a": {"one": motion}, "b": {"one": motion}},
        interactions=[{"kind": kind, "between": ["b", "a"], **POTENTIALS[kind][0]}],
        start=placed(a=centers - 0.2, b=centers + 0.2),
        **parts,
    )
    return np.linalg.norm(np.subtract(*np.split(run.paths[:, -1], 2)), axis=1)


def boltzmann(kind, ndim):
    """The distribution of the distance of two uniform points, weighted by exp(−Φ / D)."""
    uniform = np.random.default_rng(0).random((2, 400_000, ndim))
    distances = np.sort(np.linalg.norm(uniform[0] - uniform[1], axis=1))
    cumulative = cumulative_trapezoid(np.exp(-POTENTIALS[kind][1](distances)), initial=0)
    return lambda r: np.interp(r, distances, cumulative / cumulative[-1])


@pytest.mark.parametrize(
    ("kind", "ndim"),
    [pytest.param("repulsion", 2, marks=pytest.mark.slow), ("attraction", 3), ("tabulated", 2)],
)
@pytest.mark.slow
def test_two_particles_reach_the_boltzmann_distribution(kind, ndim):
    assert stats.kstest(pair_distances(kind, ndim), boltzmann(kind, ndim)).pvalue > 1e-3


@pytest.mark.filterwarnings("ignore::napari_bdm.Notice")
def test_the_error_of_interactions_shrinks_with_the_step():
    law = boltzmann("attraction", 2)
    coarse, middle, fine = (
        stats.kstest(pair_distances("attraction", 2, 4000, engine={"max_step_s": step}), law)
        for step in (0.1, 0.025, 0.005)
    )
    assert coarse.statistic > 2 * middle.statistic > 4 * fine.statistic


def test_only_the_named_marks_interact():
    run = simulate(
        species={"a": {"one": STILL, "two": STILL}},
        interactions=[
            {
                "kind": "repulsion",
                "between": ["a/one", "a/two"],
                "range_um": 1,
                "strength_um2_s": 0.1,
            }
        ],
        start=placed(a_one=[[2, 2], [2, 2.5], [6, 6]], a_two=[[6, 6.5]]),
        engine={"max_step_s": 0.005},
    )
    moves = run.paths[:, 1, 1] - run.paths[:, 0, 1]
    half = 0.25 * -np.expm1(-0.4)
    assert moves == pytest.approx([0, 0, -half, half], abs=2e-4)


def test_a_step_too_long_for_the_forces_is_reported():
    push = {"kind": "repulsion", "between": ["a", "a"], "range_um": 1, "strength_um2_s": 5}
    with pytest.warns(Notice, match="lower engine.max_step_s"):
        simulate(interactions=[push], start=counts(a=100), engine={"max_step_s": 1})
