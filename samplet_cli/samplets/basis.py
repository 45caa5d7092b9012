"""The orthogonal samplet basis on scattered points."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, as_box, as_points, finite, whole
from ..compiled.coarsening import leaf_moments
from ..compiled.transform import analyse, synthesise
from ..construction import dyadic, filters, index_sets, legendre
from ..errors import SampletError
from . import thresholding, trees

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class SampletBasis:
    """An orthonormal basis of R^N whose samplets annihilate polynomials on the points (N, d).

    The polynomials are those of total `degree` (2 by default) or of `index_set`; call their number m.
    There are N coefficients: the root's min(m, N) scaling coefficients, then each cluster's samplets,
    breadth first. Leaves have fewer than 4m points.

    The "balanced" tree cuts at the median of the longest side. The "dyadic" tree is the paper's: it
    halves `box` `level` times per axis, then goes on with median cuts in cells that are still too
    full. Its box defaults to the unit cube if that holds the points, or else to their bounding box.
    """

    def __init__(
        self,
        points: ArrayLike,
        degree: int | None = None,
        *,
        index_set: ArrayLike | None = None,
        tree: Literal["balanced", "dyadic"] = "balanced",
        level: int | None = None,
        box: ArrayLike | None = None,
    ) -> None:
        sites = as_points(points)
        self.index_set = index_sets.choose(sites.shape[1], degree, index_set)
        size, dimension = self.index_set.shape
        if tree not in ("balanced", "dyadic") or (tree == "balanced" and not (level is None and box is None)):
            raise SampletError("use tree='balanced', or tree='dyadic', which alone takes a level and a box")
        if level is None:
            level = (max(len(sites) // (2 * size), 1).bit_length() - 1) // dimension if tree == "dyadic" else 0
        self._level = whole(level, "level", 0, dyadic.MAX_DEPTH // dimension)
        top = dyadic.locate(_in_unit_cube(sites, box), level)[0] if tree == "dyadic" else None
        self._tree, coordinates = trees.build(sites, 4 * size - 1, top, dimension * level)

        _, ranges, lower, boxes = self._tree
        counts = ranges[:, 1] - ranges[:, 0]
        ranks = np.minimum(counts, size)
        self._heights = np.where(lower, ranks[lower] + ranks[np.minimum(lower + 1, len(lower) - 1)], counts)
        self._positions = np.cumsum(np.concatenate([ranks[:1], self._heights - ranks]))
        self._qr = filters.allocate(lower, self._heights, size)
        steps = legendre.recurrence(int(self.index_set.max()))
        table = np.empty((dimension, len(steps), 4 * size))
        leaf_moments(self._qr, coordinates, ranges, boxes, self.index_set, steps, table)
        filters.coarsen(self._qr, boxes, self.index_set)

        # On the dyadic tree, samplets are rotated to those nearest Alpert's, as in the experiments.
        self._full = np.flatnonzero(self._heights[: 2 ** (dimension * level) - 1] == 2 * size)
        self._rotations = np.empty((0, size, size))
        if len(self._full):
            target = filters.uniform_filters(self.index_set, level)
            self._rotations = filters.nearest_rotations(filters.dense(self._qr, np.arange(len(target))), target)[
                self._full
            ]

    def __len__(self) -> int:
        return len(self._tree.order)

    @property
    def scaling_count(self) -> int:
        """The number of scaling coefficients, which come first."""
        return int(self._positions[0])

    @cached_property
    def clusters(self) -> Ints:
        """The cluster of each coefficient, numbered breadth first from the root's 0."""
        counts = np.diff(self._positions[1:], prepend=0)
        return np.repeat(np.arange(len(counts)), counts)

    @cached_property
    def levels(self) -> Ints:
        """The level of each coefficient: its cluster's distance from the root."""
        return self._tree.depths[self.clusters]

    def box(self, coefficient: int | ArrayLike) -> Floats:
        """The bounding box (2, d) of the points in a coefficient's cluster; (n, 2, d) for n coefficients."""
        return self._tree.boxes[self.clusters[np.asarray(coefficient)]].copy()

    def transform(self, values: ArrayLike) -> Floats:
        """The coefficients Uᵀ values, for values (N,) or (N, k) in the order of the points."""

        def one(column: Floats) -> Floats:
            coefficients = self._run(analyse, column[self._tree.order])
            return self._rotate(coefficients, self._rotations.transpose(0, 2, 1))

        return self._by_column(one, values, "values")

    def inverse(self, coefficients: ArrayLike) -> Floats:
        """The values U coefficients, for coefficients (N,) or (N, k)."""

        def one(column: Floats) -> Floats:
            values = np.empty(len(self))
            values[self._tree.order] = self._run(synthesise, self._rotate(column.copy(), self._rotations))
            return values

        return self._by_column(one, coefficients, "coefficients")

    def matrix(self) -> "csr_array":
        """Uᵀ as a sparse matrix: `matrix() @ values` is `transform(values)`. It has O(m N log N) entries."""
        from scipy.sparse import csr_array

        starts, stops = self._tree.ranges[self.clusters].T
        pointers = np.concatenate([[0], np.cumsum(stops - starts)])
        entries, columns = np.empty(pointers[-1]), np.empty(pointers[-1], np.int64)
        # The j-th functions of a level's clusters have disjoint supports: one inverse gives them all.
        groups = self.levels * len(self) + np.arange(len(self)) - np.searchsorted(self.clusters, self.clusters)
        for group in np.unique(groups):
            rows = groups == group
            lengths = (stops - starts)[rows]
            within = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
            support = self._tree.order[np.repeat(starts[rows], lengths) + within]
            slots = np.repeat(pointers[:-1][rows], lengths) + within
            entries[slots], columns[slots] = self.inverse(rows)[support], support
        return csr_array((entries, columns, pointers), shape=(len(self), len(self)))

    def filters(self) -> Floats:
        """The filters (clusters, 2m, 2m) of the dyadic tree's non-leaf clusters, in heap order."""
        size, dimension = self.index_set.shape
        if not self._level or len(self._full) < 2 ** (dimension * self._level) - 1:
            raise SampletError(f"filters need tree='dyadic' at a level from 1 that leaves {size} points in each cell")
        dense = filters.dense(self._qr, self._full)
        dense[..., size:] = dense[..., size:] @ self._rotations
        return dense

    def compress(self, coefficients: ArrayLike, *, keep: float | None = None, tolerance: float | None = None) -> Floats:
        """Zero the small coefficients of each column.

        Either `keep` that fraction of them, or as few as meet a relative L² `tolerance`.
        """
        if keep is not None and tolerance is None and 0 < keep <= 1:
            return self._by_column(lambda column: thresholding.keep_fraction(column, keep), coefficients)
        if tolerance is not None and keep is None and 0 <= tolerance < 1:
            return self._by_column(lambda column: thresholding.keep_to_tolerance(column, tolerance), coefficients)
        raise SampletError("give either keep, above 0 and at most 1, or tolerance, from 0 and below 1")

    def noise_level(self, coefficients: ArrayLike) -> Floats:
        """The standard deviation of white noise in each column, estimated from the leaves' samplets."""
        array = self._checked(coefficients, "coefficients")
        samplets = np.arange(self.scaling_count, len(self))
        if not len(samplets):
            raise SampletError("too few points to estimate the noise; lower the degree or give sigma")
        finest = samplets[self._tree.lower[self.clusters[samplets]] == 0]
        finest = finest if len(finest) else samplets[self.levels[samplets] == self.levels[-1]]
        return np.apply_along_axis(thresholding.noise_level, 0, array[finest])[()]

    def denoise(
        self, coefficients: ArrayLike, *, mode: Literal["hard", "soft"] = "hard", sigma: float | None = None
    ) -> Floats:
        """Threshold each column's samplet coefficients at σ √(2 ln N). σ defaults to `noise_level`."""
        if mode not in ("hard", "soft") or not (sigma is None or 0 <= sigma < np.inf):
            raise SampletError("use mode 'hard' or 'soft', and a finite sigma of 0 or more")

        def one(column: Floats) -> Floats:
            noise = float(self.noise_level(column)) if sigma is None else sigma
            threshold = thresholding.universal_threshold(noise, len(self))
            samplets = thresholding.shrink(column[self.scaling_count :], threshold, soft=mode == "soft")
            return np.concatenate([column[: self.scaling_count], samplets])

        return self._by_column(one, coefficients)

    def _run(self, kernel: Callable, source: Floats) -> Floats:
        target, scratch = (
            np.empty(len(self)),
            (np.empty(self._qr.weights.shape), np.empty(4 * len(self.index_set))),
        )
        kernel(self._qr, self._tree.ranges, self._positions, *scratch, source, target)
        if not np.isfinite(target).all():
            raise SampletError("the transform overflows double precision; scale the values down")
        return target

    def _rotate(self, coefficients: Floats, rotations: Floats) -> Floats:
        slots = self._positions[self._full, None] + np.arange(len(self.index_set))
        coefficients[slots] = (rotations @ coefficients[slots][..., None])[..., 0]
        return coefficients

    def _checked(self, array: ArrayLike, name: str) -> Floats:
        checked = finite(array, name)
        if checked.ndim not in (1, 2) or len(checked) != len(self) or not checked.size:
            raise SampletError(f"{name} have shape {checked.shape}; pass ({len(self)},) or ({len(self)}, k)")
        return checked

    def _by_column(self, function: Callable[[Floats], Floats], array: ArrayLike, name: str = "coefficients") -> Floats:
        checked = self._checked(array, name)
        return function(checked) if checked.ndim == 1 else np.array([function(one) for one in checked.T]).T


def _in_unit_cube(points: Floats, box: ArrayLike | None) -> Floats:
    if box is None and points.min() >= 0 and points.max() <= 1:
        return points
    lower, upper = (points.min(axis=0), points.max(axis=0)) if box is None else as_box(box, points.shape[1])
    outside = np.flatnonzero(np.any((points < lower) | (points > upper), axis=1))
    if len(outside):
        raise SampletError(f"points: row {outside[0]} (counted from 0) lies outside the box; enlarge the box")
    half_width = upper / 2 - lower / 2
    return (points / 2 - lower / 2) / np.where(half_width > 0, half_width, 1)
