"""Adaptive approximation of a function by multiwavelets: refine, then drop the wavelets that matter least."""

import math
import warnings

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Function, Ints, checked_box, checked_number, checked_points
from ..construction import alpert, index_sets
from ..errors import AccuracyWarning, SampletError
from .refinement import Cells, Fitter, polynomials_at, refine, total

_REFINED, _PRUNED = 0.7, 0.95  # shares of the tolerance
_BATCH = 2**16


class Approximation:
    """A piecewise polynomial, as `approximate` returns it.

    Called on points (n, d), it gives values (n,). It is zero outside its box, and a cut belongs to the upper cell.

    Attributes:
        boxes: The lower and upper corner of each cell, (cells, 2, d).
        error: The estimated L² distance from the function.
        index_set: The polynomials on each cell, (m, d).

    Raises:
        SampletError: When called on points of another dimension, or that are not finite.

    Example:
        >>> step = samplet_cli.approximate(lambda x: x[:, 0] > 0.25, 1, tolerance=1e-8)
        >>> step.boxes[..., 0].tolist(), step([0.1, 0.9]).round(6).tolist()
        ([[0.5, 1.0], [0.0, 0.25], [0.25, 0.5]], [0.0, 1.0])
    """

    def __init__(self, cells: Cells, lower: Ints, index_set: Ints, unit: float, error: float) -> None:
        self._boxes, self._lower, self.index_set, self.error = cells.boxes, lower, index_set, error
        self._coefficients = cells.coefficients * 2.0 ** (cells.depths[:, None] / 2) * unit
        self.boxes = cells.boxes[lower == 0]

    def __repr__(self) -> str:
        return f"<Approximation on {len(self.boxes):,} boxes, with an error of about {self.error:.1e}>"

    def __call__(self, points: ArrayLike) -> Floats:
        sites = checked_points(points, self.index_set.shape[1])
        return np.concatenate([self._values(sites[i : i + _BATCH]) for i in range(0, len(sites), _BATCH)])

    def integral(self) -> float:
        """Over the box. It is off by at most `error` times the root of the box's volume."""
        return float(self._coefficients[0, 0]) * _root_volume(self._boxes[0]) * _root_volume(self._boxes[0])

    def _values(self, sites: Floats) -> Floats:
        cells = np.zeros(len(sites), int)
        moving = np.arange(len(sites))
        axis = 0
        while len(moving := moving[self._lower[cells[moving]] > 0]):
            lower = self._lower[cells[moving]]
            cells[moving] = lower + (sites[moving, axis] >= self._boxes[lower, 1, axis])
            axis = (axis + 1) % sites.shape[1]
        values, inside = polynomials_at(sites, self._boxes[cells], self.index_set, self._coefficients[cells])
        return np.where(inside, values, 0)


def approximate(
    f: Function,
    dimension: int,
    *,
    tolerance: float,
    degree: int | None = None,
    index_set: ArrayLike | None = None,
    box: ArrayLike = (0, 1),
) -> Approximation:
    """Multiwavelets that are refined only where a function needs it.

    The first look at `f` is uniform, with about 30,000 nodes. A feature between all nodes goes unseen.

    Args:
        f: Maps points (n, d) to values (n,). It is never called on the boundary of a cell.
        dimension: d.
        tolerance: The bound on the estimated error (∫ (f − approximation)² dx)^(1/2) over the box. It is absolute.
        degree: The total degree of the polynomials, 2 by default.
        index_set: Their exponents (m, d), in place of `degree`.
        box: The lower and the upper corner, each a number or (d,).

    Returns:
        An `Approximation`.

    Raises:
        SampletError: For an argument out of range, or values of `f` that are not finite.
        AccuracyWarning: As a warning, if refinement stops short of the tolerance: at 2^21 cells, 2^28 values
            of `f`, 120 halvings of a side, the free memory, or the resolution of double precision.

    Example:
        >>> root = samplet_cli.approximate(lambda x: np.sqrt(x[:, 0]), 1, tolerance=1e-8, degree=4)
        >>> root.error < 1e-8, round(root.integral(), 8)
        (True, 0.66666667)
    """
    indices = index_sets.choose(dimension, degree, index_set)
    corners, tolerance = checked_box(box, dimension), checked_number(tolerance, "tolerance", 1e-300)
    if not callable(f):
        raise SampletError("f must be a function from points (n, d) to values (n,)")
    scale = _root_volume(corners)
    if not 1e-300 < tolerance / max(scale, 1e-308) < 1e300:
        raise SampletError("the box is too large or too small for this tolerance; scale the coordinates")
    fitter = Fitter(f, indices, corners, tolerance / scale)
    allowed = tolerance / scale / fitter.unit
    cells, lower, obstacle = refine(fitter, _REFINED * allowed)
    details = _transform(cells, lower, indices)
    error = math.hypot(total(cells.errors[lower == 0]), fitter.rounding * np.linalg.norm(cells.coefficients[0]))
    cells, lower, error = _pruned(cells, lower, details, error, _PRUNED * allowed)
    error *= fitter.unit * scale
    if error > tolerance:
        warnings.warn(
            f"the error is still about {error:.1e} at {obstacle or 'the limits of double precision'}; "
            "raise the tolerance, or for a smooth function the degree",
            AccuracyWarning,
            stacklevel=2,
        )
    return Approximation(cells, lower, indices, fitter.unit, error)


def _root_volume(box: Floats) -> float:
    return math.prod(math.sqrt(2) * math.sqrt(high / 2 - low / 2) for low, high in box.T.tolist())


def _transform(cells: Cells, lower: Ints, indices: Ints) -> Floats:
    """Give each parent the projection of its leaves. Returns the squares of its wavelets, and of all from it down."""
    (size, dimension), squares = indices.shape, np.zeros((2, len(lower)))
    two_scale, parents = [alpert.uniform_filter(indices, axis) for axis in range(dimension)], np.flatnonzero(lower)
    parents = parents[np.argsort(-cells.depths[parents], kind="stable")]
    for layer in np.split(parents, np.flatnonzero(np.diff(cells.depths[parents])) + 1) if len(parents) else []:
        children = lower[layer, None] + np.arange(2)
        both = cells.coefficients[children].reshape(len(layer), -1) @ two_scale[cells.depths[layer[0]] % dimension]
        cells.coefficients[layer], squares[0, layer] = both[:, :size], np.sum(both[:, size:] ** 2, axis=1)
        squares[1, layer] = squares[0, layer] + squares[1, children].sum(axis=1)
    return squares


def _pruned(cells: Cells, lower: Ints, details: Floats, error: float, allowed: float) -> tuple[Cells, Ints, float]:
    """Undo the cuts with the least below them. Children come before their parents in that order."""
    parents = np.flatnonzero(lower)[::-1]
    parents = parents[np.argsort(details[1, parents], kind="stable")]
    errors = np.hypot(error, np.sqrt(np.cumsum(np.append(0, details[0, parents]))))
    undone = int(np.count_nonzero(errors[1:] <= allowed))
    cut = parents[undone:]
    kept, children = np.sort(np.concatenate([[0], lower[cut], lower[cut] + 1])), np.zeros(len(lower), np.int64)
    children[cut] = np.searchsorted(kept, lower[cut])
    return cells.take(kept), children[kept], float(errors[undone])
