"""From the blocks of pairs of children to the entries of a kernel matrix, by the two-scale relations."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from ..arrays import Array, Floats, Ints
from .jit import kernel
from .products import block, copy, times, transposed_times
from .proxies import Nodes, filter_of

RUN = 32  # samplets that are lifted together
_NO_KEY, _PLACE = 2**62, 2**32 - 1


class Blocks(NamedTuple):
    """What is left of pairs once the entries between their samplets are listed.

    Besides the block between its scaling functions, a pair has two *strips*: its row's scaling functions
    against the samplets in and below its column, and the other way round. A strip omits what is negligible.
    """

    scaling: Floats  # (pairs, m, m padded)
    spans: Ints  # (pairs, 2, 2): where each strip starts and stops
    keys: Ints  # of samplets: the first point of the cluster, then the coefficient's number; they rise along a strip
    strips: Floats  # (samplets, m padded)


class Listing(NamedTuple):
    """Entries of one triangle or the other, never both."""

    threshold: float
    places: Array  # (n, 2)
    values: Floats
    tally: Floats  # how many there are, and the squares of those that were dropped


@kernel(forceinline=True)
def _list(entries: Floats, rows: Ints, column: int, on_diagonal: bool, listing: Listing) -> None:
    count, dropped = uint64(listing.tally[0]), 0.0
    for i in range(len(rows)):
        row, squares = rows[i] & _PLACE, 0.0
        for j in range(i if on_diagonal else 0, entries.shape[1]):  # no branch, since none could be foreseen
            value = entries[uint64(i), uint64(j)]
            kept = (abs(value) > listing.threshold) | (row == column + j)
            listing.places[count, 0], listing.places[count, 1], listing.values[count] = row, column + j, value
            count += uint64(kept)
            squares += 0.0 if kept else value * value
        dropped += 2 * squares
    listing.tally[0], listing.tally[1] = count, listing.tally[1] + dropped


@kernel()
def _lift_strips(
    nodes: Nodes, node: int, cursors: Ints, finer: Blocks, out: Blocks, at: int, scratch: Floats, listing: Listing
) -> int:
    """Merge the strips of a node's children against one other node, which `cursors` span, and filter them.

    The node's own strip grows from `at` to the place that is returned.
    """
    step, side = out.strips.shape[1], scratch.shape[2]
    rank, height, count, lifted = nodes.ranks[node], nodes.heights[node], 0, scratch[1]
    while True:
        key = _NO_KEY
        for i in range(len(cursors)):
            key = min(key, finer.keys[cursors[i, 0]] if cursors[i, 0] < cursors[i, 1] else _NO_KEY)
        if count == RUN or (key == _NO_KEY and count):
            times(block(scratch[0], 0, side), filter_of(nodes, node), block(lifted, 0, side), count, height, height)
            copy(block(lifted, 0, side), block(out.strips, at * step, step), count, rank)
            _list(lifted[:, rank:height], out.keys[at : at + count], nodes.positions[node], False, listing)
            at, count = at + count, 0
        if key == _NO_KEY:
            return at
        for i in range(len(cursors)):  # from left to right, since a copy spills over
            child = nodes.children[node] + i
            target = block(scratch, count * side + nodes.rows[child] * (child != node), side)
            if cursors[i, 0] < cursors[i, 1] and finer.keys[cursors[i, 0]] == key:
                copy(block(finer.strips, cursors[i, 0] * step, step), target, 1, nodes.ranks[child])
                cursors[i, 0] += 1
            else:
                copy(block(scratch[3], 0, side), target, 1, nodes.ranks[child])
        out.keys[at + count] = key
        count += 1


@kernel(forceinline=True)
def _transform(nodes: Nodes, row: int, column: int, firsts: Ints, finer: Floats, scratch: Floats) -> None:
    """The block between all functions of a pair, into scratch[2]."""
    (_, size, step), side = finer.shape, scratch.shape[2]
    for j in range(nodes.families[column]):  # from left to right, since a copy spills over
        for i in range(nodes.families[row]):
            a, b = nodes.children[row] + i, nodes.children[column] + j
            top, left = nodes.rows[a] * (a != row), nodes.rows[b] * (b != column)
            if row != column or i <= j:
                source = block(finer, (firsts[j] + i) * size * step, step)
                copy(source, block(scratch, top * side + left, side), nodes.ranks[a], nodes.ranks[b])
    height, width = nodes.heights[row], nodes.heights[column]
    for i in range(height if row == column else 0):
        for j in range(i):
            scratch[0, i, j] = scratch[0, j, i]
    one, other = block(scratch[0], 0, side), block(scratch[1], 0, side)
    transposed_times(one, filter_of(nodes, row), other, width, height, height)
    transposed_times(other, filter_of(nodes, column), block(scratch[2], 0, side), height, width, width)


@kernel()
def lift(
    nodes: Nodes,
    pairs: Ints,
    firsts: Ints,
    finer: Blocks,
    out: Blocks,
    cursors: Ints,
    scratch: Floats,
    listing: Listing,
) -> int:
    """From the blocks of the `refine`d pairs to those of the pairs. Returns the length of their strips.

    `scratch` holds four matrices, the last of them zero.
    """
    (_, size, step), side, whole, at = out.scaling.shape, scratch.shape[2], scratch[2], 0
    for p in range(len(pairs)):
        row, column = pairs[p, 0], pairs[p, 1]
        _transform(nodes, row, column, firsts[p], finer.scaling, scratch)
        copy(block(whole, 0, side), block(out.scaling, p * size * step, step), nodes.ranks[row], nodes.ranks[column])
        for turned in range(1 if row == column else 2):
            node, other = (column, row) if turned else (row, column)
            start, rank = at, nodes.ranks[other]
            for k in range(rank, nodes.heights[other]):
                out.keys[at] = nodes.ranges[other, 0] << 32 | nodes.positions[other] + k - rank
                for i in range(nodes.ranks[node]):
                    out.strips[at, i] = whole[k, i] if turned else whole[i, k]
                at += 1
            if turned or row == column:
                corner = whole[rank:, nodes.ranks[column] : nodes.heights[column]]
                _list(corner, out.keys[start:at], nodes.positions[column], row == column, listing)
            for j in range(nodes.families[other] if nodes.children[other] < len(nodes.proxies) else 0):
                for i in range(nodes.families[node]):
                    flipped = turned or (row == column and i > j)
                    span = finer.spans[firsts[p, i] + j, 1] if flipped else finer.spans[firsts[p, j] + i, 0]
                    cursors[i, 0], cursors[i, 1] = span[0], span[1]
                at = _lift_strips(nodes, node, cursors[: nodes.families[node]], finer, out, at, scratch, listing)
            out.spans[p, turned, 0], out.spans[p, turned, 1] = start, at
    return at


@kernel()
def tally(places: Array, entries: Floats, squares: Floats, counts: Floats) -> float:
    """Add the entries to bins by their exponent and first four bits. Returns the squares on the diagonal."""
    diagonal = 0.0
    for k in range(len(entries)):
        if places[k, 0] == places[k, 1]:
            diagonal += entries[k] ** 2
        else:
            where = np.float64(abs(entries[k])).view(np.int64) >> 48
            squares[where] += 2 * entries[k] ** 2
            counts[where] += 1
    return diagonal


@kernel()
def mirror(places: Array, entries: Floats, threshold: float, ends: Array, columns: Array, values: Floats) -> None:
    """Add the entries above the threshold, and their mirror images, at the ends of their rows. Without room, count."""
    for k in range(len(entries)):
        row, column = places[k, 0], places[k, 1]
        for _ in range(1 if row == column else 2 if abs(entries[k]) > threshold else 0):
            if len(values):
                columns[ends[row]], values[ends[row]] = column, entries[k]
            ends[row] += 1
            row, column = column, row
