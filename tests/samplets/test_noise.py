"""The noise level is right, or says that it is in doubt."""

import numpy as np
import pytest

from samplet_cli import AccuracyWarning, SampletBasis, denoise

POINTS = np.random.default_rng(0).random((40_000, 2))
Z = np.random.default_rng(1).standard_normal(len(POINTS))
HARD = {
    "rare counts": (np.random.default_rng(2).poisson(0.02, len(Z)), 0.02**0.5),
    "counts": (np.random.default_rng(2).poisson(0.1, len(Z)), 0.1**0.5),
    "rounded": (np.round(5 + 0.2 * Z), 0.1114),
    "partly constant": (np.where(POINTS[:, 0] < 0.55, 3, 3 + 0.1 * Z), 0.1),
    "a clean step": (POINTS.sum(axis=1) > 0.9, 0),
}


@pytest.mark.parametrize("kind", HARD)
def test_data_that_defeat_a_median(kind):
    basis, (values, sigma) = SampletBasis(POINTS), HARD[kind]
    with pytest.warns(AccuracyWarning, match="in doubt"):
        assert basis.noise_level(basis.transform(values)) == pytest.approx(sigma, rel=0.06, abs=1e-14)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("level", range(2, 9))
def test_thinly_filled_dyadic_trees(level):
    basis = SampletBasis(POINTS[:6000], tree="dyadic", level=level)
    assert basis.noise_level(basis.transform(np.sin(POINTS[:6000, 0]) + 0.1 * Z[:6000])) == pytest.approx(0.1, rel=0.06)


def test_few_coefficients_are_owned_up_to():
    basis = SampletBasis(POINTS[:30])
    with pytest.warns(AccuracyWarning, match="rests on 18"):
        basis.noise_level(basis.transform(Z[:30]))


def test_a_level_for_each_column():
    basis = SampletBasis(POINTS)
    coefficients = basis.transform(np.sin(9 * POINTS) + Z[:, None] * [0.1, 0.001])
    alone = np.column_stack([basis.denoise(column) for column in coefficients.T])
    assert np.array_equal(basis.denoise(coefficients, sigma=basis.noise_level(coefficients)), alone)


@pytest.mark.parametrize(("dimension", "gain"), [(1, 1), (2, 0.8), (3, 0.8)])  # on a line, one jump leaves few blocks
def test_many_trees_beat_one_whatever_the_cores(dimension, gain, monkeypatch):
    points = np.random.default_rng(3).random((8000, dimension))
    clean = np.sin(6 * points[:, 0]) + (points.mean(axis=1) > 0.45)
    noisy, basis = clean + 0.2 * Z[:8000], SampletBasis(points)
    found = denoise(points, noisy)
    assert np.std(found - clean) < gain * np.std(basis.inverse(basis.denoise(basis.transform(noisy))) - clean)
    monkeypatch.setattr("samplet_cli.system.machine.cpus", lambda: 1)
    assert np.array_equal(
        denoise(points, np.c_[noisy, clean], sigma=[basis.noise_level(basis.transform(noisy)), 0])[:, 0], found
    )
