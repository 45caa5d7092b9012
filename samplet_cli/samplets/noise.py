"""The level of white noise, from the finest samplet coefficients."""

import warnings

import numpy as np

from ..arrays import Array, Floats, magnitude, root_mean_square
from ..errors import AccuracyWarning, SampletError
from .hierarchy import Hierarchy

_NORMAL_MAD = 0.6744897501960817  # the median of |Z| for a standard normal Z
_ENOUGH = 50  # coefficients, for an estimate within about 16%
_ROUNDING = 1e-13  # relative to the values
_FLAT = 0.02  # the share of noiseless coefficients that moves the median noticeably
_TIED = 0.3  # the chance that two neighbours are equal, above which coefficients are far from normal


def level(basis: Hierarchy, coefficients: Floats) -> float:
    """The median size of the finest coefficients, over 0.6745, unless the data defeat a median."""
    finest, unit = _finest(basis), magnitude(coefficients)
    coefficients = coefficients / unit
    values, sizes = basis.inverse_in_tree_order(coefficients), np.abs(coefficients[finest])
    floor, owners = _ROUNDING * np.abs(values).max(), basis.owners[finest]
    lively = np.bincount(owners, sizes > floor)[owners] > 0  # in a cluster whose values are no polynomial
    sigma, doubts = float(np.median(sizes)) / _NORMAL_MAD, []
    if not lively.any():
        return unit * sigma
    ties = _shares_of_ties(basis, values, floor)[owners]
    tied = ties[lively].mean() > _TIED
    if tied and _is_white(basis, coefficients, finest):
        sigma = root_mean_square(sizes)
        doubts.append("most neighbours are equal, as counts or rounded values are, so the noise is not normal")
    elif lively.mean() < 1 - _FLAT:
        doubts.append(f"{1 - lively.mean():.0%} of the data are constant or show no noise at all")
        if lively.mean() > 0.1 and not tied:  # otherwise the rest is more likely an edge than noise
            sizes = sizes[lively & (ties <= _TIED)]
            sigma = float(np.median(sizes)) / _NORMAL_MAD
            doubts[-1] += ", so it is that of the rest"
    elif tied:
        doubts.append("most neighbours are equal, as counts or rounded values are")
    if len(sizes) < _ENOUGH:
        doubts.append(
            f"it rests on {len(sizes)} coefficients, so it may be off by {1.17 / len(sizes) ** 0.5:.0%} or more"
        )
    if doubts:
        message = f"the noise level {unit * sigma:.3g} is in doubt: {', and '.join(doubts)}; give sigma if you know it"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return unit * sigma


def _finest(basis: Hierarchy) -> Array:
    """The leaves' samplets. Where cells are too empty to have many, all those on fewer than 4m points."""
    samplets = np.arange(basis.positions[0], len(basis))
    if not len(samplets):
        raise SampletError("too few points to estimate the noise; lower the degree or give sigma")
    owners = basis.owners[samplets]
    finest = samplets[basis.tree.lower[owners] == 0]
    if len(finest) < len(samplets) / 4:
        finest = samplets[basis.tree.counts[owners] < 4 * len(basis.indices)]
    return finest if len(finest) else samplets


def _shares_of_ties(basis: Hierarchy, values: Floats, floor: float) -> Floats:
    """How often, in each cluster, a value equals the next."""
    ties = np.concatenate([[0], np.cumsum(np.abs(np.diff(values)) <= floor), [0]])
    starts, stops = basis.tree.ranges.T
    return (ties[stops - 1] - ties[starts]) / np.maximum(stops - starts - 1, 1)


def _is_white(basis: Hierarchy, coefficients: Floats, finest: Array) -> bool:
    """Noise is as strong a few levels up, whereas the coefficients of a jump grow."""
    counts = basis.tree.counts[basis.owners] / (4 * len(basis.indices))
    coarser = (counts >= 4) & (counts < 16) & (np.arange(len(basis)) >= basis.positions[0])
    return not coarser.any() or root_mean_square(coefficients[coarser]) < 1.35 * root_mean_square(coefficients[finest])
