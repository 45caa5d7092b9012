"""A cluster tree with the QR of every cluster: the samplet basis, without the checks on its arguments."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from ..compiled.coarsening import leaf_moments
from ..compiled.transform import analyse, synthesise
from ..construction import filters, legendre
from ..errors import SampletError
from ..system import machine
from .trees import Tree


class Hierarchy:
    """On the first `aligned` levels, samplets are rotated to those nearest Alpert's, as in the experiments."""

    def __init__(self, tree: Tree, coordinates: Floats, indices: Ints, aligned: int = 0) -> None:
        self.tree, self.coordinates, self.indices = tree, coordinates, indices
        (size, dimension), lower, counts = indices.shape, tree.lower, tree.counts
        self.ranks = ranks = np.minimum(counts, size)  # scaling functions
        self.heights = np.where(lower, ranks[lower] + ranks[np.minimum(lower + 1, len(lower) - 1)], counts)
        self.positions = np.cumsum(np.concatenate([ranks[:1], self.heights - ranks]))  # of each cluster's samplets
        self.rotated = np.flatnonzero((self.heights == 2 * size) & (tree.numbers < 2**aligned - 1))
        amount = 8.0 * size * (self.heights.sum() + 3 * len(lower) + 16 * size * len(self.rotated))
        machine.require(amount, f"a basis of {size} polynomials on {len(self):,} points", "lower the degree")

        self.qr = filters.allocate(lower, self.heights, size)
        steps = legendre.recurrence(int(indices.max()))
        table = np.empty((dimension, len(steps), 4 * size))
        leaf_moments(self.qr, coordinates, tree.ranges, tree.boxes, indices, steps, table)
        filters.coarsen(self.qr, tree.boxes, indices)
        self.rotations = np.empty((0, size, size))
        if len(self.rotated):
            target = filters.uniform_filters_at(indices, tree.depths[self.rotated])
            self.rotations = filters.nearest_rotations(filters.dense(self.qr, self.rotated), target)

    def __len__(self) -> int:
        return len(self.tree.order)

    @cached_property
    def owners(self) -> Ints:
        """The cluster of each coefficient."""
        counts = np.diff(self.positions[1:], prepend=0)
        return np.repeat(np.arange(len(counts)), counts)

    def transform(self, values: Floats, scaling: Floats | None = None) -> Floats:
        """`scaling` (clusters, m), if given, receives every cluster's scaling coefficients."""
        return self.transform_in_tree_order(np.ascontiguousarray(values).take(self.tree.order), scaling)

    def transform_in_tree_order(self, values: Floats, scaling: Floats | None = None) -> Floats:
        return self._rotate(self._run(analyse, values, scaling), self.rotations.transpose(0, 2, 1))

    def inverse(self, coefficients: Floats) -> Floats:
        values = np.empty(len(self))
        values[self.tree.order] = self.inverse_in_tree_order(coefficients)
        return values

    def inverse_in_tree_order(self, coefficients: Floats) -> Floats:
        return self._run(synthesise, self._rotate(coefficients.copy(), self.rotations))

    def _run(self, loop: Callable, source: Floats, scaling: Floats | None = None) -> Floats:
        scaling = np.empty(self.qr.weights.shape) if scaling is None else scaling
        target, scratch = np.empty(len(self)), np.empty(4 * len(self.indices))
        loop(self.qr, self.tree.ranges, self.positions, scaling, scratch, source, target)
        if not np.isfinite(target).all():
            raise SampletError("the transform overflows double precision; scale the values down")
        return target

    def _rotate(self, coefficients: Floats, rotations: Floats) -> Floats:
        slots = self.positions[self.rotated, None] + np.arange(len(self.indices))
        coefficients[slots] = (rotations @ coefficients[slots][..., None])[..., 0]
        return coefficients
