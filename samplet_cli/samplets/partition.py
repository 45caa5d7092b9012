"""A near-best pruning of the cluster tree, by the greedy rule of Binev and DeVore."""

import numpy as np

from ..arrays import Floats, Ints, magnitude
from .hierarchy import Hierarchy
from .trees import build

_DEGENERATE = 1e-9  # a singular value, relative to the largest, that belongs to no polynomial


def partition(basis: Hierarchy, coefficients: Floats, tolerance: float) -> Ints:
    """Where one polynomial for each leaf is not enough, the tree is grown further, if need be to single points."""
    coefficients = coefficients / magnitude(coefficients)
    values, allowed = basis.inverse(coefficients), max(tolerance, 1e-14) ** 2 * float(np.sum(coefficients**2))
    points = np.empty(basis.coordinates.shape[::-1])
    points[basis.tree.order] = basis.coordinates.T
    errors = _errors(basis, values)
    for leaf_size in (len(basis.indices), 1):
        if errors[basis.tree.lower == 0].sum() > allowed:
            basis = Hierarchy(*build(points, leaf_size), basis.indices)
            errors = _errors(basis, values)

    tree, parents = basis.tree, np.flatnonzero(basis.tree.lower)
    urgency = 1 / tree.downwards(np.add, 1 / np.maximum(errors, 1e-300))  # so a long descent that gains little stops
    parents = parents[np.argsort(-urgency[parents], kind="stable")]
    gains = np.maximum(errors[parents] - errors[tree.lower[parents]] - errors[tree.lower[parents] + 1], 0)
    left = errors[tree.lower == 0].sum() + np.cumsum(gains[::-1])[::-1]  # before each cut
    cuts = tree.ranges[tree.lower[parents[left > allowed]], 1]
    cuts = cuts[(cuts > 0) & (cuts < len(basis))]
    cells = np.empty(len(basis), np.int64)
    cells[tree.order] = np.cumsum(np.bincount(cuts, minlength=len(basis)) > 0)
    return cells


def _errors(basis: Hierarchy, values: Floats) -> Floats:
    """For each cluster, the squared residual of its best polynomial.

    That is the sum over the samplets in and below it. On degenerate sites, the scaling functions that are
    no polynomials add to it.
    """
    size, qr, scaling = len(basis.indices), basis.qr, np.zeros(basis.qr.weights.shape)
    squares = basis.transform(values, scaling) ** 2
    squares[: basis.positions[0]] = 0
    errors = basis.tree.upwards(np.add, np.bincount(basis.owners, squares, len(qr.lower)))
    i, j = np.indices((size, size))
    for clusters in np.array_split(np.arange(len(errors)), len(errors) * size**2 // 2**20 + 1):
        inside = (i <= j) & (i < basis.ranks[clusters, None, None])
        places = qr.offsets[clusters, None, None] * size + j * basis.heights[clusters, None, None] + i
        factors = qr.blocks[np.where(inside, places, 0)] * inside
        diagonals = np.abs(np.diagonal(factors, axis1=1, axis2=2))
        doubtful = ((diagonals < 1e3 * _DEGENERATE * diagonals[:, :1]) & inside[..., -1]).any(axis=1)
        directions, singular, _ = np.linalg.svd(factors[doubtful])
        along = np.einsum("ci,cij->cj", scaling[clusters[doubtful]], directions)
        errors[clusters[doubtful]] += np.sum(along**2 * (singular < _DEGENERATE * singular[:, :1]), axis=1)
    return errors
