"""The multiwavelet basis that samplets converge to."""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, as_box, as_points, finite, whole
from ..construction import dyadic, index_sets, legendre
from ..construction.measures import Measure, Uniform
from ..errors import AccuracyWarning, SampletError
from . import quadrature
from .limit import TOLERANCE, limit

Function = Callable[[Floats], ArrayLike]  # points (n, d) to values (n,)


class MultiwaveletBasis:
    """An orthonormal basis of the piecewise polynomials on a box that is halved `level` times per axis.

    The polynomials are those of total `degree` (2 by default) or of `index_set`. `measure` is a
    product measure, stretched over the box, or a density on the box as a callable; it is normalised
    to mass 1. `box` is (lower corner, upper corner), by default the unit cube.

    An expansion has two forms. *Leaf coefficients* (leaves, m) refer to the leaves' scaling
    functions. *Coefficients* (leaves × m,) refer to the root's m scaling functions, then the m
    wavelets of each non-leaf cluster in heap order. Where the density vanishes on a whole cell there
    are fewer functions: the missing ones are zero, and false in `active`.
    """

    def __init__(
        self,
        dimension: int,
        level: int,
        *,
        degree: int | None = None,
        index_set: ArrayLike | None = None,
        measure: Measure | Function | None = None,
        box: ArrayLike = (0, 1),
    ) -> None:
        self.index_set = index_sets.choose(dimension, degree, index_set)
        self.dimension, self.level = dimension, whole(level, "level", 0, dyadic.MAX_DEPTH // dimension)
        self.box = as_box(box, dimension)
        self.measure = Uniform() if measure is None else measure
        if isinstance(self.measure, Measure):
            self.measure.check_dimension(dimension)
        elif not callable(self.measure):
            raise SampletError("measure must be Uniform(), Beta(a, b), TruncatedNormal(mean, std) or a callable")
        exact = limit(self.index_set, level, self._density if callable(self.measure) else self.measure)
        self.filters, self.quadrature_error, self._order = exact.filters, exact.error, exact.order
        if exact.error > TOLERANCE:
            warnings.warn(exact.complaint, AccuracyWarning, stacklevel=2)
        occupied = exact.leaf_factors[:, 0, 0] > 0
        self._polynomials = np.zeros(exact.leaf_factors.shape)  # the scaling functions in Legendre's
        self._polynomials[occupied] = np.linalg.pinv(exact.leaf_factors[occupied], 1e-15)
        self.active = np.repeat([True, *dyadic.both_children(occupied)], len(self.index_set))

    def __len__(self) -> int:
        return len(self.active)

    def cluster_box(self, cluster: int) -> Floats:
        """The lower and upper corner of a cluster."""
        whole(cluster, "cluster", 0, 2 * len(self.filters))
        return self._in_box(dyadic.boxes(self.dimension, self.level)[cluster])

    def scaling_functions(self, cluster: int, points: ArrayLike) -> Floats:
        """The m scaling functions of a cluster at the points, shape (n, m)."""
        depth = (whole(cluster, "cluster", 0, 2 * len(self.filters)) + 1).bit_length() - 1
        size = len(self.index_set)
        scaling = np.zeros((2**depth, size, size))
        scaling[cluster + 1 - 2**depth] = np.eye(size)
        for layer in map(dyadic.layer, range(depth, self.dimension * self.level)):
            scaling = (self.filters[layer, :, :size] @ scaling).reshape(-1, size, size)
        return self._evaluate(scaling, points)

    def wavelets(self, cluster: int, points: ArrayLike) -> Floats:
        """The m wavelets of a non-leaf cluster at the points, shape (n, m)."""
        whole(cluster, "a non-leaf cluster", 0, len(self.filters) - 1)
        children = [self.scaling_functions(2 * cluster + child, points) for child in (1, 2)]
        return np.hstack(children) @ self.filters[cluster, :, len(self.index_set) :]

    def project(self, function: Function, *, order: int | None = None, panels: int = 1) -> Floats:
        """The leaf coefficients of the orthogonal projection of a function.

        The integrals use `order` Gauss nodes per axis on each of `panels` parts of a leaf's side.
        The default suits functions that are smooth on each leaf.
        """
        moments, mass = np.zeros(self._polynomials.shape[:2]), 0.0
        for leaves, polynomials, values, weights in self._integrands(function, order, panels):
            moments[leaves] = np.einsum("ln,lnj->lj", weights * values, polynomials)
            mass += weights.sum()
        return np.einsum("lj,ljk->lk", moments / mass, self._polynomials)

    def distance(
        self, function: Function, leaf_coefficients: ArrayLike, *, order: int | None = None, panels: int = 1
    ) -> float:
        """The L² norm of a function minus an expansion, integrated as in `project`."""
        expansion, squares, mass = self._polynomials @ self._on_leaves(leaf_coefficients), 0.0, 0.0
        for leaves, polynomials, values, weights in self._integrands(function, order, panels):
            squares += np.sum(weights * (values - (polynomials @ expansion[leaves])[..., 0]) ** 2)
            mass += weights.sum()
        return float(np.sqrt(squares / mass))

    def transform(self, leaf_coefficients: ArrayLike) -> Floats:
        """Leaf coefficients to coefficients."""
        size, scaling, details = len(self.index_set), self._on_leaves(leaf_coefficients), []
        for depth in reversed(range(self.dimension * self.level)):
            both = (scaling.reshape(-1, 1, 2 * size) @ self.filters[dyadic.layer(depth)])[:, 0]
            scaling = both[:, :size]
            details.append(both[:, size:].ravel())
        return np.concatenate([scaling.ravel(), *reversed(details)])

    def inverse(self, coefficients: ArrayLike) -> Floats:
        """Coefficients to leaf coefficients."""
        array, size = finite(coefficients, "coefficients"), len(self.index_set)
        if array.shape != (len(self),):
            raise SampletError(f"coefficients have shape {array.shape}; pass the {len(self)} that transform gives")
        scaling, details = array[None, :size].copy(), array[size:].reshape(-1, size)
        for layer in map(dyadic.layer, range(self.dimension * self.level)):
            scaling = (self.filters[layer] @ np.hstack([scaling, details[layer]])[..., None]).reshape(-1, size)
        return scaling

    def evaluate(self, leaf_coefficients: ArrayLike, points: ArrayLike) -> Floats:
        """An expansion at the points, shape (n,). It is zero outside the box."""
        return self._evaluate(self._on_leaves(leaf_coefficients), points)[:, 0]

    def _evaluate(self, expansions: Floats, points: ArrayLike) -> Floats:
        sites = as_points(points)
        if sites.shape[1] != self.dimension:
            raise SampletError(f"points have shape {sites.shape}; pass (n, {self.dimension})")
        inside = np.all((self.box[0] <= sites) & (sites <= self.box[1]), axis=1)
        unit = np.clip((sites - self.box[0]) / (self.box[1] - self.box[0]), 0, 1)
        leaves, local = dyadic.locate(unit, self.level)
        polynomials = legendre.vandermonde(local, self.index_set) * inside[:, None]
        in_legendre = self._polynomials @ expansions
        return np.column_stack([np.sum(polynomials * one[leaves], axis=1) for one in in_legendre.transpose(2, 0, 1)])

    def _on_leaves(self, leaf_coefficients: ArrayLike) -> Floats:
        array, shape = finite(leaf_coefficients, "leaf coefficients"), self._polynomials.shape[:2]
        if array.shape != shape:
            raise SampletError(f"leaf coefficients have shape {array.shape}; pass {shape}, from project or inverse")
        return array[..., None]

    def _integrands(
        self, function: Function, order: int | None, panels: int
    ) -> Iterator[tuple[slice, Floats, Floats, Floats]]:
        """In batches: the leaves, Legendre polynomials and function at their nodes, and the weights."""
        order = max(self._order, int(self.index_set.max()) + 5) if order is None else order
        product = Uniform() if callable(self.measure) else self.measure
        rule = whole(order, "order", 1, 2048), whole(panels, "panels", 1, 2048)
        for leaves, local, nodes, weights in quadrature.leaf_rules(product, self.dimension, self.level, *rule):
            if callable(self.measure):
                weights = weights * self._density(nodes)
            values = np.zeros(weights.shape)
            if weights.any():  # a function need not be defined where there is no mass
                values[weights > 0] = self._call(function, nodes[weights > 0], "the function")
            yield leaves, legendre.vandermonde(local, self.index_set), values, weights

    def _density(self, nodes: Floats) -> Floats:
        assert callable(self.measure)
        values = self._call(self.measure, nodes.reshape(-1, self.dimension), "the density")
        if values.min() < 0:
            raise SampletError("the density is negative somewhere in the box; make it zero or positive")
        return values.reshape(nodes.shape[:-1])

    def _call(self, function: Function, nodes: Floats, name: str) -> Floats:
        values = finite(function(self._in_box(nodes)), f"the values of {name}")
        if values.shape not in ((), (len(nodes),), (len(nodes), 1)):
            raise SampletError(f"{name} returned shape {values.shape}; make it map points (n, d) to values (n,)")
        return np.broadcast_to(values.ravel(), len(nodes))

    def _in_box(self, unit: Floats) -> Floats:
        return self.box[0] + unit * (self.box[1] - self.box[0])
