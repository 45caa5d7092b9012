"""The limit of the samplet construction: the scaling functions and filters of a measure."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..construction import alpert, dyadic, filters, legendre
from ..construction.measures import Measure, Uniform
from ..errors import SampletError
from ..system import machine
from . import quadrature, recurrences
from .recurrences import Recurrence

TOLERANCE = 1e-10
EPSILON = float(np.finfo(float).eps)
_MAX_ORDER = 1024
_MAX_WORK = 2**24  # nodes of the finest rule that refinement may reach
_LEAST_MASS = 1e-200
Density = Callable[[Floats], Floats]  # on points of the unit cube


class Limit(NamedTuple):
    """A leaf's scaling functions are the products of its axes' polynomials, times `mixing`, over √mass."""

    filters: Floats  # (leaves - 1, 2m, 2m), with Q_Σ nearest to that of the uniform measure
    masses: Floats  # (leaves,)
    axes: list[Recurrence]
    error: float  # the last refinement's change, plus a bound on the rounding
    order: int  # Gauss nodes per axis and leaf that suit a smooth function
    mixing: Floats | None = None  # (leaves, m, m), for a density that is no product
    total: float = 1.0  # the integral of that density

    @property
    def complaint(self) -> str:
        return (
            f"the limit may be off by {self.error:.0e}, which exceeds {TOLERANCE:g}: the density is too rough or too "
            "steep for this degree; put its jumps on cuts, widen it or lower the degree"
        )


def limit(indices: Ints, level: int, measure: Measure | Density) -> Limit:
    """The caller compares `error` with TOLERANCE."""
    leaves = 2 ** (indices.shape[1] * level)
    copies = 1 if isinstance(measure, Uniform) else 4 if isinstance(measure, Measure) else 8
    amount = 8 * leaves * (copies * (2 * len(indices)) ** 2 + 4 * indices.shape[1] + 4)
    machine.require(amount, f"a basis with {leaves:,} leaves", "lower the level or the degree")
    return (
        _of_product(indices, level, measure) if isinstance(measure, Measure) else _of_density(indices, level, measure)
    )


def default_order(indices: Ints, level: int, measure: Measure) -> int:
    """Under a non-uniform measure, few and large cells get more nodes."""
    degree = int(indices.max())
    return degree + 5 if isinstance(measure, Uniform) else max(2 * degree + 6, 80 >> (indices.shape[1] + level // 2))


def _of_product(indices: Ints, level: int, measure: Measure) -> Limit:
    """On a downward closed set, everything factors by axis."""
    (size, dimension), count = indices.shape, int(indices.max()) + 1
    leaves, order = 2 ** (dimension * level), default_order(indices, level, measure)
    found = [recurrences.on_cells(measure, axis, 2**level, count) for axis in range(dimension)]
    axes, rounding = [recurrence for recurrence, _ in found], 8 * EPSILON * count * (count + dimension * level)
    if isinstance(measure, Uniform):
        return Limit(filters.uniform_filters(indices, level), np.full(leaves, 1 / leaves), axes, rounding, order)

    cells = dyadic.cells(dimension, level)
    masses = np.exp(sum(recurrence.log_masses[cells[:, axis]] for axis, recurrence in enumerate(axes)))
    _check_masses(masses)
    tree, error = np.empty((leaves - 1, 2 * size, 2 * size)), rounding
    for axis, (recurrence, change) in enumerate(found):
        narrowest = recurrence.b[:, 1:].min(initial=1)
        for depth in reversed(range(axis, dimension * level, dimension)):
            recurrence, scaling = recurrence.parents()
            by_position = alpert.product_filter(indices, axis, partial(_completed, scaling))
            tree[dyadic.layer(depth)] = by_position[dyadic.positions(dimension, depth)[:, axis]]
            narrowest = min(narrowest, recurrence.b[:, 1:].min(initial=1))
        error += count * (2 * change + 4 * EPSILON / narrowest) + 4 * EPSILON * -np.log(masses.min())
    return Limit(tree, masses, axes, float(error), order)


def _completed(scaling: Floats, order: int) -> Floats:
    """The one-dimensional filters of the first `order` polynomials."""
    columns = scaling[..., :order, :order].reshape(-1, 2 * order, order)
    both = np.concatenate([columns, np.linalg.qr(columns, mode="complete")[0][..., order:]], axis=2)
    return filters.align(both, alpert.filter_of_order(order)[None])


def _of_density(indices: Ints, level: int, density: Density) -> Limit:
    """From a QR of Legendre's polynomials at Gauss nodes, whose number is doubled until the result settles."""
    (size, dimension), count = indices.shape, int(indices.max()) + 1
    leaves, order = 2 ** (dimension * level), count + 2
    factors, _ = _leaf_factors(indices, level, density, order)
    tree = filters.dyadic_filters(factors, indices, level)
    while True:
        coarse_factors, coarse_tree, order = factors, tree, 2 * order
        factors, total = _leaf_factors(indices, level, density, order)
        qr = filters.dyadic_qr(factors, indices, level)
        tree, masses = filters.dense(qr, np.arange(leaves - 1)), factors[:, 0, 0] ** 2
        inverses = np.linalg.pinv(factors, 1e-15)
        changes = (tree - coarse_tree)[..., :size], (factors - coarse_factors) @ inverses
        change, nodes = max(np.abs(array).max(initial=0) for array in changes), (2 * order) ** dimension
        spent = 2 * order > _MAX_ORDER or nodes > quadrature.MAX_NODES or nodes * leaves > _MAX_WORK
        if change <= TOLERANCE / 100 or spent:
            break
    _check_masses(masses[factors[:, 0, 0] > 0])
    # Both orders share the loss from ill-conditioned factors, so their difference can't show it.
    triangles = filters.triangles(qr, leaves - 1)[dyadic.both_children(masses > 0)], factors[masses > 0]
    spread = np.linalg.svd(np.concatenate(triangles), compute_uv=False)
    rounding = 8 * count * EPSILON / max((spread[:, -1] / spread[:, 0]).min(), EPSILON)
    axes = [recurrences.on_cells(Uniform(), 0, 2**level, count)[0]] * dimension
    tree = filters.align(tree, filters.uniform_filters(indices, level))
    return Limit(tree, masses, axes, float(change + rounding), order, inverses * factors[:, :1, :1], total)


def _leaf_factors(indices: Ints, level: int, density: Density, order: int) -> tuple[Floats, float]:
    """R with Rᵀ R = Vᵀ diag(weights) V for the normalised density, and its integral."""
    parts, dimension = [], indices.shape[1]
    for batch in quadrature.batches([quadrature.uniform_rule(level, order)] * dimension, level):
        roots = np.sqrt(batch.weights / 2 ** (dimension * level)) * np.sqrt(density(batch.points))
        values = legendre.vandermonde(quadrature.tensor_grid([x[:1] for x in batch.local]), indices)
        parts.append(filters.with_positive_diagonal(np.asarray(np.linalg.qr(values * roots[..., None], mode="r"))))
    factors = np.concatenate(parts)
    root = np.hypot.reduce(factors[:, 0, 0])
    if not root:
        raise SampletError("the density is zero at every quadrature node; shrink the box to where it is positive")
    return factors / root, float(root**2)


def _check_masses(masses: Floats) -> None:
    if masses.min() < _LEAST_MASS:
        raise SampletError(f"a leaf has less than {_LEAST_MASS:g} of the mass; widen the measure or lower the level")
