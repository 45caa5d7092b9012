"""Halving the cells of a box wherever polynomials don't fit a function yet."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import EPSILON, Array, Floats, Function, Ints, in_unit_cube, magnitude, values_of
from ..construction import legendre
from ..errors import SampletError
from ..system import machine
from . import quadrature

MAX_CELLS = 2**21
MAX_VALUES = 2**28  # of the function
MAX_HALVINGS = 120  # of one side
_FIRST_VALUES = 2**15  # the first look at the function is uniform, and takes up to so many
_BATCH = 2**17
_DISTRUST = 1.5  # the factor on the residual at the Gauss nodes
_WORST = 4.0  # the further factor on the largest error; a single cusp can hide between nodes, but many average out


class Cells(NamedTuple):
    """Coefficients and errors are for the box scaled to volume 1, and in the unit of the `Fitter`."""

    boxes: Floats  # (n, 2, d)
    depths: Ints
    coefficients: Floats  # (n, m)
    errors: Floats
    witnesses: Floats  # (n, d + 1): the node that is fitted worst, and the function there

    def take(self, chosen: Array) -> "Cells":
        return Cells._make(array[chosen] for array in self)


def joined(parts: list[Cells]) -> Cells:
    return Cells(*map(np.concatenate, zip(*parts, strict=True)))


def total(errors: Floats) -> float:
    return math.hypot(np.hypot.reduce(errors, initial=0), _WORST * errors.max(initial=0))


def halves(boxes: Floats, depths: Ints) -> Floats:
    """The lower and the upper child of each box in turn. The axes take turns."""
    rows, axes, children = 2 * np.arange(len(boxes)), depths % boxes.shape[2], np.repeat(boxes, 2, axis=0)
    children[rows, 1, axes] = children[rows + 1, 0, axes] = (children[rows, :, axes] / 2).sum(axis=1)
    return children


def polynomials_at(points: Floats, boxes: Floats, indices: Ints, coefficients: Floats) -> tuple[Floats, Array]:
    """Each point's own polynomial on its own box, and whether the point lies in that."""
    unit, inside = in_unit_cube(points, boxes.transpose(1, 0, 2))
    return np.sum(legendre.vandermonde(2 * unit - 1, indices) * coefficients, axis=1), inside


