"""The limit and its error estimate, against arithmetic of 300 digits."""

import warnings

import mpmath as mp
import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st

from samplet_cli import AccuracyWarning, Beta, MultiwaveletBasis, SampletError, TruncatedNormal, run


def moments(measure, low, high, count):
    """∫ x^k over a cell, up to a common factor."""
    if isinstance(measure, Beta):
        a, b = mp.mpf(measure.a), mp.mpf(measure.b)
        ends = [(x**a * (1 - x) ** b) for x in (low, high)]
        found = [mp.betainc(a, b, low, high) if high <= 0.5 else mp.betainc(b, a, 1 - high, 1 - low)]
        for k in range(count):
            found.append(((a + k) * found[k] + low**k * ends[0] - high**k * ends[1]) / (a + b + k))
        return found
    mean, std = mp.mpf(measure.mean), mp.mpf(measure.std)
    z = [(x - mean) / std / mp.sqrt(2) for x in (low, high)]
    found = [
        abs(mp.erfc(z[0] * mp.sign(sum(z) or 1)) - mp.erfc(z[1] * mp.sign(sum(z) or 1))) * std * mp.sqrt(mp.pi / 2)
    ]
    for k in range(count):
        ends = low**k * mp.exp(-(z[0] ** 2)) - high**k * mp.exp(-(z[1] ** 2))
        found.append(mean * found[k] + std**2 * (k * found[k - 1] + ends))
    return found


class Exact:
    """The orthonormal polynomials of one cluster, by Cholesky on its monomials."""

    def __init__(self, measure, box, size):
        total = moments(measure, mp.mpf(0), mp.mpf(1), 0)[0]
        self.moments = [moment / total for moment in moments(measure, *map(mp.mpf, box.ravel()), 2 * size)]
        self.gram = mp.matrix([[self.moments[i + j] for j in range(size)] for i in range(size)])
        self.rows = mp.cholesky(self.gram / self.moments[0]) ** -1 / mp.sqrt(self.moments[0])

    def values(self, x):
        return np.array(
            [(self.rows * mp.matrix([mp.mpf(t) ** k for k in range(self.rows.rows)])).T.tolist()[0] for t in x], float
        )


def floats(matrix):
    return np.array(matrix.tolist(), float)


def check_the_estimate(basis, measure):
    size, bound, leaves = len(basis.index_set), basis.quadrature_error, 2**basis.level
    with mp.workdps(300):
        exact = [Exact(measure, basis.cluster_box(c), size) for c in range(2 * leaves - 1)]
        for c, found in enumerate(basis.filters):
            expected = [floats(child.rows * child.gram * exact[c].rows.T) for child in exact[2 * c + 1 : 2 * c + 3]]
            assert np.abs(found[:, :size] - np.vstack(expected)).max() <= bound
            assert np.abs(found.T @ found - np.eye(2 * size)).max() <= bound
        projected = basis.project(lambda x: x[:, 0] ** size)  # one degree more than the space holds
        expected = np.hstack(
            [floats(leaf.rows * mp.matrix(leaf.moments[size : 2 * size])) for leaf in exact[-leaves:]]
        ).T
        assert np.linalg.norm(projected - expected) <= bound
        for c in range(leaves - 1, 2 * leaves - 1):
            x = np.linspace(*basis.cluster_box(c).ravel(), 9)[1:-1]
            values = exact[c].values(x)
            errors = np.abs(basis.scaling_functions(c, x) - values).max(axis=1)
            assert np.all(errors <= bound * np.hypot.reduce(values, axis=1))


def powers(low, high):
    return st.integers(10 * low, 10 * high).map(lambda tenths: 10 ** (tenths / 10))


MEASURES = st.builds(Beta, powers(-3, 3), powers(-3, 3)) | st.builds(TruncatedNormal, st.floats(-1, 2), powers(-3, 1))


@given(MEASURES, st.integers(0, 2), st.integers(0, 10))
@example(Beta(2, 200), 0, 10)
@example(TruncatedNormal(0.5, 0.01), 0, 10)
@example(Beta(50, 50), 1, 8)
@example(Beta(0.06, 0.02), 0, 0)
@example(Beta(0.005, 0.008), 0, 1)
@example(TruncatedNormal(0.3, 0.02), 3, 8)
def test_the_estimate_bounds_filters_projection_and_functions(measure, level, degree):
    try:
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            basis = MultiwaveletBasis(1, level, degree=degree, measure=measure)
    except SampletError as error:
        assume("of the mass" not in str(error))
        raise
    check_the_estimate(basis, measure)


@pytest.mark.parametrize(("a", "b", "degree"), [(2, 3, 6), (2, 30, 6), (2, 200, 10), (50, 50, 8)])
@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.filterwarnings("ignore::samplet_cli.AccuracyWarning")
def test_the_estimate_of_a_density_counts_its_leaves_conditioning(a, b, degree, level):
    basis = MultiwaveletBasis(1, level, degree=degree, measure=lambda x: x[:, 0] ** (a - 1) * (1 - x[:, 0]) ** (b - 1))
    assert basis.quadrature_error > 0.1 or check_the_estimate(basis, Beta(a, b)) is None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("measure", "level", "degree", "x"),
    [(Beta(2, 200), 0, 10, 0.01), (TruncatedNormal(0.5, 0.01), 0, 10, 0.5), (Beta(50, 50), 1, 8, 0.45)],
)
def test_steep_measures_reproduce_x_where_their_mass_is_and_warn_elsewhere(measure, level, degree, x):
    basis = MultiwaveletBasis(1, level, degree=degree, measure=measure)
    assert basis.quadrature_error < 1e-11
    on_leaves = basis.project(lambda points: points[:, 0])
    assert basis.evaluate(on_leaves, [x]) == pytest.approx(x, abs=1e-13)
    with pytest.warns(AccuracyWarning, match="little mass"):
        basis.evaluate(on_leaves, [1.0])


def test_completeness_never_rises_between_nested_spaces(samplet):
    steep = {"dimension": 1, "level": 3, "index_set.degree": 10, "measure": {"type": "beta", "a": 2, "b": 200}}
    result = run("completeness", overrides=steep)
    assert not result.table["smooth_error"].any()  # the true errors are below 1e-19
    assert any("rounding" in note for note in result.notes)
    rows = run("completeness", overrides=steep | {"index_set.degree": 2}, output="low").table
    assert np.diff(rows["smooth_error"]).max() < 1e-15 < rows["smooth_error"][0] - rows["smooth_error"][-1]
