import itertools

import numpy as np
import pytest
from definitions import gauss_grid, monomials, scaling_filters
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from samplet_cli import AccuracyWarning, Beta, MultiwaveletBasis, SampletError, TruncatedNormal, total_degree


@st.composite
def bases(draw):
    """On the downward closure of a few random indices."""
    dimension = draw(st.integers(1, 3))
    index = st.tuples(*[st.integers(0, {1: 9, 2: 3, 3: 2}[dimension])] * dimension)
    corners = draw(st.lists(index, min_size=1, max_size=3))
    closure = {below for corner in corners for below in itertools.product(*(range(k + 1) for k in corner))}
    return MultiwaveletBasis(dimension, 1 if dimension == 3 else 2, index_set=sorted(closure))


def rule(basis):
    return gauss_grid(basis.dimension, 2**basis.level, basis.index_set.max() + 2)


def all_functions(basis, points):
    return np.hstack(
        [basis.scaling_functions(0, points), *(basis.wavelets(c, points) for c in range(len(basis.filters)))]
    )


def close(found, expected, tolerance=1e-12):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


@given(bases())
def test_orthonormality_and_vanishing_moments(basis):
    points, weights = rule(basis)
    values = all_functions(basis, points)
    close(values.T * weights @ values, np.eye(len(basis)))
    close(values[:, len(basis.index_set) :].T * weights @ monomials(points, basis.index_set), 0)


@given(bases())
def test_each_wavelet_is_even_or_odd_about_its_cut(basis):
    points = np.random.default_rng(0).random((40, basis.dimension))
    for axis in range(basis.dimension):
        cluster, mirrored = 2**axis - 1, points.copy()
        mirrored[:, axis] = 1 - points[:, axis]
        others = np.delete(basis.index_set, axis, axis=1)
        orders = (others[:, None] == others).all(axis=2).sum(axis=1)
        parity = (-1) ** (orders + basis.index_set[:, axis])
        close(basis.wavelets(cluster, mirrored), parity * basis.wavelets(cluster, points))


@given(bases())
def test_every_scale_has_the_same_wavelets(basis):
    finer = MultiwaveletBasis(basis.dimension, 2, index_set=basis.index_set)
    points, last = (
        np.random.default_rng(0).integers(0, 999, (40, basis.dimension)) / 1024,
        2 ** (basis.dimension + 1) - 2,
    )
    close(finer.wavelets(last, (1 + points) / 2) / 2 ** (basis.dimension / 2), basis.wavelets(0, points))


@given(bases())
def test_scaling_filters_are_the_definitions_and_block_triangular(basis):
    size, (points, weights) = len(basis.index_set), rule(basis)
    close(basis.filters[..., :size], scaling_filters(points, basis.index_set, basis.level, weights))
    close(np.tril(basis.filters[..., :size].reshape(-1, size, size), -1), 0)


@given(bases())
def test_perfect_reconstruction(basis):
    generator = np.random.default_rng(0)
    coefficients = generator.standard_normal(len(basis)) / np.sqrt(len(basis))
    points, on_leaves = generator.random((30, basis.dimension)), basis.inverse(coefficients)
    close(basis.transform(on_leaves), coefficients)
    close(basis.evaluate(on_leaves, points), all_functions(basis, points) @ coefficients)
    close(basis.project(lambda x: basis.evaluate(on_leaves, x)), on_leaves)


def test_any_box_and_zero_outside_it():
    basis = MultiwaveletBasis(2, 2, measure=Beta(0.5, 3), box=([-2, 10], [6, 11]))
    on_leaves = basis.project(lambda x: x[:, 0] * (x[:, 1] - 10))
    close(basis.evaluate(on_leaves, [[1, 10.5], [6, 11], [6.1, 10.5]]), [0.5, 6, 0])
    close(basis.transform(on_leaves)[6:], 0)
    assert basis.cluster_box(5).tolist() == [[2, 10], [6, 10.5]]