class Fitter:
    """Projects by a Gauss rule, and judges the fit in three ways.

    These are the residual at the Gauss nodes; that at Lobatto's, which look at a cell's edges; and that at
    the parent's worst node, so that a feature once seen is not lost. No node lies on a cut.
    """

    def __init__(self, function: Function, indices: Ints, box: Floats, tolerance: float) -> None:
        self.function, self.indices, self.box, self.dimension = function, indices, box, indices.shape[1]
        self.order = int(indices.max() + 3) // 2 * 2 + 4 * (self.dimension == 1)  # on a line, spare nodes are cheap
        quadrature.check_size(self.order, self.dimension)
        self.cost, self._sliver = 2 * self.order**self.dimension, 2.0**-20
        self.first_boxes = [box[None]]
        for depth in range(max(_FIRST_VALUES // self.cost, 1).bit_length() - 1):
            self.first_boxes.append(halves(self.first_boxes[-1], np.full(2**depth, depth)))
        if np.any(
            np.diff(self.first_boxes[-1][:1] / 2, axis=1) <= 4 * self.order**2 * np.spacing(np.abs(box).max(axis=0))
        ):
            raise SampletError("the box is too narrow for its distance from the origin; shift the coordinates")
        first = values_of(function, self._nodes(self.first_boxes[-1], self._rules[0].nodes), "the function")
        self.unit = magnitude(np.append(first, tolerance))
        self._sliver = (tolerance / self.unit) ** 2 / 1000  # the share of the box beside a cut that can't matter

    def fit(self, boxes: Floats, depths: Ints, witnesses: Floats | None = None) -> Cells:
        step = max(_BATCH // self.cost, 1)
        batches = (slice(first, first + step) for first in range(0, len(boxes), step))
        with np.errstate(over="ignore", invalid="ignore"):
            cells = joined(
                [self._fit(boxes[b], depths[b], None if witnesses is None else witnesses[b]) for b in batches]
            )
        if not np.isfinite(cells.errors).all():
            raise SampletError("the square of the function overflows; it is too singular to approximate in L²")
        return cells

    def can_halve(self, cells: Cells) -> Array:
        """Not where the error is mere rounding, or the children's nodes would run together."""
        sides = cells.boxes[np.arange(len(cells.boxes)), :, cells.depths % self.dimension]
        is_wide = sides[:, 1] / 2 - sides[:, 0] / 2 > 4 * self.order**2 * np.spacing(np.abs(sides).max(axis=1))
        is_shallow = cells.depths < min(MAX_HALVINGS * self.dimension, 960)
        return np.asarray(
            is_wide & is_shallow & (cells.errors > self.rounding * np.abs(cells.coefficients).max(axis=1))
        )

    @property
    def rounding(self) -> float:
        return 4 * EPSILON * self.order * math.sqrt(len(self.indices))

    @cached_property
    def _rules(self) -> list[quadrature.Rule]:
        nodes, weights = quadrature.gauss_jacobi(self.order, 0, 0)
        inner = quadrature.gauss_jacobi(self.order - 2, 1, 1)[0] if self.order > 2 else np.empty(0)
        edged = np.array([-1, *inner, 1])
        shares = legendre.univariate(edged, self.order - 1)[:, -1] ** -2
        return [quadrature.Rule(nodes, weights / weights.sum()), quadrature.Rule(edged, shares / shares.sum())]

    def _nodes(self, boxes: Floats, nodes: Floats) -> Floats:
        centres, radii = boxes[:, 0] / 2 + boxes[:, 1] / 2, boxes[:, 1] / 2 - boxes[:, 0] / 2
        margins = np.minimum(self._sliver * (self.box[1] / 2 - self.box[0] / 2), radii * 2.0**-20)
        margins = np.maximum(margins[:, None], np.spacing(np.abs(boxes)))
        low, high = boxes[:, 0] + margins[:, 0], boxes[:, 1] - margins[:, 1]
        sides = np.clip(centres[..., None] + radii[..., None] * nodes, low[..., None], high[..., None])
        return quadrature.tensor_grid(list(sides.transpose(1, 0, 2)))

    def _fit(self, boxes: Floats, depths: Ints, witnesses: Floats | None) -> Cells:
        count, rows = int(self.indices.max()) + 1, np.arange(len(boxes))
        points = np.concatenate([self._nodes(boxes, rule.nodes) for rule in self._rules], axis=1)
        values = values_of(self.function, points, "the function") / self.unit
        tables = [legendre.univariate(rule.nodes, count - 1) for rule in self._rules]
        moments = quadrature.contract(
            values[:, : self.cost // 2], [tables[0] * self._rules[0].weights[:, None]] * self.dimension
        )
        places, tensors = np.ravel_multi_index(tuple(self.indices.T), [count] * self.dimension), np.zeros(moments.shape)
        tensors[:, places] = coefficients = moments[:, places]
        residuals = np.abs(values - np.hstack([quadrature.contract(tensors, [t.T] * self.dimension) for t in tables]))
        weights = np.vstack([quadrature.tensor_weights([rule.weights[None]] * self.dimension) for rule in self._rules])
        squares = np.sum(residuals.reshape(len(boxes), 2, -1) ** 2 * weights, axis=2) * [_DISTRUST**2, 1]
        errors, worst = np.sqrt(squares.max(axis=1)), residuals.argmax(axis=1)
        found = np.column_stack([points[rows, worst], values[rows, worst]])
        if witnesses is not None:
            fitted, inside = polynomials_at(witnesses[:, :-1], boxes, self.indices, coefficients)
            misses = np.abs(witnesses[:, -1] - fitted) * inside
            errors = np.maximum(errors, misses * math.sqrt(weights.min()))
            found = np.where((misses > residuals[rows, worst])[:, None], witnesses, found)
        roots = 2.0 ** (-depths / 2)
        return Cells(boxes, depths, coefficients * roots[:, None], errors * roots, found)


def refine(fitter: Fitter, aim: float) -> tuple[Cells, Ints, str]:
    """All cells, parents first; each one's lower child, or 0; and the limit that was met, if the aim was not."""
    depths = [np.full(len(boxes), depth) for depth, boxes in enumerate(fitter.first_boxes)]
    parts = [fitter.fit(np.concatenate(fitter.first_boxes), np.concatenate(depths))]
    count, cell_bytes = len(parts[0].depths), 40 * (len(fitter.indices) + 3 * fitter.dimension + 4)
    most = min(MAX_CELLS, MAX_VALUES // fitter.cost, int(machine.free() / cell_bytes))
    parents, numbers, obstacle = [np.arange(count // 2)], np.arange(count // 2, count), ""
    leaves, stuck = parts[0].take(numbers), 0.0
    while True:
        can = fitter.can_halve(leaves)
        stuck = math.hypot(stuck, total(leaves.errors[~can]))
        leaves, numbers, rest = leaves.take(can), numbers[can], total(leaves.errors[can])
        if math.hypot(rest, stuck) <= aim:
            break
        if rest <= stuck / 4:
            obstacle = f"the limits of double precision or of {MAX_HALVINGS} halvings of a side"
            break
        marked = np.flatnonzero(leaves.errors >= leaves.errors.max() / 2)
        marked = np.sort(marked[np.argsort(-leaves.errors[marked], kind="stable")[: max(most - count, 0) // 2]])
        if not len(marked):
            obstacle = f"the limit of {most:,} cells"
            break
        chosen, others = leaves.take(marked), np.delete(np.arange(len(numbers)), marked)
        twice = chosen.take(np.repeat(np.arange(len(marked)), 2))
        parts.append(fitter.fit(halves(chosen.boxes, chosen.depths), twice.depths + 1, twice.witnesses))
        parents.append(numbers[marked])
        leaves = joined([leaves.take(others), parts[-1]])
        numbers, count = np.append(numbers[others], count + np.arange(2 * len(marked))), count + 2 * len(marked)
    lower = np.zeros(count, np.int64)
    lower[np.concatenate(parents)] = np.arange(1, count, 2)
    return joined(parts), lower, obstacle
