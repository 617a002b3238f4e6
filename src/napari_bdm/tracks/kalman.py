"""The Kalman filter behind every likelihood of a track."""

import numba
import numpy as np

from napari_bdm.tracks.points import Floats, Ints


@numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def whiten(
    values: Floats,
    frame: Ints,
    start: Ints,
    stop: Ints,
    memory: Floats,
    kick: Floats,
    first_variance: Floats,
    noise: float,
    trend: bool,
) -> Floats:
    """Filter runs of one coordinate under many models at once.

    In model j, x(t + 1) = memory[j] x(t) + N(0, kick[j]), and the value seen is
    x + b r + N(0, noise), where the regressor r is time if `trend` and else 1. With C the
    covariance of a run, returns log |C| + y'C⁻¹y, r'C⁻¹y and r'C⁻¹r, each (runs, models).
    """
    models = len(memory)
    sums = np.zeros((3, len(start), models))
    mean, ghost = np.empty(models), np.empty(models)
    variance, product = np.empty(models), np.empty(models)
    for run in range(len(start)):
        first = start[run]
        misfit, cross, power = sums[0, run], sums[1, run], sums[2, run]
        mean[:] = 0.0
        ghost[:] = 0.0
        product[:] = 1.0
        for j in range(models):
            variance[j] = first_variance[j]
        for row in range(first, stop[run]):
            value = values[row] - values[first]
            regressor = float(frame[row] - frame[first]) if trend else 1.0
            for j in range(models):
                total = variance[j] + noise
                weight = 1.0 / total
                surprise, echo = value - mean[j], regressor - ghost[j]
                misfit[j] += surprise * surprise * weight
                cross[j] += surprise * echo * weight
                power[j] += echo * echo * weight
                product[j] *= total
                gain = variance[j] * weight
                mean[j] = memory[j] * (mean[j] + gain * surprise)
                ghost[j] = memory[j] * (ghost[j] + gain * echo)
                variance[j] = memory[j] * memory[j] * gain * noise + kick[j]
            is_last = row + 1 == stop[run]
            # A logarithm costs more than the rest of a step, so one serves 24 steps.
            if is_last or (row - first) % 24 == 23:
                for j in range(models):
                    misfit[j] += np.log(product[j])
                    product[j] = 1.0
            for _ in range(0 if is_last else frame[row + 1] - frame[row] - 1):
                for j in range(models):
                    mean[j] *= memory[j]
                    ghost[j] *= memory[j]
                    variance[j] = memory[j] * memory[j] * variance[j] + kick[j]
    return sums
