"""A kernel on pairs of nodes at one depth. Pairs are (row, column), sorted by column and then from left to right.

By symmetry, no row lies to the right of its column. The pairs of a column share one matrix of distances: its
proxies against those of all their rows. After it come GUARDS distances a pair, which look where no two proxies do.
"""

import math

from numba import uint64

from ..arrays import Floats, Ints
from .jit import kernel
from .products import block, copy, transposed_times
from .proxies import Nodes, proxy, weights_of

GUARDS = 3
_SURPRISE = 10.0  # standard deviations


@kernel(forceinline=True)
def column_of(pairs: Ints, start: int, sizes: Ints) -> tuple[int, int]:
    """Where the column that starts here stops, and the sum of its rows' sizes."""
    stop, total = start, 0
    while stop < len(pairs) and pairs[stop, 1] == pairs[start, 1]:
        stop, total = stop + 1, total + sizes[pairs[stop, 0]]
    return stop, total


@kernel()
def longest_column(pairs: Ints, sizes: Ints) -> int:
    start = longest = 0
    while start < len(pairs):
        start, length = column_of(pairs, start, sizes)
        longest = max(longest, length)
    return longest


@kernel(fastmath={"nnan", "nsz"})
def distances(nodes: Nodes, pairs: Ints, unit: float, sites: Floats, out: Floats) -> None:
    """Fill `out`. The scratch `sites` (d rounded up to threes, proxies of a column and its rows) starts as zeros."""
    dimension, start, at = len(nodes.coordinates), 0, 0
    while start < len(pairs):
        (stop, length), column, filled = column_of(pairs, start, nodes.counts), pairs[start, 1], 0
        for p in range(start, stop + 1):
            node = pairs[p, 0] if p < stop else column
            for i in range(nodes.counts[node]):
                point = uint64(proxy(nodes, node, i))
                for axis in range(dimension):
                    sites[uint64(axis), uint64(filled + i)] = nodes.coordinates[uint64(axis), point]
            filled += nodes.counts[node]
        for j in range(length, filled):
            squares = out[at : at + length]
            for axis in range(0, dimension, 3):
                x, y, z, first, last = sites[axis], sites[axis + 1], sites[axis + 2], axis == 0, axis + 3 >= dimension
                a, b, c = x[j], y[j], z[j]
                for i in range(length):
                    total = (x[i] - a) ** 2 + (y[i] - b) ** 2 + (z[i] - c) ** 2 + (0.0 if first else squares[i])
                    squares[i] = math.sqrt(total) * unit if last else total
            at += length
        for p in range(start, stop):
            nearest = near = farthest = 0.0
            for axis in range(dimension):
                above = nodes.boxes[pairs[p, 0], 0, axis] - nodes.boxes[column, 1, axis]
                below = nodes.boxes[column, 0, axis] - nodes.boxes[pairs[p, 0], 1, axis]
                gap, reach = max(max(above, below), 0.0), -min(above, below)
                nearest, near, farthest = nearest + gap**2, near + (gap + (reach - gap) / 16) ** 2, farthest + reach**2
            for square in (nearest, near, farthest):
                out[at], at = math.sqrt(square) * unit, at + 1
        start = stop


@kernel(fastmath={"nnan", "nsz", "contract", "reassoc"})
def interpolate(
    nodes: Nodes, pairs: Ints, values: Floats, half: Floats, both: Floats, beyond: Floats, blocks: Floats, rests: Floats
) -> None:
    """Each pair's block between scaling functions, and an estimate of the sum of squares that lies beyond it.

    If a guard lies far outside the block's other values, the proxies have missed something. `half` and
    the flat `both` are scratch; `beyond` is 1 where `both` lies outside the block, and else 0.
    """
    (_, size, width), (_, terms, step), start, at = blocks.shape, nodes.weights.shape, 0, 0
    while start < len(pairs):
        (stop, length), column, filled = column_of(pairs, start, nodes.counts), pairs[start, 1], 0
        is_chunk = column >= len(nodes.proxies)
        transposed_times(
            block(values, at, length),
            weights_of(nodes, column),
            block(half, 0, step),
            length,
            terms,
            nodes.counts[column],
        )
        at += length * nodes.counts[column]
        for p in range(start, stop):
            row, rests[p] = pairs[p, 0], 0.0
            own, filled, at = block(half, filled * step, step), filled + nodes.counts[row], at + GUARDS
            if is_chunk and row >= len(nodes.proxies):
                copy(own, block(blocks, p * size * width, width), nodes.counts[row], size)
                continue
            transposed_times(weights_of(nodes, row), own, block(both, 0, step), terms, terms, nodes.counts[row])
            copy(block(both, 0, step), block(blocks, p * size * width, width), size, size)
            rest = variation = 0.0
            constant, both[0] = both[0], 0.0
            for i in range(terms * step):
                variation += both[i] ** 2
                rest += both[i] ** 2 * beyond[i]
            points = float(nodes.ranges[row, 1] - nodes.ranges[row, 0]) * (
                nodes.ranges[column, 1] - nodes.ranges[column, 0]
            )
            for i in range(at - GUARDS, at):
                excess = (values[i] * math.sqrt(points) - constant) ** 2
                if excess > _SURPRISE**2 * variation:
                    rest = max(rest, excess)
            rests[p] = rest
        start = stop


@kernel()
def refine(children: Ints, counts: Ints, pairs: Ints, out: Ints, firsts: Ints) -> int:
    """The pairs of their children, and how many. Of pair p, that of children i and j is firsts[p, j] + i."""
    start = at = 0
    while start < len(pairs):
        stop, parent = column_of(pairs, start, counts)[0], pairs[start, 1]
        for j in range(counts[parent]):
            for p in range(start, stop):
                firsts[p, j] = at
                for i in range(j + 1 if pairs[p, 0] == parent else counts[pairs[p, 0]]):
                    out[at, 0], out[at, 1] = children[pairs[p, 0]] + i, children[parent] + j
                    at += 1
        start = stop
    return at
