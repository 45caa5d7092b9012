"""Gauss rules on the leaves of the dyadic partition. Nodes are local to the leaf, on [-1, 1]."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.special import betaln

from ..arrays import Floats
from ..construction import dyadic
from ..construction.measures import Measure
from ..errors import SampletError

MAX_NODES = 2**22  # on one leaf
_BATCH = 2**17


def gauss_jacobi(order: int, p: float, q: float) -> tuple[Floats, Floats]:
    """Nodes and weights for the weight (1 + x)^p (1 - x)^q, by Golub and Welsch's eigenproblem.

    `scipy.special.roots_jacobi` loses too many digits in the weights when p or q is near -1.
    """
    k = np.arange(1, order)
    s = 2 * k + p + q
    diagonal = np.concatenate([[(p - q) / (p + q + 2)], (p * p - q * q) / (s * (s + 2))])
    ratio = np.concatenate([[1.0], (k[1:] + p + q) / (s[1:] - 1)])  # at k = 1 it is 1, or 0 / 0
    beside = 2 / s * np.sqrt(k * (k + p) * (k + q) * ratio[: len(k)] / (s + 1))
    nodes, vectors = eigh_tridiagonal(diagonal, beside)
    return nodes, vectors[0] ** 2 * 2 ** (p + q + 1) * np.exp(betaln(p + 1, q + 1))


def axis_rule(measure: Measure, axis: int, level: int, order: int, panels: int = 1) -> tuple[Floats, Floats]:
    """Nodes and weights, (cells, panels × order), for one factor of a measure. The weights sum to 1.

    The two end panels take the density's singularities into their rule.
    """
    count, (p, q) = 2**level * panels, measure.singularities(axis)
    nodes, weights = (np.tile(array, (count, 1)) for array in gauss_jacobi(order, 0, 0))
    absorbed = np.zeros((2, count, 1))
    absorbed[0, 0], absorbed[1, -1] = p, q
    for end in (0, -1):
        nodes[end], weights[end] = gauss_jacobi(order, *absorbed[:, end, 0])
    panel = np.arange(count)[:, None]
    x, rest = (2 * panel + 1 + nodes) / (2 * count), (2 * (count - panel) - 1 - nodes) / (2 * count)
    logs = measure.log_smooth(axis, x, rest) - absorbed.sum(axis=0) * np.log(2 * count)
    logs += (p - absorbed[0]) * np.log(x) + (q - absorbed[1]) * np.log(rest)
    weights *= np.exp(logs - logs.max())
    nodes = (nodes + 2 * (panel % panels) + 1 - panels) / panels
    return nodes.reshape(2**level, -1), weights.reshape(2**level, -1) / weights.sum()


def leaf_rules(
    measure: Measure, dimension: int, level: int, order: int, panels: int = 1
) -> Iterator[tuple[slice, Floats, Floats, Floats]]:
    """Tensor rules in batches: the leaves, local nodes and unit-cube nodes (leaves, n, d), weights (leaves, n)."""
    count = (order * panels) ** dimension
    if count > MAX_NODES:
        raise SampletError(
            f"a tensor rule of {order * panels}^{dimension} nodes a leaf exceeds the limit of {MAX_NODES:,}; "
            "lower the quadrature order or the dimension"
        )
    rules = [axis_rule(measure, axis, level, order, panels) for axis in range(dimension)]
    picks = np.indices([order * panels] * dimension).reshape(dimension, count)
    cells, step = dyadic.cells(dimension, level), max(1, _BATCH // count)
    for first in range(0, len(cells), step):
        batch = cells[first : first + step]
        local, weights = np.empty((len(batch), count, dimension)), np.ones((len(batch), count))
        for axis, (axis_nodes, axis_weights) in enumerate(rules):
            local[..., axis] = axis_nodes[batch[:, axis]][:, picks[axis]]
            weights *= axis_weights[batch[:, axis]][:, picks[axis]]
        yield slice(first, first + step), local, (batch[:, None] + (local + 1) / 2) / 2**level, weights
