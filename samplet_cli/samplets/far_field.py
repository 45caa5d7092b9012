"""What kernel matrices need of a basis: dense filters, and for each cluster the proxies that stand for its points."""

from functools import partial

import numpy as np

from ..arrays import Floats, Ints
from ..compiled.products import TILE, padded
from ..compiled.proxies import Nodes, choose, write_filters
from ..system import machine, threads
from .hierarchy import Hierarchy

_CLUSTERS = 1024  # in one compiled call


def nodes_of(basis: Hierarchy, coordinates: Floats, unit: float) -> Nodes:
    """`coordinates` are the basis's, divided by `unit`."""
    tree, size, steps = basis.tree, len(basis.indices), _monomials(basis.indices)
    clusters, terms, width = len(tree.lower), len(steps), padded(len(steps))
    ends = np.cumsum(np.append(0, basis.heights * padded(basis.heights)))
    amount = 8.0 * (ends[-1] + clusters * (terms * (width + 1) + 60) + 100 * machine.cpus() * terms**2)
    machine.require(amount, "a kernel matrix in this basis", "lower the degree")

    pieces = np.where(tree.lower, 0, -(-tree.counts // size))
    leaves, firsts = np.repeat(np.arange(clusters), pieces), np.cumsum(pieces) - pieces
    rows = size * (np.arange(len(leaves)) - firsts[leaves])
    starts = tree.ranges[leaves, 0] + rows
    counts = np.minimum(size, tree.ranges[leaves, 1] - starts)
    cluster_rows, lower = np.zeros(clusters, np.int64), tree.lower[tree.lower > 0]
    cluster_rows[lower + 1] = basis.ranks[lower]
    first_children = np.append(np.where(tree.lower, tree.lower, clusters + firsts), clusters + np.arange(len(leaves)))
    # Chunks have identities for filters and weights: one of each width of filter, at the end.
    widths = np.arange(TILE, size + TILE, TILE)
    identities, filters = ends[-1] + np.cumsum(widths**2) - widths**2, np.zeros(ends[-1] + np.sum(widths**2))
    filters[ends[-1] :] = np.concatenate([np.eye(n).ravel() for n in widths.tolist()])
    weights = np.zeros((clusters + 1, terms, width))
    weights[-1, :size, :size] = np.eye(size)
    nodes = Nodes(
        children=first_children,
        families=np.append(np.where(tree.lower, 2, pieces), np.ones_like(leaves)),
        ranks=np.append(basis.ranks, counts),
        heights=np.append(basis.heights, counts),
        rows=np.append(cluster_rows, rows),
        positions=np.append(basis.positions[:-1], np.zeros_like(leaves)),
        ranges=np.vstack([tree.ranges, np.column_stack([starts, starts + counts])]),
        boxes=np.vstack([tree.boxes, tree.boxes[leaves]]) / unit,
        offsets=np.append(ends[:-1], identities[(counts - 1) // TILE]),
        filters=filters,
        counts=np.append(np.zeros(clusters, np.int64), counts),
        proxies=np.zeros((clusters, terms), np.int64),
        weights=weights,
        coordinates=coordinates,
    )
    list(threads.parallel_map(partial(_write_filters, basis, nodes), _slices(slice(0, clusters), terms)))
    for cluster, rotation in zip(basis.rotated, basis.rotations, strict=True):
        samplets = filters[ends[cluster] : ends[cluster + 1]].reshape(2 * size, -1)[:, size : 2 * size]
        samplets[:] = samplets @ rotation
    for layer in reversed(tree.layers):
        list(threads.parallel_map(partial(_choose, nodes, steps, size), _slices(layer, terms)))
    return nodes


def _monomials(indices: Ints) -> Ints:
    """The polynomials to interpolate, each as an earlier one and the axis to multiply it by.

    They go one degree beyond the basis, and that degree shows what the basis misses. On a line it is a
    single function that may vanish by chance, so there they go two.
    """
    dimension = indices.shape[1]
    wanted = set(map(tuple, indices.tolist()))
    for _ in range(2 if dimension == 1 else 1):
        machine.require(8.0 * len(wanted) * dimension**2, "a kernel matrix in this basis", "lower the degree")
        wanted |= {(*index[:a], index[a] + 1, *index[a + 1 :]) for index in wanted for a in range(dimension)}
    places = {index: place for place, index in enumerate(sorted(wanted, key=lambda index: (sum(index), index)))}
    steps = [(0, 0)]
    for index in list(places)[1:]:
        axis = int(np.flatnonzero(index)[0])
        steps.append((places[(*index[:axis], index[axis] - 1, *index[axis + 1 :])], axis))
    return np.array(steps)


def _slices(clusters: slice, terms: int) -> list[tuple[int, int]]:
    step = int(np.clip(2**24 // terms**3, 1, _CLUSTERS))
    return [(first, min(first + step, clusters.stop)) for first in range(clusters.start, clusters.stop, step)]


def _write_filters(basis: Hierarchy, nodes: Nodes, clusters: tuple[int, int]) -> None:
    write_filters(basis.qr, nodes.offsets, nodes.filters, np.empty(4 * len(basis.indices)), *clusters)


def _choose(nodes: Nodes, steps: Ints, size: int, clusters: tuple[int, int]) -> None:
    room = 4 * len(steps) + TILE
    choose(nodes, steps, size, *clusters, np.zeros((2, room), np.int64), np.zeros((5, room, room)))
