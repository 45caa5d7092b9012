"""Binary cluster trees on scattered points."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, Floats, Ints
from ..compiled.median_cuts import grow

MEDIAN = np.array([0.5])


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
        """Those that hold points, from left to right."""
        leaves = np.flatnonzero((self.lower == 0) & (self.counts > 0))
        return leaves[np.argsort(self.ranges[leaves, 0], kind="stable")]

    def upwards(self, combine: np.ufunc, values: Array) -> Array:
        """Each cluster's value, combined with those of all clusters below it."""
        values = values.copy()
        for parents, lower in reversed(self.families):
            values[parents] = combine(values[parents], combine(values[lower], values[lower + 1]))
        return values

    def downwards(self, combine: np.ufunc, values: Array) -> Array:
        """Each cluster's value, combined with those of all clusters above it."""
        values = values.copy()
        for parents, lower in self.families:
            for child in (lower, lower + 1):
                values[child] = combine(values[child], values[parents])
        return values

    @property
    def families(self) -> list[tuple[Ints, Ints]]:
        """For each depth, the parents and their lower children."""
        parents = (layer.start + np.flatnonzero(self.lower[layer]) for layer in self.layers[:-1])
        return [(found, self.lower[found]) for found in parents]


def build(
    points: Floats, leaf_size: int, top_leaves: Ints | None = None, top_depth: int = 0, shares: Floats = MEDIAN
) -> tuple[Tree, Floats]:
    """The tree of median cuts, and the coordinates (d, N) in its order.

    A cluster of n > leaf_size points is cut along the longest side of its bounding box, the first
    such. The n // 2 lowest points go to the lower child, ties by row, and rows keep their order.
    With `top_leaves`, the cuts start from a dyadic tree of `top_depth` with these leaves for the
    points. With `shares`, the lower children get these parts of the points in turn.
    """
    size, dimension = points.shape
    if top_leaves is None:
        order, coordinates = np.arange(size), np.array(points.T, order="C")
        numbers, top_ranges, top_lower = np.zeros(1, np.int64), np.array([[0, size]]), np.zeros(1, np.int64)
    else:
        order = np.argsort(top_leaves, kind="stable")
        coordinates = np.array(points[order].T, order="C")
        numbers, top_ranges, top_lower = _dyadic_top(top_leaves[order], top_depth)
    smallest = max(int((leaf_size + 1) * min(shares.min(), 1 - shares.max())), 1)
    room = len(numbers) + 2 * (size // smallest)
    ranges, lower, boxes = np.zeros((room, 2), np.int64), np.zeros(room, np.int64), np.zeros((room, 2, dimension))
    ranges[: len(numbers)], lower[: len(numbers)] = top_ranges, top_lower
    scratch = np.empty(size), np.empty(size, np.uint8)
    count = grow(coordinates, order, ranges, lower, boxes, len(numbers), leaf_size, shares, *scratch)
    numbers = np.concatenate([numbers, 2 ** (top_depth + 1) - 1 + np.arange(count - len(numbers))])
    return Tree(order, ranges[:count].copy(), lower[:count].copy(), boxes[:count].copy(), numbers), coordinates


def _dyadic_top(leaves: Ints, depth: int) -> tuple[Ints, Ints, Ints]:
    """Heap numbers, ranges and lower children, from the points' sorted leaves. Empty clusters are not cut."""
    positions, numbers, ranges = np.zeros(1, np.int64), [], []
    for cuts in range(depth + 1):
        numbers.append(2**cuts - 1 + positions)
        ranges.append(np.searchsorted(leaves, np.column_stack([positions, positions + 1]) << (depth - cuts)))
        filled = positions[ranges[-1][:, 1] > ranges[-1][:, 0]]
        positions = np.column_stack([2 * filled, 2 * filled + 1]).ravel()
    all_numbers, all_ranges = np.concatenate(numbers), np.concatenate(ranges)
    is_cut = (all_ranges[:, 1] > all_ranges[:, 0]) & (all_numbers < 2**depth - 1)
    return all_numbers, all_ranges, np.where(is_cut, 2 * np.cumsum(is_cut) - 1, 0)
