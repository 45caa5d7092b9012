"""Denoising by the mean over many trees, whose blocks fall in different places."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, checked_integer, checked_points, magnitude
from ..system import machine, threads
from . import noise, thresholding
from .arguments import checked_columns, checked_sigma, index_set_for
from .hierarchy import Hierarchy
from .trees import build

_THRESHOLD = 3.0  # times σ
_UNEVEN = 0.2  # how far from the half a cut may fall


def denoise(
    points: ArrayLike,
    values: ArrayLike,
    *,
    degree: int | None = None,
    sigma: ArrayLike | None = None,
    trees: int = 16,
    seed: int = 0,
) -> Floats:
    """Remove white noise from values on scattered points.

    Each tree is turned at random and cut at random places. A first pass averages the trees' hard thresholds
    at 3σ. A second shrinks each coefficient by p² / (p² + σ²), where p is that of the first result, and
    averages again. The result does not depend on the number of cores.

    Args:
        points: (N, d), or (N,) on a line. Axes should be in like units.
        values: (N,) or (N, k).
        degree: The total degree of the vanishing moments, 2 by default.
        sigma: The noise's standard deviation, one number or one for each column. By default it is estimated.
        trees: How many to average in each pass.
        seed: For the turns and cuts.

    Returns:
        The denoised values, in the shape of `values`.

    Raises:
        SampletError: For bad input. An `AccuracyWarning` says if the estimate of σ is in doubt.

    Example:
        >>> x = np.linspace(0, 1, 4000)
        >>> noisy = np.sign(x - 0.3) + 0.1 * np.random.default_rng(0).standard_normal(4000)
        >>> bool(np.std(samplet_cli.denoise(x, noisy) - np.sign(x - 0.3)) < 0.02)
        True
    """
    sites = checked_points(points)
    indices, given = index_set_for(sites, degree, None), checked_columns(values, "values", *sites.shape[::-1])
    seeds = np.random.SeedSequence(checked_integer(seed, "seed", 0, 2**128)).spawn(
        2 * checked_integer(trees, "trees", 1, 1024)
    )
    units = np.array([magnitude(column) for column in given.reshape(len(sites), -1).T])
    columns, leaf_size = (given.reshape(len(sites), -1) / units).T.copy(), 4 * len(indices) - 1
    each_tree = 8.0 * len(sites) * (4 * len(indices) + 4 * sites.shape[1] + 3 * len(columns))
    machine.require(each_tree, f"denoising {len(sites):,} points", "lower the degree")
    if sigma is None:
        plain = Hierarchy(*build(sites, leaf_size), indices)
        levels = (
            np.array([noise.level(plain, plain.transform(c * unit)) for c, unit in zip(columns, units, strict=True)])
            / units
        )
    else:
        levels = np.ravel(checked_sigma(sigma, given)) / units
    centred = sites - (sites.min(axis=0) / 2 + sites.max(axis=0) / 2)
    centred /= magnitude(centred)

    def mean(seeds: list[np.random.SeedSequence], pilots: Floats | None) -> Floats:
        def one(seed: np.random.SeedSequence) -> Floats:
            basis = _random_basis(centred, indices, np.random.default_rng(seed))
            guides = [None] * len(columns) if pilots is None else pilots
            return np.array([_shrunk(basis, *each) for each in zip(columns, levels, guides, strict=True)])

        at_most = int(min(machine.memory() / 2 / each_tree, trees))
        return sum(threads.parallel_map(one, seeds, max_threads=at_most), np.zeros(columns.shape)) / trees

    return (mean(seeds[trees:], mean(seeds[:trees], None)).T * units).reshape(given.shape)


def _random_basis(points: Floats, indices: Ints, generator: np.random.Generator) -> Hierarchy:
    turn = np.linalg.qr(generator.standard_normal((points.shape[1],) * 2))[0]
    shares = generator.uniform(0.5 - _UNEVEN, 0.5 + _UNEVEN, 1021)
    return Hierarchy(
        *build(np.einsum("ni,ij->nj", points, turn), 4 * len(indices) - 1, shares=shares),
        indices,
    )


def _shrunk(basis: Hierarchy, values: Floats, sigma: float, pilot: Floats | None) -> Floats:
    coefficients = basis.transform(values)
    samplets = coefficients[basis.positions[0] :]
    if pilot is None:
        samplets[:] = thresholding.shrink(samplets, _THRESHOLD * sigma, soft=False)
    elif sigma:
        signal = basis.transform(pilot)[basis.positions[0] :]
        samplets *= (signal / np.hypot(signal, sigma)) ** 2
    return basis.inverse(coefficients)
