"""A measure cell by cell: the masses, and the inverse distribution function inside each as piecewise polynomials.

A piece is halved until it is within ACCURACY of the exact quantile of a probability within ACCURACY / 10.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from ..arrays import Floats, Ints
from ..compiled.by_leaf import GUIDE, TERMS, Quantiles
from ..construction.measures import Measure, TruncatedNormal, Uniform
from ..errors import SampletError

ACCURACY = 1e-13  # in the unit cube; times std / 10 for a normal measure wider than that
_MAX_HALVINGS = 48
_MAX_PIECES = 20_000  # more than one a cell
_NODES, _CHECKS = chebyshev.chebpts1(TERMS), chebyshev.chebpts2(TERMS + 1)


@lru_cache(maxsize=4)
def tables(axes: tuple[Measure, ...], level: int) -> Quantiles:
    if isinstance(axes[0], Uniform):
        return Quantiles(np.empty((0, 0), np.int64), np.empty((0, 0), np.int64), np.empty((0, 0)))
    entries, guides, pieces = {}, [], [np.empty((0, 3 + TERMS))]
    for measure in dict.fromkeys(axes):
        (cells, rows), before = _fit(measure, level), sum(map(len, pieces))
        starts = np.searchsorted(cells, np.arange(2**level + 1))
        entries[measure] = before + starts[:-1]
        for cell in np.flatnonzero(np.diff(starts) > 1):
            ends = rows[starts[cell] : starts[cell + 1], 0]
            guides.append(before + starts[cell] + np.searchsorted(ends, np.linspace(-2, 2, GUIDE + 1)[:-1], "right"))
            entries[measure][cell] = -len(guides)
        pieces.append(rows)
    return Quantiles(
        np.array([entries[m] for m in axes]), np.array(guides, np.int64).reshape(-1, GUIDE), np.vstack(pieces)
    )


@lru_cache(maxsize=32)
def masses(measure: Measure, level: int) -> Floats:
    """Of the cells of one axis."""
    if isinstance(measure, Uniform):
        return np.full(2**level, 0.5**level)
    logs = _tails(measure, level)[2]
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def _tails(measure: Measure, level: int) -> tuple[Floats, Floats, Floats]:
    """The logarithms of the mass below each cell, above it, and in it. The smaller tail keeps more digits."""
    cuts = np.linspace(0, 1, 2**level + 1)
    below, above = measure.log_tail(cuts, False), measure.log_tail(cuts, True)
    lower_is_smaller = below[1:] < above[:-1]
    outer, inner = np.where(lower_is_smaller, below[1:], above[:-1]), np.where(lower_is_smaller, below[:-1], above[1:])
    return below[:-1], above[1:], outer + np.log(-np.expm1(inner - outer))


def _fit(measure: Measure, level: int) -> tuple[Ints, Floats]:
    """The cell of each piece, and its row of the table, both in order."""
    side, tails, found = 2**level, _tails(measure, level), []
    accuracy = ACCURACY * (max(np.max(measure.std) / 10, 1) if isinstance(measure, TruncatedNormal) else 1)

    def exact(cells: Ints, u: Floats) -> Floats:
        below, above, inside = (logs[cells, None] for logs in tails)
        with np.errstate(divide="ignore"):
            lower, upper = np.logaddexp(below, inside + np.log(u)), np.logaddexp(above, inside + np.log1p(-u))
        x, from_above = np.empty(u.shape), upper < lower
        x[from_above] = measure.from_log_tail(upper[from_above], True)
        x[~from_above] = measure.from_log_tail(lower[~from_above], False)
        return 4 * np.clip(x * side - cells[:, None], 0, 1) - 2

    cells, centres = np.arange(side), np.full(side, 0.5)
    for halvings in range(_MAX_HALVINGS + 1):
        half = 0.5 ** (halvings + 1)
        at_nodes, at_checks = (exact(cells, centres[:, None] + half * t) for t in (_NODES, _CHECKS))
        if not np.isfinite(at_nodes + at_checks[:, 1:]).all() or len(cells) > _MAX_PIECES + side:
            raise SampletError("the measure's inverse distribution function failed; use milder parameters")
        coefficients = np.linalg.solve(polynomial.polyvander(_NODES, TERMS - 1), at_nodes.T).T
        errors = np.abs(polynomial.polyval(_CHECKS, coefficients.T) - at_checks).max(axis=1)
        slopes = (np.diff(at_checks) / np.diff(_CHECKS)).min(axis=1) / half
        good = (errors <= (4 * side * accuracy + slopes * ACCURACY / 10) / 2) | (halvings == _MAX_HALVINGS)
        if halvings == _MAX_HALVINGS:  # too improbable to matter, but it must stay inside the cell
            coefficients[:, 0], coefficients[:, 1:] = at_nodes[:, TERMS // 2], 0
        head = [cells, 4 * (centres + half) - 2, 4 * centres - 2, np.full(len(cells), 1 / (4 * half))]
        found.append(np.column_stack([*head, coefficients[:, ::-1]])[good])
        cells, centres = np.repeat(cells[~good], 2), (centres[~good, None] + [-half / 2, half / 2]).ravel()
        if not len(cells):
            break
    rows = np.vstack(found)
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    return rows[:, 0].astype(np.int64), rows[:, 1:]
