"""Binary cluster trees on scattered points."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Floats, Ints
from ..compiled.median_cuts import grow

MEDIAN = np.array([0.5])


def largest_leaf(size: int) -> int:
    """Return the most points in a leaf, 4m − 1, so that a median cut leaves 2m or more.

    Stored transforms depend on this.
    """
    return 4 * size - 1


class Tree(NamedTuple):
    """Clusters in breadth-first order; each is a range of the points sorted by `order`."""

    order: Ints
    ranges: Ints  # (clusters, 2): start and stop
    lower: Ints  # the lower child, or 0 for a leaf; the upper child follows it
    boxes: Floats  # (clusters, 2, d): the corners of the points' bounding box
    numbers: Ints  # what each cluster's number would be if empty clusters were cut too

    @property
    def layers(self) -> list[slice]:
        """The clusters at each depth."""
        layers = [slice(0, 1)]
        while parents := int(np.count_nonzero(self.lower[layers[-1]])):
            layers.append(slice(layers[-1].stop, layers[-1].stop + 2 * parents))
        return layers

    @property
    def depths(self) -> Ints:
        widths = [layer.stop - layer.start for layer in self.layers]
        return np.repeat(np.arange(len(widths)), widths)

    @property
    def counts(self) -> Ints:
        return self.ranges[:, 1] - self.ranges[:, 0]

    @property
    def leaves(self) -> Ints:
        """The leaves that hold points, from left to right."""
        leaves = np.flatnonzero((self.lower == 0) & (self.counts > 0))
        return leaves[np.argsort(self.ranges[leaves, 0], kind="stable")]

    def upwards(self, combine: np.ufunc, values: Array) -> Array:
        """Combine each cluster's value with those of all clusters below it."""
        values = values.copy()
        for parents, lower in reversed(self.families):
            values[parents] = combine(values[parents], combine(values[lower], values[lower + 1]))
        return values

    def downwards(self, combine: np.ufunc, values: Array) -> Array:
        """Combine each cluster's value with those of all clusters above it."""
        values = values.copy()
        for parents, lower in self.families:
            for child in (lower, lower + 1):
                values[child] = combine(values[child], values[parents])
        return values

    @property
    def families(self) -> list[tuple[Ints, Ints]]:
        """The parents at each depth, with their lower children."""
        parents = (layer.start + np.flatnonzero(self.lower[layer]) for layer in self.layers[:-1])
        return [(in_layer, self.lower[in_layer]) for in_layer in parents]


def build(
    points: Floats, leaf_size: int, top_leaves: Ints | None = None, top_depth: int = 0, shares: Floats = MEDIAN
) -> tuple[Tree, Floats]:
    """Build the tree of median cuts, and return it with the coordinates (d, N) in its order.

    A cluster of n > leaf_size points is cut along the longest side of its bounding box, the first
    such. The n // 2 lowest points go to the lower child, ties by row, and rows keep their order.
    With `shares`, the lower children get these parts of the points in turn.

    The first `top_depth` cuts take the axes in turn. They are the dyadic tree's if `top_leaves`
    gives each point's leaf in it, and otherwise median cuts, which need 2^top_depth points.
    """
    size, dimension = points.shape
    if top_leaves is None:
        order = np.arange(size)
        coordinates = np.array(points.T, order="C")
        top = _Top(numbers=np.zeros(1, np.int64), ranges=np.array([[0, size]]), lower=np.zeros(1, np.int64))
        depths = np.arange(top_depth)
        in_turn = np.repeat(depths % dimension, 2**depths)
    else:
        order = np.argsort(top_leaves, kind="stable")
        coordinates = np.array(points[order].T, order="C")
        top = _dyadic_top(top_leaves[order], top_depth)
        in_turn = np.zeros(0, np.int64)
    given = len(top.numbers)

    least_share = min(shares.min(), 1 - shares.max())
    smallest_leaf = max(int((leaf_size + 1) * least_share), 1)
    room = given + 2 * len(in_turn) + 2 * (size // smallest_leaf)
    ranges = np.zeros((room, 2), np.int64)
    lower = np.zeros(room, np.int64)
    boxes = np.zeros((room, 2, dimension))
    ranges[:given] = top.ranges
    lower[:given] = top.lower

    scratch = np.empty(size), np.empty(size, np.uint8)
    count = grow(coordinates, order, ranges, lower, boxes, given, leaf_size, shares, in_turn, *scratch)
    first_below_the_top = 1 if top_leaves is None else 2 ** (top_depth + 1) - 1
    numbers = np.append(top.numbers, first_below_the_top + np.arange(count - given))
    return Tree(order, ranges[:count].copy(), lower[:count].copy(), boxes[:count].copy(), numbers), coordinates


class _Top(NamedTuple):
    """The clusters that are there before the median cuts, as in `Tree`."""

    numbers: Ints
    ranges: Ints
    lower: Ints


def _dyadic_top(leaves: Ints, depth: int) -> _Top:
    """Build the dyadic top of a tree from the points' sorted leaves. Empty clusters are not cut."""
    number_layers = []
    range_layers = []
    positions = np.zeros(1, np.int64)  # of the clusters within their layer
    for cuts in range(depth + 1):
        leaf_ranges = np.column_stack([positions, positions + 1]) << (depth - cuts)
        ranges = np.searchsorted(leaves, leaf_ranges)
        number_layers.append(2**cuts - 1 + positions)
        range_layers.append(ranges)
        filled = positions[ranges[:, 1] > ranges[:, 0]]
        positions = np.column_stack([2 * filled, 2 * filled + 1]).ravel()

    numbers = np.concatenate(number_layers)
    ranges = np.concatenate(range_layers)
    is_cut = (ranges[:, 1] > ranges[:, 0]) & (numbers < 2**depth - 1)
    return _Top(numbers, ranges, np.where(is_cut, 2 * np.cumsum(is_cut) - 1, 0))
