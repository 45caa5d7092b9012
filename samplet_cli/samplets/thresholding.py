"""Compression and denoising of one vector of coefficients in an orthonormal basis."""

import math
import warnings

import numpy as np

from ..arrays import Floats, magnitude
from ..errors import AccuracyWarning
from .hierarchy import Hierarchy

_AT_ONCE = 0.8  # of the strongest effect; nearer to 1 keeps slightly fewer, in more rounds


def keep_fraction(coefficients: Floats, fraction: float) -> Floats:
    """Zero all but the largest fraction × N coefficients, rounded to the nearest, and at least one."""
    kept = max(1, round(fraction * len(coefficients)))
    return _without(coefficients, np.argsort(-np.abs(coefficients), kind="stable")[kept:])


def keep_to_tolerance(coefficients: Floats, tolerance: float) -> Floats:
    """Zero as many coefficients as a relative L² error of `tolerance` allows."""
    sizes = np.abs(coefficients)
    rising = np.sort(sizes)
    errors = np.hypot.accumulate(rising / magnitude(coefficients))
    count = int(np.count_nonzero(errors <= tolerance * errors[-1]))
    smaller = np.flatnonzero(sizes < rising[max(count - 1, 0)])
    return _without(
        coefficients, np.append(smaller, np.flatnonzero(sizes == rising[count - 1])[: count - len(smaller)])
    )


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


def keep_to_max_error(basis: Hierarchy, coefficients: Floats, bound: float) -> Floats:
    """Zero many coefficients, and leave no value off by more than `bound`.

    A coefficient's effect on a value is about its size over the root of its support. Each leaf that is
    still off too far gets the strongest of those dropped above it, so that rough regions alone pay.
    """
    tree, unit = basis.tree, magnitude(coefficients)
    dropped, leaves, owners = coefficients / unit, tree.leaves, basis.owners
    rounding = 64 * np.finfo(float).eps * np.abs(basis.inverse_in_tree_order(dropped)).max()
    allowed, effects = bound / unit - rounding, np.abs(dropped) / np.sqrt(tree.counts[owners])
    if allowed <= 0:
        if bound:
            warnings.warn(
                f"a largest error of {bound:g} is within rounding, so all coefficients are kept",
                AccuracyWarning,
                stacklevel=2,
            )
        return coefficients.copy()
    starts, wanted = np.flatnonzero(np.diff(owners, prepend=-1)), effects > 2 * allowed
    while True:
        dropped[wanted] = effects[wanted] = 0
        errors = np.maximum.reduceat(np.abs(basis.inverse_in_tree_order(dropped)), tree.ranges[leaves, 0])
        if not len(failing := leaves[errors > allowed]):
            return np.where(dropped == 0, coefficients, 0.0)
        strongest, thresholds = np.zeros(len(tree.lower)), np.full(len(tree.lower), np.inf)
        strongest[owners[starts]] = np.maximum.reduceat(effects, starts)
        thresholds[failing] = _AT_ONCE * tree.downwards(np.maximum, strongest)[failing]
        wanted = effects >= tree.upwards(np.minimum, thresholds)[owners]
