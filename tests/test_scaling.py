"""Every public operation commutes with scaling, far beyond where squares overflow or underflow."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from samplet_cli import Beta, MultiwaveletBasis, SampletBasis, denoise

POINTS = np.random.default_rng(0).random((600, 2))
VALUES = np.sin(5 * POINTS[:, 0]) + 0.05 * np.random.default_rng(1).standard_normal(600)
SCALES = st.integers(-900, 1000).map(lambda power: 2.0**power)


def f(x):
    return np.exp(x[:, 0] - x[:, 1])


def on_samplets(length, height, **options):
    basis = SampletBasis(POINTS * length, **options)
    c = basis.transform(VALUES * height)
    scaled = [c, basis.inverse(c), basis.noise_level(c), basis.denoise(c), basis.denoise(c, mode="soft")]
    scaled += [basis.compress(c, keep=0.1), basis.compress(c, tolerance=1e-6), basis.compress(c, tolerance=0.1)]
    scaled += [basis.compress(c, max_error=0.1 * height), denoise(POINTS * length, VALUES * height, trees=1)]
    return [array / height for array in scaled] + [basis.box(20) / length, basis.matrix().data]


def on_multiwavelets(length, height, measure):
    density = (lambda x: height * f(x / length)) if measure == "density" else measure
    basis = MultiwaveletBasis(2, 1, measure=density, box=(-length, length))
    on_leaves = basis.project(lambda x: height * f(x / length))
    scaled = [on_leaves, basis.inverse(basis.transform(on_leaves)), basis.evaluate(on_leaves, POINTS * length)]
    scaled.append(basis.distance(lambda x: height * f(x / length), on_leaves))
    return [array / height for array in scaled] + [basis.wavelets(0, POINTS * length), basis.cluster_box(1) / length]


def same(found, expected):
    for one, other in zip(found, expected, strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-11, atol=1e-13)


@given(SCALES, SCALES)
@example(2.0**1023, 2.0**1018)
def test_samplets(length, height):
    same(on_samplets(length, height), on_samplets(1, 1))


def test_a_norm_beyond_the_largest_double_is_no_reason_to_drop_everything():
    basis = SampletBasis(np.arange(20_000))
    coefficients = np.full(20_000, 2.5e306)
    assert np.array_equal(basis.compress(coefficients, tolerance=1e-6), coefficients)


@pytest.mark.parametrize("measure", [None, Beta(2, 3), "density"])
@given(SCALES, SCALES)
@example(2.0**1023, 1e170)
@example(1.0, 1e-170)
def test_multiwavelets(measure, length, height):
    same(on_multiwavelets(length, height, measure), on_multiwavelets(1, 1, measure))
