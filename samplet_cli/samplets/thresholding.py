"""Compression and denoising of one vector of coefficients in an orthonormal basis."""

import math

import numpy as np

from ..arrays import Floats, magnitude


def keep_fraction(coefficients: Floats, fraction: float) -> Floats:
    """Zero all but the largest fraction × N coefficients, rounded to the nearest, and at least one."""
    kept = max(1, round(fraction * len(coefficients)))
    return _without(coefficients, np.argsort(-np.abs(coefficients), kind="stable")[kept:])


def keep_to_tolerance(coefficients: Floats, tolerance: float) -> Floats:
    """Zero as many coefficients as a relative L² error of `tolerance` allows."""
    order = np.argsort(np.abs(coefficients), kind="stable")
    errors = np.hypot.accumulate(np.abs(coefficients[order]) / magnitude(coefficients))
    return _without(coefficients, order[errors <= tolerance * errors[-1]])


def universal_threshold(sigma: Floats, count: int) -> Floats:
    """Donoho and Johnstone's σ √(2 ln N), which pure noise rarely exceeds."""
    return sigma * math.sqrt(2 * math.log(count))


def shrink(coefficients: Floats, threshold: Floats | float, *, soft: bool) -> Floats:
    """Zero the coefficients up to the threshold; if `soft`, move the others that far towards zero."""
    survivors = coefficients - np.clip(coefficients, -threshold, threshold) if soft else coefficients
    return np.where(np.abs(coefficients) > threshold, survivors, 0.0)


def _without(coefficients: Floats, dropped: np.ndarray) -> Floats:
    result = coefficients.copy()
    result[dropped] = 0.0
    return result
