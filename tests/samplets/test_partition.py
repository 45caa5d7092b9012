"""Pruned trees against least squares on their cells."""

import numpy as np
import pytest
from sites import AWKWARD

from samplet_cli import SampletBasis, SampletError


def squared_residual(points, values, indices):
    centred = points - points[0]
    scaled = centred / np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), 1)
    monomials = np.prod(scaled[:, None, :] ** indices, axis=2)
    return np.sum((values - monomials @ np.linalg.lstsq(monomials, values, rcond=1e-13)[0]) ** 2)


def check(points, values, tolerance, **options):
    basis = SampletBasis(points, **options)
    cells = basis.partition(basis.transform(values), tolerance=tolerance)
    assert np.array_equal(np.unique(cells), np.arange(cells.max() + 1))
    squares = sum(squared_residual(points[cells == c], values[cells == c], basis.index_set) for c in np.unique(cells))
    assert np.sqrt(squares) <= tolerance * np.linalg.norm(values)
    return cells


@pytest.mark.parametrize("options", [{}, {"degree": 0}, {"tree": "dyadic"}, {"tree": "dyadic", "level": 6}])
@pytest.mark.parametrize("tolerance", [1e-1, 1e-3, 1e-7])
def test_one_polynomial_a_cell_meets_the_tolerance(options, tolerance):
    points = np.random.default_rng(0).random((2000, 2))
    check(points, np.sqrt(np.abs(np.hypot(*points.T) - 0.6)), tolerance, **options)


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_sites(name):
    points = np.asarray(AWKWARD[name], float) / (4 if name == "huge" else 1)  # or least squares overflow
    check(points, np.sin(np.arange(len(points)) / 40) + 2, 0.02)


def test_a_polynomial_is_one_cell_and_a_jump_costs_a_cell_a_level():
    x = np.linspace(0, 1, 4096)[:, None]
    assert check(x, 1 + x[:, 0] ** 2, 1e-12).max() == 0
    assert check(x, 1.0 * (x[:, 0] > 1 / 3), 1e-12).max() <= 12


def test_the_pruning_is_near_the_best_one():
    x = np.linspace(0, 1, 1024)[:, None]
    values, indices = np.abs(x[:, 0] - 0.3) ** 0.3 + np.sin(9 * x[:, 0] ** 3), np.arange(2)[:, None]

    def best(start, stop):
        """The least squared error with 1, 2, … cells, by dynamic programming."""
        errors = [squared_residual(x[start:stop], values[start:stop], indices)]
        if stop - start > 4:
            left, right = best(start, (start + stop) // 2), best((start + stop) // 2, stop)
            sums = np.fliplr(np.add.outer(left, right))
            errors += [sums.diagonal(k).min() for k in range(len(right) - 1, -len(left), -1)]
        return np.array(errors)

    errors = best(0, 1024)
    for tolerance in (3e-2, 3e-3, 1e-3):
        fewest = 1 + np.argmax(errors <= tolerance**2 * values @ values)
        assert fewest <= check(x, values, tolerance, degree=1).max() + 1 <= 1.25 * fewest


def test_one_column_at_a_time():
    with pytest.raises(SampletError, match="one column"):
        SampletBasis(np.arange(9.0)).partition(np.ones((9, 2)), tolerance=0.1)
