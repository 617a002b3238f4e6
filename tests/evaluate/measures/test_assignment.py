import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from napari_bdm.evaluate.measures.assignment import best_matching


@pytest.mark.parametrize("pairs", [0, 5, 100, 700, 1500, 6000])
@pytest.mark.parametrize("gains_are", ["spread", "tied", "nearly equal"])
def test_the_total_gain_is_that_of_a_dense_solver(pairs, gains_are):
    rng = np.random.default_rng(pairs)
    shape = (30, 20) if pairs <= 100 else (900, 700)
    rows, columns = np.unravel_index(rng.choice(np.prod(shape), pairs, replace=False), shape)
    gains = {
        "spread": rng.lognormal(0, 2, pairs),
        "tied": rng.integers(1, 3, pairs).astype(float),
        "nearly equal": 1000 - rng.random(pairs),
    }[gains_are]
    dense = np.zeros(shape)
    dense[rows, columns] = gains

    taken = best_matching(rows, columns, gains)

    assert len(set(rows[taken])) == len(set(columns[taken])) == taken.sum()
    best = dense[linear_sum_assignment(dense, maximize=True)].sum()
    assert gains[taken].sum() == pytest.approx(best, rel=1e-11)
