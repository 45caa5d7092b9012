"""For each cluster, a few of its points that interpolate a smooth function on all of them."""

import math
from typing import NamedTuple

from ..arrays import Floats, Ints
from .householder import TreeQR, apply, height
from .jit import kernel
from .products import Block, block, padded, transposed_times

_DEPENDENT = 1e-26  # a squared length, relative to the first, that is mere rounding


class Nodes(NamedTuple):
    """The clusters, and below each leaf its points in *chunks* of up to m, which are their own scaling functions."""

    children: Ints  # the first; a chunk is its own
    families: Ints  # how many children
    ranks: Ints  # scaling functions
    heights: Ints  # scaling functions and samplets
    rows: Ints  # where a node's scaling functions stand among those of its parent's children
    positions: Ints  # of a cluster's first samplet
    ranges: Ints  # (nodes, 2), of points
    boxes: Floats  # (nodes, 2, d)
    offsets: Ints  # of a cluster's filter Q in `filters`, by rows that are padded to whole tiles
    filters: Floats
    counts: Ints  # of a node's proxies; a chunk's are its points
    proxies: Ints  # (clusters, q)
    weights: Floats  # (clusters + 1, q, q padded): Zᵀ, which takes values at the proxies to orthonormal coefficients
    coordinates: Floats  # (d, N)


@kernel(forceinline=True)
def filter_of(nodes: Nodes, node: int) -> Block:
    return block(nodes.filters, nodes.offsets[node], padded(nodes.heights[node]))


@kernel(forceinline=True)
def weights_of(nodes: Nodes, node: int) -> Block:
    _, terms, step = nodes.weights.shape
    return block(nodes.weights, min(node, len(nodes.proxies)) * terms * step, step)


@kernel(forceinline=True)
def proxy(nodes: Nodes, node: int, i: int) -> int:
    return nodes.proxies[node, i] if node < len(nodes.proxies) else nodes.ranges[node, 0] + i


@kernel()
def write_filters(qr: TreeQR, offsets: Ints, filters: Floats, column: Floats, first: int, stop: int) -> None:
    for cluster in range(first, stop):
        rows = height(qr, cluster)
        for j in range(rows):
            column[:] = 0.0
            column[j] = 1.0
            apply(qr, cluster, column)
            for i in range(rows):
                filters[offsets[cluster] + i * padded(rows) + j] = column[i]


@kernel()
def _eliminate(rows: Floats, count: int, length: int, most: int, shares: Floats, pivots: Ints, norms: Floats) -> int:
    """Pivoted Gram-Schmidt: row i becomes Σ_k shares[i, k] × (what was left of row pivots[k], of length norms[k])."""
    for k in range(most):
        longest = 0.0
        for i in range(count):
            square = 0.0
            for j in range(length):
                square += rows[i, j] ** 2
            if square > longest:
                longest, pivots[k] = square, i
        if longest <= (_DEPENDENT * norms[0] ** 2 if k else 1e-200):
            return k
        pivot, norms[k] = rows[pivots[k]], math.sqrt(longest)
        for i in range(count):
            overlap = 0.0
            for j in range(length):
                overlap += rows[i, j] * pivot[j]
            shares[i, k] = share = overlap / longest
            for j in range(length if i != pivots[k] else 0):
                rows[i, j] -= share * pivot[j]
        pivot[:] = 0.0
    return most


@kernel()
def choose(nodes: Nodes, steps: Ints, size: int, first: int, stop: int, whole: Ints, real: Floats) -> None:
    """Pick the proxies of these clusters among their children's, and work out their weights.

    Monomial j > 0 is monomial steps[j, 0] times coordinate steps[j, 1]. The first `size` rows of Z give the
    scaling coefficients, and the others a basis for the rest. `whole` (2, n) and `real` (5, n, n) are scratch.
    """
    candidates, pivots, side = whole[0], whole[1], real.shape[2]
    table, shares, stacked, turned, norms = real[0], real[1], real[2], real[3], real[4, 0]
    for cluster in range(first, stop):
        start, children, box, count = nodes.children[cluster], nodes.families[cluster], nodes.boxes[cluster], 0
        for child in range(start, start + children):
            for i in range(nodes.counts[child]):
                candidates[count], table[count, 0] = proxy(nodes, child, i), 1.0
                for j in range(1, len(steps)):
                    low, high = box[0, steps[j, 1]], box[1, steps[j, 1]]
                    x = nodes.coordinates[steps[j, 1], candidates[count]]
                    table[count, j] = table[count, steps[j, 0]] * (
                        (x - low - (high - x)) / (high - low) if high > low else 0
                    )
                count += 1
        nodes.counts[cluster] = chosen = _eliminate(
            table, count, len(steps), min(count, len(steps)), shares, pivots, norms
        )
        for k in range(chosen):
            nodes.proxies[cluster, k] = candidates[pivots[k]]
            for j in range(chosen):
                table[k, j] = shares[pivots[k], j]
        for i in range(count):  # from shares of the orthogonal rows to Lagrange's weights
            for k in range(chosen - 1, 0, -1):
                for j in range(k):
                    shares[i, j] -= shares[i, k] * table[k, j]

        height, rank, rest, count = nodes.heights[cluster], nodes.ranks[cluster], 0, 0
        for child in range(start, start + children):
            own = nodes.ranks[child]
            transposed_times(
                weights_of(nodes, child),
                block(shares, count * side, side),
                block(turned, 0, side),
                len(steps),
                chosen,
                nodes.counts[child],
            )
            for j in range(chosen):
                for i in range(own):
                    stacked[nodes.rows[child] + i, j] = turned[i, j]
                for i in range(size, len(steps)):
                    table[j, rest + i - size] = turned[i, j]
            rest, count = rest + len(steps) - size, count + nodes.counts[child]
        transposed_times(
            filter_of(nodes, cluster), block(stacked, 0, side), block(turned, 0, side), height, chosen, height
        )
        for j in range(chosen):
            for i in range(rank):
                nodes.weights[cluster, j, i] = turned[i, j]
            for i in range(rank, height):
                table[j, rest + i - rank] = turned[i, j]
        for k in range(_eliminate(table, chosen, rest + height - rank, len(steps) - size, shares, pivots, norms)):
            for j in range(chosen):
                nodes.weights[cluster, j, size + k] = shares[j, k] * norms[k]
