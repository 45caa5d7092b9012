"""Evaluating piecewise polynomials, on an adaptive tree or on the dyadic one."""

import numpy as np

from ..arrays import Floats, Ints, slices
from ..compiled.evaluation import GROUP, Polynomials, descend, localise, locate_dyadic, sum_polynomials
from . import recurrences
from .recurrences import Recurrence

_BATCH = 2**12  # points whose cells and coordinates stay in the cache between two loops


def polynomials_of(indices: Ints, axes: list[Recurrence] | None = None) -> Polynomials:
    """Describe the products of the axes' polynomials for the compiled loops. By default they are Legendre's."""
    axes = axes or [recurrences.uniform(1, int(indices.max()) + 1)] * indices.shape[1]
    numbers = {tuple(index): number for number, index in enumerate(indices.tolist())}
    recipes = [(0, 0, 0)]  # the constant needs none
    for index in indices[1:].tolist():
        axis = int(np.flatnonzero(index)[-1])
        without_axis = (*index[:axis], 0, *index[axis + 1 :])
        recipes.append((numbers[without_axis], axis, index[axis]))
    a = np.ascontiguousarray([axis.a for axis in axes])
    b = np.ascontiguousarray([axis.b for axis in axes])
    return Polynomials(a, b, np.array(recipes))


def leaves_of(points: Floats, lower: Ints, cuts: Floats) -> Ints:
    """Find each point's leaf, in a tree whose cells have these lower children, or 0, and are cut at these places."""
    cells = np.empty(len(points), np.int64)
    descend(np.ascontiguousarray(points), lower, cuts, cells)
    return cells


def on_boxes(polynomials: Polynomials, coefficients: Floats, boxes: Floats, cells: Ints, points: Floats) -> Floats:
    """Evaluate at each point the polynomial of its given cell, which is zero outside that cell's box."""
    points = np.ascontiguousarray(points)
    values = np.empty(len(points))
    inside = np.empty(len(points), bool)
    scratch = _scratch(polynomials)
    no_positions = np.empty((points.shape[1], 0), np.int64)
    for batch in slices(len(points), _BATCH):
        local = np.empty(points[batch].shape[::-1])
        localise(points[batch], boxes, cells[batch], local, inside[batch])
        sum_polynomials(
            polynomials, coefficients, cells[batch], no_positions, local, *scratch, values[batch], values[:0]
        )
    values[~inside] = 0
    return values


def on_dyadic_leaves(
    polynomials: Polynomials, coefficients: Floats, level: int, unit: Floats, *, with_squares: bool
) -> tuple[Floats, Ints, Floats]:
    """Evaluate at points of the unit cube.

    Return the values, the leaves and, if asked, the sums of squared polynomials.
    """
    unit = np.ascontiguousarray(unit)
    values = np.empty(len(unit))
    leaves = np.empty(len(unit), np.int64)
    squares = np.empty(len(unit) if with_squares else 0)
    scratch = _scratch(polynomials)
    for batch in slices(len(unit), _BATCH):
        local = np.empty(unit[batch].shape[::-1])
        positions = np.empty(local.shape, np.int64)
        locate_dyadic(unit[batch], level, leaves[batch], positions, local)
        sum_polynomials(
            polynomials, coefficients, leaves[batch], positions, local, *scratch, values[batch], squares[batch]
        )
    return values, leaves, squares


def _scratch(polynomials: Polynomials) -> tuple[Floats, Floats]:
    dimension, _, count = polynomials.a.shape
    return np.zeros((dimension, count, GROUP)), np.zeros((len(polynomials.recipes), GROUP))
