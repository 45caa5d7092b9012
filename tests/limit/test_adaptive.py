"""Adaptive approximation against closed forms, and against its true error."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from samplet_cli import AccuracyWarning, SampletError, approximate, tensor_product
from samplet_cli.limit import refinement

pytestmark = pytest.mark.filterwarnings("error")


def true_error(found, f, feature):
    """In one dimension, by Gauss rules on the cells, cut further towards a point."""
    steps = 2.0 ** -np.arange(1, 70)
    towards = feature + np.outer([-1, 1], [0, *steps[steps > 1024 * np.spacing(feature)]]).ravel()
    edges = np.unique(np.concatenate([found.boxes.ravel(), towards.clip(found.boxes.min(), found.boxes.max())]))
    nodes, weights = np.polynomial.legendre.leggauss(20)
    x = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).reshape(-1, 1)
    return np.sqrt((f(x) - found(x)) ** 2 @ np.outer(np.diff(edges), weights / 2).ravel())


def cusp(c):
    return lambda x: np.sqrt(np.abs(x[:, 0] - c)), (c**1.5 + (1 - c) ** 1.5) / 1.5


def peak(c):
    return lambda x: np.exp(-(((x[:, 0] - c) / 1e-4) ** 2)), 1e-4 * np.sqrt(np.pi)


def jump(c):
    return lambda x: np.exp(x[:, 0]) * (x[:, 0] > c), np.e - np.exp(c)


@pytest.mark.parametrize("kind", [cusp, peak, jump])
@given(st.floats(0.01, 0.99), st.integers(1, 6), st.sampled_from([1e-3, 1e-5, 1e-6]))
@example(0.07720184345037819, 6, 1e-6)
def test_the_estimate_is_near_the_true_error_and_the_tolerance_holds(kind, c, degree, tolerance):
    f, integral = kind(c)
    found = approximate(f, 1, tolerance=tolerance, degree=degree)
    assert found.error <= tolerance
    assert true_error(found, f, c) <= min(tolerance, 1.3 * found.error)
    assert found.integral() == pytest.approx(integral, abs=tolerance)


def test_a_jump_costs_a_cell_a_level_far_beyond_the_uniform_tree():
    found = approximate(lambda x: x[:, 0] > 1 / 3, 1, tolerance=1e-6)
    assert np.diff(found.boxes, axis=1).min() < 2.0**-34
    assert len(found.boxes) <= 45


def test_a_jump_just_beside_a_cut_is_found():
    f, _ = jump(0.5 + 1e-9)
    assert true_error(approximate(f, 1, tolerance=1e-6), f, 0.5 + 1e-9) <= 1e-6


def test_a_singularity_on_the_boundary():
    found = approximate(lambda x: x[:, 0] ** -0.25, 1, tolerance=1e-6, degree=4)
    assert true_error(found, lambda x: x[:, 0] ** -0.25, 0) <= 1e-6
    assert found.integral() == pytest.approx(4 / 3, abs=1e-8)


def test_a_disc_in_a_box_of_its_own():
    def f(x):
        return np.hypot(x[:, 0] - 10, x[:, 1]) < 1

    found = approximate(f, 2, tolerance=0.05, box=([8, -1.5], [12, 1.5]))
    x = np.random.default_rng(0).random((10**6, 2)) * [4, 3] + [8, -1.5]
    assert 0.6 * found.error <= np.sqrt(12 * np.mean((f(x) - found(x)) ** 2)) <= found.error <= 0.05
    assert found.integral() == pytest.approx(np.pi, abs=2e-3)
    assert np.prod(np.diff(found.boxes, axis=1), axis=2).sum() == pytest.approx(12)
    assert found([[7, 0], [10, 0]]) == pytest.approx([0, 1])


def test_a_narrow_peak_in_three_dimensions():
    found = approximate(lambda x: np.exp(-np.sum((x - 0.3) ** 2, axis=1) / 0.02**2), 3, tolerance=1e-6, degree=4)
    assert found.integral() == pytest.approx((0.02 * np.sqrt(np.pi)) ** 3, rel=1e-6)


def test_a_polynomial_of_the_index_set_is_one_box():
    found = approximate(lambda x: (x[:, 0] * x[:, 1]) ** 2, 2, tolerance=1e-10, index_set=tensor_product(2, 2))
    assert found.boxes.tolist() == [[[0, 0], [1, 1]]]
    assert found([[0.5, 1.0]]) == pytest.approx([0.25], abs=1e-13)


def test_cells_grow_at_the_rate_of_the_degree_despite_a_cusp():
    counts = [len(approximate(cusp(1 / 3)[0], 1, tolerance=tolerance).boxes) for tolerance in (1e-7, 1e-10)]
    assert counts[1] / counts[0] == pytest.approx(10, rel=0.15)


@pytest.mark.parametrize("scale", [2.0**-600, 2.0**600])
def test_scaling(scale):
    f, integral = cusp(0.3)
    found = approximate(lambda x: scale * f(x * scale), 1, tolerance=1e-5 * scale**0.5, box=(0, 1 / scale))
    assert np.array_equal(found.boxes * scale, approximate(f, 1, tolerance=1e-5).boxes)
    assert found.integral() == pytest.approx(integral, abs=1e-5)


@pytest.mark.parametrize(
    ("f", "tolerance", "limit"),
    [
        (lambda x: np.random.default_rng(0).random(len(x)), 1e-3, "limit of 20,000 cells"),
        (lambda x: x[:, 0] ** -0.5, 1e-1, "120 halvings"),
        (lambda x: x[:, 0] > 1 / 3, 1e-12, "double precision"),
        (lambda x: 1 + x[:, 0], 1e-20, "double precision"),
    ],
)
def test_what_will_not_converge_stops_with_a_warning(f, tolerance, limit, monkeypatch):
    monkeypatch.setattr(refinement, "MAX_CELLS", 20_000)
    with pytest.warns(AccuracyWarning, match=limit):
        assert approximate(f, 1, tolerance=tolerance).error > tolerance


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"f": 3}, "must be a function"),
        ({"f": lambda x: np.full(len(x), np.nan)}, "NaN"),
        ({"f": lambda x: x}, "to values"),
        ({"tolerance": 0}, "tolerance"),
        ({"dimension": 20}, "lower the dimension"),
        ({"box": (1, 0)}, "lower < upper"),
        ({"box": (1, 1 + 1e-15)}, "too narrow"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(SampletError, match=cause):
        approximate(**{"f": lambda x: x[:, 0], "dimension": 2, "tolerance": 0.1} | arguments)
