"""Gauss rules on the leaves of the dyadic partition. Nodes are local to the leaf, on [-1, 1]."""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.special import betaln

from ..arrays import Floats, Ints
from ..construction import dyadic
from ..construction.measures import Measure, Uniform
from ..errors import SampletError

MAX_NODES = 2**22  # on one leaf
_BATCH = 2**16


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


def composite_rule(
    measure: Measure, axis: int, count: int, cells: Ints, order: int, panels: int
) -> tuple[Floats, Floats]:
    """Nodes and the logarithms of weights, (cells, panels × order), on some of `count` equal cells of an axis.

    The density is not normalised. The two panels at its ends take its singularities into their rule.
    """
    total, (p, q) = count * panels, measure.singularities(axis)
    panel = (cells[:, None] * panels + np.arange(panels)).reshape(-1, 1)
    nodes, weights = (np.tile(array, (len(panel), 1)) for array in gauss_jacobi(order, 0, 0))
    left, right = np.where(panel == 0, p, 0), np.where(panel == total - 1, q, 0)
    for end in np.flatnonzero((left != 0) | (right != 0)):
        nodes[end], weights[end] = gauss_jacobi(order, left[end, 0], right[end, 0])
    x, rest = (2 * panel + 1 + nodes) / (2 * total), (2 * (total - panel) - 1 - nodes) / (2 * total)
    logs = measure.log_smooth(axis, x, rest) + (p - left) * np.log(x) + (q - right) * np.log(rest)
    logs += np.log(weights) - (left + right + 1) * np.log(2 * total)
    nodes = (nodes + 2 * (panel % panels) + 1 - panels) / panels
    return nodes.reshape(len(cells), -1), logs.reshape(len(cells), -1)


class Rule(NamedTuple):
    """Nodes and weights (cells, n) along one axis. The weights of a cell sum to 1."""

    nodes: Floats
    weights: Floats


class Batch(NamedTuple):
    """The tensor rules of some leaves. The nodes of a leaf are in row-major order."""

    leaves: slice
    cells: Ints  # (leaves, d)
    local: list[Floats]  # for each axis, (leaves, n)
    points: Floats  # (leaves, n^d, d), in the unit cube
    weights: Floats  # (leaves, n^d)


def uniform_rule(level: int, order: int, panels: int = 1) -> Rule:
    nodes, logs = composite_rule(Uniform(), 0, 1, np.zeros(1, np.int64), order, panels)
    return Rule(*(np.broadcast_to(array, (2**level, array.size)) for array in (nodes, np.exp(logs))))


def check_size(nodes: int, dimension: int) -> None:
    if nodes**dimension > MAX_NODES:
        raise SampletError(
            f"a tensor rule of {nodes}^{dimension} nodes a leaf exceeds the limit of {MAX_NODES:,}; "
            "lower the dimension, the degree or the number of nodes"
        )


def batches(rules: Sequence[Rule], level: int) -> Iterator[Batch]:
    dimension, nodes = len(rules), rules[0].nodes.shape[1]
    check_size(nodes, dimension)
    all_cells, step = dyadic.cells(dimension, level), max(1, _BATCH // nodes**dimension)
    for first in range(0, len(all_cells), step):
        cells = all_cells[first : first + step]
        local = [rule.nodes[cells[:, axis]] for axis, rule in enumerate(rules)]
        points = tensor_grid([(cells[:, axis, None] + (x + 1) / 2) / 2**level for axis, x in enumerate(local)])
        weights = tensor_weights([rule.weights[cells[:, axis]] for axis, rule in enumerate(rules)])
        yield Batch(slice(first, first + step), cells, local, points, weights)


def tensor_grid(sides: Sequence[Floats]) -> Floats:
    """From (cells, n) for each axis to (cells, n^d, d)."""
    (count, nodes), dimension = sides[0].shape, len(sides)
    grid = np.empty((count, nodes**dimension, dimension))
    for axis, side in enumerate(sides):
        grid.reshape(count, nodes**axis, nodes, -1, dimension)[..., axis] = side[:, None, :, None]
    return grid


def tensor_weights(sides: Sequence[Floats]) -> Floats:
    return reduce(lambda left, right: (left[:, :, None] * right[:, None, :]).reshape(len(left), -1), sides)


def contract(tensors: Floats, matrices: Sequence[Floats]) -> Floats:
    """Apply a matrix (cells, n, k) or (n, k) along each axis of flat tensors: from (cells, n^d) to (cells, k^d)."""
    for matrix in matrices:  # the first axis is summed over, and the new one comes last
        tensors = tensors.reshape(len(tensors), matrix.shape[-2], -1).transpose(0, 2, 1) @ matrix
    return tensors.reshape(len(tensors), -1)
