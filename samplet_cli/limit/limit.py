"""The limit of the samplet construction: leaf factors and filters of a measure, by quadrature."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..construction import dyadic, filters, legendre
from ..construction.measures import Measure, Uniform
from ..errors import SampletError
from . import quadrature

TOLERANCE = 1e-10
_MAX_ORDER = 1024
_MAX_WORK = 2**24  # nodes of the finest rule that refinement may reach
_LEAST_MASS = 1e-200
Density = Callable[[Floats], Floats]  # on points of the unit cube


class Limit(NamedTuple):
    leaf_factors: Floats  # (leaves, m, m); the square of entry (0, 0) is the leaf's mass
    filters: Floats  # (leaves - 1, 2m, 2m), with Q_Σ nearest to that of the uniform measure
    order: int  # Gauss nodes per axis and leaf
    error: float  # the larger of what the last doubling of the order changed, and a bound on the rounding

    @property
    def complaint(self) -> str:
        return (
            f"the limit may be off by {self.error:.0e}, which exceeds {TOLERANCE:g}: the density is too rough or too "
            "steep for this degree; put its jumps on cuts, widen it or lower the degree"
        )


def limit(indices: Ints, level: int, measure: Measure | Density) -> Limit:
    """Double the quadrature order until the result settles. The caller compares `error` with TOLERANCE."""
    size, dimension = indices.shape
    order, leaves = int(indices.max()) + 1, 2 ** (dimension * level)
    uniform = filters.uniform_filters(indices, level)
    if isinstance(measure, Uniform):
        return Limit(np.broadcast_to(np.eye(size) / np.sqrt(leaves), (leaves, size, size)), uniform, order, 0.0)

    factorize: Callable[[int], Floats]
    if isinstance(measure, Measure):
        factorize, axes = partial(_product_factors, indices, level, measure), 1
    else:
        factorize, axes = partial(_density_factors, indices, level, measure), dimension
    order += 2
    factors = factorize(order)
    tree = filters.dyadic_filters(factors, indices, level)
    while True:
        coarse_factors, coarse_tree, order = factors, tree, 2 * order
        factors = factorize(order)
        qr = filters.dyadic_qr(factors, indices, level)
        tree, scale = filters.dense(qr, leaves - 1), np.maximum(factors[:, :1, :1], np.sqrt(_LEAST_MASS))
        changes = (tree - coarse_tree)[..., :size], (factors - coarse_factors) / scale
        change, nodes = max(np.abs(array).max(initial=0) for array in changes), (2 * order) ** axes
        spent = 2 * order > _MAX_ORDER or nodes > quadrature.MAX_NODES or nodes * 2 ** (axes * level) > _MAX_WORK
        if change <= TOLERANCE / 100 or spent:
            break
    masses = factors[:, 0, 0] ** 2
    if masses[masses > 0 if callable(measure) else slice(None)].min() < _LEAST_MASS:
        raise SampletError(f"a leaf has less than {_LEAST_MASS:g} of the mass; widen the measure or lower the level")
    # Both orders share the rounding of the coarsening step, so their difference can't show it.
    spread = np.linalg.svd(filters.triangles(qr, leaves - 1)[dyadic.both_children(masses > 0)], compute_uv=False)
    rounding = np.finfo(float).eps / max((spread[:, -1] / spread[:, 0]).min(initial=1), 1e-16)
    return Limit(factors, filters.align(tree, uniform), order, float(max(change, rounding)))


def _weighted_factors(values: Floats, weights: Floats) -> Floats:
    """R with Rᵀ R = Vᵀ diag(weights) V, without forming that product."""
    return filters.with_positive_diagonal(np.asarray(np.linalg.qr(values * np.sqrt(weights)[..., None], mode="r")))


def _product_factors(indices: Ints, level: int, measure: Measure, order: int) -> Floats:
    """On a downward closed set, the factor of a product measure is the product of its axes' factors."""
    cells = dyadic.cells(indices.shape[1], level)
    factors = np.ones((len(cells), len(indices), len(indices)))
    for axis, degrees in enumerate(indices.T):
        nodes, weights = quadrature.axis_rule(measure, axis, level, order)
        by_cell = _weighted_factors(legendre.univariate(nodes, int(degrees.max())), weights)
        factors *= by_cell[:, degrees[:, None], degrees][cells[:, axis]]
    return factors


def _density_factors(indices: Ints, level: int, density: Density, order: int) -> Floats:
    batches = [
        _weighted_factors(legendre.vandermonde(local, indices), weights * density(points))
        for _, local, points, weights in quadrature.leaf_rules(Uniform(), indices.shape[1], level, order)
    ]
    factors = np.concatenate(batches)
    if not factors.any():
        raise SampletError("the density is zero at every quadrature node; shrink the box to where it is positive")
    return factors / np.linalg.norm(factors[:, 0, 0])
