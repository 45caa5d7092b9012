"""Binary cluster trees on scattered points."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..compiled.median_cuts import grow
from ..construction import dyadic


class Tree(NamedTuple):
    """Clusters in breadth-first order; each is a range of the points sorted by `order`."""

    order: Ints
    ranges: Ints  # (clusters, 2): start and stop
    lower: Ints  # the lower child, or 0 for a leaf; the upper child follows it
    boxes: Floats  # (clusters, 2, d): the corners of the points' bounding box

    @property
    def depths(self) -> Ints:
        widths, start = [1], 0
        while parents := np.count_nonzero(self.lower[start : start + widths[-1]]):
            start += widths[-1]
            widths.append(2 * int(parents))
        return np.repeat(np.arange(len(widths)), widths)


def build(points: Floats, leaf_size: int, top_leaves: Ints | None = None, top_depth: int = 0) -> tuple[Tree, Floats]:
    """The tree of median cuts, and the coordinates (d, N) in its order.

    A cluster of n > leaf_size points is cut along the longest side of its bounding box, the first
    such. The n // 2 lowest points go to the lower child, ties by row, and rows keep their order.
    With `top_leaves`, the cuts start from a complete tree of `top_depth` with these leaves for the points.
    """
    size, dimension = points.shape
    if top_leaves is None:
        order, counts, coordinates = np.arange(size), np.array([size]), np.array(points.T, order="C")
    else:
        order, counts = np.argsort(top_leaves, kind="stable"), np.bincount(top_leaves, minlength=2**top_depth)
        coordinates = np.array(points[order].T, order="C")
    sizes = dyadic.subtree_sums(counts)
    room = len(sizes) + 2 * (size // ((leaf_size + 1) // 2))
    ranges, lower = np.zeros((room, 2), np.int64), np.zeros(room, np.int64)
    boxes = np.zeros((room, 2, dimension))
    lower[: len(sizes)] = dyadic.lower_children(top_depth)
    for layer in map(dyadic.layer, range(top_depth + 1)):
        stops = np.cumsum(sizes[layer])
        ranges[layer] = np.column_stack([stops - sizes[layer], stops])
    scratch = np.empty(size), np.empty(size, np.uint8)
    count = grow(coordinates, order, ranges, lower, boxes, len(sizes), leaf_size, *scratch)
    return Tree(order, ranges[:count].copy(), lower[:count].copy(), boxes[:count].copy()), coordinates