@pytest.mark.parametrize(("a", "b"), [(2, 2), (0.5, 0.5), (0.05, 3.7), (12.5, 0.3), (0.4, 1)])
@pytest.mark.parametrize("level", [0, 1, 6])
def test_beta_measures_give_jacobis_polynomials_and_the_right_masses(a, b, level):
    basis, x, n = MultiwaveletBasis(1, level, degree=4, measure=Beta(a, b)), np.linspace(0.4, 1, 9), np.arange(1, 5)
    logs = special.gammaln([n + a, n + b, n + 1, n + a + b - 1]).T @ [1, 1, -1, -1] - special.betaln(a, b)
    jacobi = special.eval_jacobi(n, b - 1, a - 1, 2 * x[:, None] - 1) / np.sqrt(np.exp(logs) / (2 * n + a + b - 1))
    np.testing.assert_allclose(basis.scaling_functions(0, x)[:, 1:], jacobi, rtol=1e-10, atol=1e-10)
    close(basis.project(lambda x: 1)[:, 0] ** 2, np.diff(special.betainc(a, b, np.linspace(0, 1, 2**level + 1))))


def test_filters_at_a_singularity():
    """With x = t², the density x^(-1/2) is uniform in t, where a Gauss rule is exact."""
    basis = MultiwaveletBasis(1, 2, degree=3, measure=Beta(0.5, 1))
    points, weights = gauss_grid(1, 1, 8)
    cuts = np.sqrt(np.linspace(0, 1, 5))
    nodes = (cuts[:-1, None] + np.diff(cuts)[:, None] * points.T).reshape(-1, 1)
    close(
        basis.filters[..., :4], scaling_filters(nodes**2, basis.index_set, 2, np.outer(np.diff(cuts), weights).ravel())
    )


@pytest.mark.parametrize(
    ("measure", "density"),
    [
        (TruncatedNormal([0.3, 0.6], 0.2), lambda x: np.exp(-((x - [0.3, 0.6]) ** 2).sum(axis=1) / 0.08)),
        (None, lambda x: 2 + np.sin(5 * x[:, 0] * x[:, 1])),
    ],
)
def test_smooth_densities_against_a_fine_rule(measure, density):
    basis, (points, weights) = MultiwaveletBasis(2, 2, measure=measure or density), gauss_grid(2, 4, 20)
    close(basis.filters[..., :6], scaling_filters(points, total_degree(2, 2), 2, weights * density(points)))
    assert basis.quadrature_error < 1e-10


def test_an_l_shaped_domain():
    def inside(x):
        return x.min(axis=1) < 0.5

    basis, (points, weights) = MultiwaveletBasis(2, 2, measure=inside), gauss_grid(2, 4, 4)
    values, weights = all_functions(basis, points), weights * inside(points) / 0.75
    assert basis.active.sum() == 12 * 6
    close(values.T * weights @ values, np.diag(basis.active))
    close(values[:, 6:].T * weights @ monomials(points, basis.index_set), 0)
    on_leaves = basis.project(lambda x: np.where(inside(x), x[:, 0] * x[:, 1], np.nan))
    close(basis.evaluate(basis.inverse(basis.transform(on_leaves)), points), inside(points) * points.prod(axis=1))


def test_a_rough_density_says_so():
    with pytest.warns(AccuracyWarning, match="may be off by"):
        basis = MultiwaveletBasis(1, 1, measure=lambda x: 1 + (x[:, 0] < 0.3))
    assert basis.quadrature_error > 1e-10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": lambda x: x[:, 0] - 0.5}, "negative"),
        ({"measure": lambda x: 0}, "zero at every"),
        ({"measure": lambda x: x}, "shape"),
        ({"measure": Beta([1, 2, 3], 1)}, "one per axis"),
        ({"measure": TruncatedNormal(0.1, 0.005)}, "of the mass"),
        ({"box": (1, 0)}, "lower < upper"),
        ({"degree": 1, "index_set": [[0, 0]]}, "one of them"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(SampletError, match=message):
        MultiwaveletBasis(2, 1, **options)
