"""Measures of convergence: projection errors, fitted rates and discrepancies."""

import math

import numpy as np

from ..arrays import Array, Floats, slices
from ..compiled.discrepancy import overlaps

_AT_A_TIME = 1024  # points of either sum; the products then stay in the first cache


def projection_errors(filters: Floats, reference: Floats) -> tuple[float, float]:
    """‖Q_Ξ − R_Ξ R_Ξᵀ Q_Ξ‖_F / ‖R_Ξ‖_F, averaged over the clusters, for Ξ = Φ and for Ξ = Σ."""

    def mean_error(trial: Floats, exact: Floats) -> float:
        residual = trial - exact @ (exact.transpose(0, 2, 1) @ trial)
        errors = np.linalg.norm(residual, axis=(1, 2)) / np.linalg.norm(exact, axis=(1, 2))
        return float(errors.mean())

    size = filters.shape[-1] // 2
    scaling_error = mean_error(filters[..., :size], reference[..., :size])
    samplet_error = mean_error(filters[..., size:], reference[..., size:])
    return scaling_error, samplet_error


def mean_and_std(values: Floats) -> tuple[float, float]:
    """The mean and the sample standard deviation, which is 0 for a single value."""
    return float(values.mean()), float(values.std(ddof=1)) if len(values) > 1 else 0.0


def fitted_rate(sizes: Array, errors: Array) -> float | None:
    """The least-squares slope of log error against log size; None without two positive errors."""
    positive = errors > 0
    if np.count_nonzero(positive) < 2:
        return None
    slope, _ = np.polyfit(np.log(sizes[positive]), np.log(errors[positive]), 1)
    return float(slope)


def discrepancy(points: Floats) -> float:
    """The star discrepancy, exactly, for d = 1. Above that the L2-star discrepancy, which is smaller."""
    count, dimension = points.shape
    if dimension == 1:
        midpoints = (np.arange(count) + 0.5) / count
        return float(np.abs(np.sort(points[:, 0]) - midpoints).max() + 0.5 / count)

    # Warnock's formula. Its double sum is twice the part below the diagonal, plus the diagonal.
    gaps = np.array(1 - points.T, order="C")
    below = np.empty(count)
    for part in slices(count, _AT_A_TIME):
        overlaps(gaps, part.start, np.empty(_AT_A_TIME), below[part])
    pairs = math.fsum(2 * below + gaps.prod(axis=0)) / count**2
    singles = math.fsum(np.prod(1 - points**2, axis=1)) / count / 2 ** (dimension - 1)
    return math.sqrt(3.0**-dimension - singles + pairs)
