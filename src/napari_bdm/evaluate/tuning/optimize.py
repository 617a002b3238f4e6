"""Maximising a costly score over a few settings, with SciPy's COBYQA.

COBYQA fits quadratic models in a trust region, and needs no derivatives. A user's ranges may be
wide and mostly useless, so a Latin hypercube looks over them first.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.stats import qmc

from napari_bdm._typing import Floats
from napari_bdm.evaluate.tuning.space import Space

Settings = dict[str, Any]
_RADII = (0.25, 0.2, 0.35)  # Of the trust region, at each start from the best point so far.
_LAST_RADIUS = 0.08  # Finer steps only fit the chance details of the movies.


class _OutOfTrials(Exception):
    pass


def maximize(
    score: Callable[[Settings], float],
    space: Space,
    start: Mapping[str, Any],
    *,
    trials: int,
    scattered: int,
    rng: np.random.Generator,
) -> Settings:
    """Return the best of at most `trials` settings. Of equals, the one that was tried first.

    `start` comes first, then `scattered` trials all over the space.
    """
    tried: dict[str, tuple[float, Settings]] = {}

    def loss(settings: Settings) -> float:
        if repr(settings) not in tried:
            if len(tried) == trials:
                raise _OutOfTrials
            tried[repr(settings)] = -score(settings), settings
        return tried[repr(settings)][0]

    def loss_at(point: Floats) -> float:
        places = zip(space.items(), np.clip(point, 0, 1).tolist(), strict=True)
        return loss({key: dimension.value(place) for (key, dimension), place in places})

    def best() -> Settings:
        return min(tried.values(), key=lambda trial: trial[0])[1]

    def point_of(settings: Mapping[str, Any]) -> Floats:
        return np.array([space[key].position(settings.get(key)) for key in space])

    grid = [dimension.values for dimension in space.values()]
    with suppress(_OutOfTrials):
        loss_at(point_of(start))
        if math.prod(math.inf if values is None else len(values) for values in grid) <= trials:
            for values in product(*filter(None, grid)):
                loss(dict(zip(space, values, strict=True)))
            return best()
        for point in qmc.LatinHypercube(len(space), seed=rng).random(scattered):
            loss_at(point)
        for radius in _RADII:
            options = {"initial_tr_radius": radius, "final_tr_radius": _LAST_RADIUS}
            bounds = [(0, 1)] * len(space)
            minimize(loss_at, point_of(best()), method="COBYQA", bounds=bounds, options=options)
    return best()
