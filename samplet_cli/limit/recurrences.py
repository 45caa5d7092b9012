"""The orthonormal polynomials of a measure on the cells of one axis, by their three-term recurrences.

Unlike an expansion in Legendre's polynomials, these stay well conditioned however steep the density.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..arrays import Array, Floats, Ints
from ..construction import legendre
from ..construction.measures import Measure, Uniform
from . import quadrature

_SETTLED = 2e-14
_NOISY = 1e-9  # below this, a change that has stopped falling is rounding
_SPARE_NODES = 12
_MAX_NODES = 2**21  # on one cell, and in one batch


class Recurrence(NamedTuple):
    """x p_k = b_(k+1) p_(k+1) + a_k p_k + b_k p_(k-1), for each cell scaled to [-1, 1] and to mass 1."""

    log_masses: Floats  # (cells,)
    a: Floats  # (cells, n)
    b: Floats  # (cells, n), with b_0 = 0

    def values(self, cells: Ints | slice, x: Floats, count: int) -> Floats:
        """p_0, …, p_(count - 1) of these cells at x (cells, q), shape (cells, q, count)."""
        a, b, values = self.a[cells].T[..., None], self.b[cells].T[..., None], np.ones((count, *x.shape))
        for k in range(count - 1):
            values[k + 1] = ((x - a[k]) * values[k] - b[k] * values[k - 1]) / b[k + 1]
        return values.transpose(1, 2, 0)

    def gauss(self) -> quadrature.Rule:
        """Each cell's own Gauss rule.

        Small weights come from the polynomials, so they keep their digits. Large ones come from the
        eigenvectors, since at a singular end the polynomials magnify the rounding of the nodes.
        """
        count, nodes = self.a.shape[1], np.empty(self.a.shape)
        k, weights, step = np.arange(count), np.empty(self.a.shape), max(_MAX_NODES // count**2, 1)
        for cells in (slice(first, first + step) for first in range(0, len(nodes), step)):
            jacobi = np.zeros((len(nodes[cells]), count, count))
            jacobi[:, k, k], jacobi[:, k[1:], k[:-1]] = self.a[cells], self.b[cells, 1:]
            nodes[cells], vectors = np.linalg.eigh(jacobi)
            small = np.hypot.reduce(self.values(cells, nodes[cells], count), axis=2) ** -2
            weights[cells] = np.where(small < 1e-3, small, vectors[:, 0] ** 2)
        return quadrature.Rule(nodes, weights)

    def parents(self) -> "tuple[Recurrence, Floats]":
        """The recurrences one level up, and their polynomials in the children's, (parents, 2, n, n).

        Multiplying by x acts on a child's coefficients by its Jacobi matrix. So this is Lanczos'
        process, which is the QR of the coarsening step without the ill-conditioned moments.
        """
        count = self.a.shape[1]
        centres = (self.a.reshape(-1, 2, count) + np.array([[-1], [1]])) / 2
        steps, pairs = self.b.reshape(-1, 2, count)[..., 1:] / 2, self.log_masses.reshape(-1, 2)
        log_masses, (a, b) = np.logaddexp(*pairs.T), np.zeros((2, len(pairs), count))
        basis = np.zeros((len(pairs), 2, count, count))
        shares = np.exp((pairs - pairs.max(axis=1, keepdims=True)) / 2)
        basis[..., 0, 0] = shares / np.linalg.norm(shares, axis=1, keepdims=True)
        for k in range(count):
            vector = centres * basis[..., k]
            vector[..., 1:] += steps * basis[..., :-1, k]
            vector[..., :-1] += steps * basis[..., 1:, k]
            a[:, k] = np.sum(vector * basis[..., k], axis=(1, 2))
            if k + 1 < count:
                for _ in range(2):
                    vector -= np.einsum("pcij,pj->pci", basis, np.einsum("pcij,pci->pj", basis, vector))
                b[:, k + 1] = np.linalg.norm(vector, axis=(1, 2))
                basis[..., k + 1] = vector / b[:, k + 1, None, None]
        return Recurrence(log_masses, a, b), basis


def on_cells(measure: Measure, axis: int, cells: int, count: int) -> tuple[Recurrence, float]:
    """`count` polynomials on each of so many equal cells, and what the last refinement changed in them."""
    if isinstance(measure, Uniform):
        steps = legendre.recurrence(count)[:count]
        a, b = (np.broadcast_to(row, (cells, count)) for row in (0 * steps, steps))
        return Recurrence(np.broadcast_to(-np.log(cells), cells), a, b), 0.0
    order, panels, unsettled = count + _SPARE_NODES, 1, np.arange(cells)
    table, changes = _stieltjes(measure, axis, cells, unsettled, count, panels), np.full(cells, np.inf)
    while len(unsettled) and 2 * panels * order <= _MAX_NODES:
        panels *= 2
        coarse, fine = table[unsettled], _stieltjes(measure, axis, cells, unsettled, count, panels)
        widths = np.ones(fine.shape)  # a and b matter beside the width of the measure, which b shows
        widths[:, 1:] = fine[:, count + 2 :].min(axis=1, keepdims=True, initial=1)
        with np.errstate(all="ignore"):  # a rule that misses the peak gives NaN
            change = np.nan_to_num(np.abs((fine - coarse) / widths).max(axis=1), nan=np.inf, posinf=np.inf)
        noise = _NOISY + 1e-15 * np.abs(fine[:, 0])
        settled = (change < _SETTLED) | ((change < noise) & (change > changes[unsettled] / 4))
        table[unsettled], changes[unsettled] = fine, change
        unsettled = unsettled[~settled]
    log_masses = table[:, 0] - table[:, 0].max()
    return Recurrence(log_masses - logsumexp(log_masses), table[:, 1 : count + 1], table[:, -count:]), changes.max()


def gauss_rule(measure: Measure, axis: int, level: int, order: int, panels: int) -> quadrature.Rule:
    """On each of a cell's panels, the Gauss rule of the measure itself."""
    if isinstance(measure, Uniform):
        return quadrature.uniform_rule(level, order, panels)
    recurrence = on_cells(measure, axis, 2**level * panels, order)[0]
    nodes, weights = (array.reshape(2**level, panels, order) for array in recurrence.gauss())
    logs = recurrence.log_masses.reshape(2**level, panels, 1)
    weights = (weights * np.exp(logs - logs.max(axis=1, keepdims=True))).reshape(2**level, -1)
    nodes = (nodes + 2 * np.arange(panels)[:, None] + 1 - panels) / panels
    return quadrature.Rule(nodes.reshape(2**level, -1), weights / weights.sum(axis=1, keepdims=True))


def _stieltjes(measure: Measure, axis: int, cells: int, chosen: Array, count: int, panels: int) -> Floats:
    """A row for each chosen cell: its log mass, then a, then b, from a composite rule."""
    order, rows = count + _SPARE_NODES, []
    for batch in np.array_split(chosen, -(-len(chosen) * order * panels // _MAX_NODES)):
        x, logs = quadrature.composite_rule(measure, axis, cells, batch, order, panels)
        peaks, (a, b) = logs.max(axis=1, keepdims=True), np.zeros((2, count + 1, len(batch), 1))
        vector = np.exp((logs - peaks) / 2)
        norms = np.linalg.norm(vector, axis=1, keepdims=True)
        before, vector = 0 * vector, vector / norms
        with np.errstate(all="ignore"):
            for k in range(count):
                following = x * vector - b[k] * before
                a[k] = np.sum(following * vector, axis=1, keepdims=True)
                following -= a[k] * vector
                b[k + 1] = np.linalg.norm(following, axis=1, keepdims=True)
                before, vector = vector, following / b[k + 1]
        rows.append(np.hstack([peaks + 2 * np.log(norms), *a[:-1], *b[:-1]]))
    return np.vstack(rows)
