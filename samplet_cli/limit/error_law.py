"""The constant in front of N^(-1/2), from the central limit theorem. docs/samplers.md has the calculation."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, checked_floats, checked_integer, checked_number
from ..construction import alpert, dyadic, index_sets
from ..construction.measures import Measure, Uniform
from ..errors import SampletError
from ..system import machine
from . import recurrences
from .limit import TOLERANCE, limit
from .recurrences import Recurrence

MAX_SECONDS = 30
_LOG_TIMES = np.arange(-50, 50, 0.5)  # the trapezoid rule in log t, good to 1e-10


def predicted_error(
    n: ArrayLike,
    dimension: int,
    level: int,
    *,
    degree: int | None = None,
    index_set: ArrayLike | None = None,
    measure: Measure | None = None,
    reference: float | None = None,
) -> Floats:
    """The mean projection error to expect of n independent random points: K √(1/n − 1/reference).

    This is the first order in 1/√n. With fewer than a hundred points a leaf, errors are some percent higher.

    Args:
        n: A number of points, or an array of them.
        dimension: d.
        level: Halvings per axis, from 1.
        degree: The total degree, 2 by default.
        index_set: Indices (m, d), or the name of a family that goes with `degree`.
        measure: `Uniform()`, `Beta` or `TruncatedNormal`.
        reference: The size of a reference that continues the same points. By default, the exact limit.

    Returns:
        A number, or an array of n's shape.

    Raises:
        SampletError: For bad arguments, and at once for a case that would take more than half a minute.

    Example:
        >>> samplet_cli.predicted_error([1e6, 1e8], 2, 5).round(6).tolist()
        [0.016288, 0.001629]
    """
    indices, sizes = index_sets.choose(dimension, degree, index_set), checked_floats(n, "n")
    level, measure = (
        checked_integer(level, "level", 1, dyadic.MAX_DEPTH // dimension),
        Uniform() if measure is None else measure,
    )
    if not isinstance(measure, Measure):
        raise SampletError("the prediction needs a product measure; use Uniform(), Beta or TruncatedNormal")
    measure.check_dimension(dimension)
    largest = np.inf if reference in (None, "exact") else checked_number(reference, "reference", 1)
    if np.any((sizes <= 0) | (sizes > largest)):
        raise SampletError("n must be positive and no larger than the reference; mend it, or leave the reference out")
    if (needed := seconds(indices, level, measure)) > MAX_SECONDS:
        raise SampletError(f"this prediction would take about {needed:.0g} s; lower the degree or the level")
    machine.require(40.0 * len(indices) ** 4, "this prediction", "lower the degree")
    constant = _constant(tuple(map(tuple, indices.tolist())), level, tuple(map(measure.along, range(dimension))))
    return (constant * np.sqrt(1 - sizes / largest) / np.sqrt(sizes))[()]


def seconds(indices: Ints, level: int, measure: Measure) -> float:
    """Roughly what the constant takes. Under the uniform measure, all cuts along one axis are alike."""
    size, dimension = indices.shape
    clusters = dimension if isinstance(measure, Uniform) else 2 ** (dimension * level)
    return clusters * (2e-5 + 4e-6 * size**2 + (2e-8 + 1e-8 * dimension) * size**4 + 2e-10 * size**6)


@lru_cache(maxsize=64)
def _constant(rows: tuple[tuple[int, ...], ...], level: int, axes: tuple[Measure, ...]) -> float:
    """K, the mean over the non-leaf clusters of κ / √mass."""
    indices, dimension = np.array(rows), len(axes)
    count, depths = 2 * int(indices.max()) + 1, range(dimension * level)
    if isinstance(axes[0], Uniform):
        halves, children = [recurrences.on_cells(Uniform(), 0, 2, count)[0]] * dimension, np.zeros((2, dimension), int)
        kappas = [
            _kappas(alpert.uniform_filter(indices, axis)[None], indices, halves, children) for axis in range(dimension)
        ]
        return float(sum(kappas[t % dimension][0] * 2 ** (1.5 * t) for t in depths) / (2 ** len(depths) - 1))

    exact = limit(indices, level, type(axes[0]).of_axes(axes))
    if exact.error > 1e3 * TOLERANCE:
        raise SampletError(exact.complaint)
    by_axis, total = [recurrences.on_cells(axis, 0, 2**level, count)[0] for axis in axes], 0.0
    masses, step = exact.masses, max(2**21 // max(len(indices) ** 4, len(indices) ** 2 * len(_LOG_TIMES)), 1)
    for depth in reversed(depths):
        children, masses = dyadic.positions(dimension, depth + 1), masses[0::2] + masses[1::2]
        filters = exact.filters[dyadic.layer(depth)]
        for i in range(0, len(masses), step):
            found = _kappas(filters[i : i + step], indices, by_axis, children[2 * i : 2 * (i + step)])
            total += np.sum(found / np.sqrt(masses[i : i + step]))
        by_axis[depth % dimension] = by_axis[depth % dimension].parents()[0]
    return float(total / len(exact.filters))


def _kappas(filters: Floats, indices: Ints, axes: list[Recurrence], children: Ints) -> Floats:
    """κ for some clusters, from their filters and the cells (2 × clusters, d) of their children."""
    size = len(indices)
    i, j = np.triu_indices(size)
    halves = filters.reshape(-1, size, 2 * size)  # by child: Hᵀ beside Gᵀ
    shares = halves[:, 0, 0] ** 2
    fourth = np.ones((len(halves), len(i), len(i)))  # E[φ_i φ_j φ_k φ_l]
    for moments, degrees in zip(_fourth_moments(axes, children), indices.T, strict=True):
        fourth *= moments[:, degrees[i, None], degrees[j, None], degrees[i], degrees[j]]
    maps = halves[:, i, size:, None] * halves[:, j, None, :size] * np.where(i == j, 0.5, 1)[:, None, None]
    maps = maps.reshape(len(halves), len(i), -1) / np.sqrt(shares)[:, None, None]
    covariances = (maps.transpose(0, 2, 1) @ fourth @ maps).reshape(len(filters), 2, size**2, size**2).sum(axis=1)
    spectra = np.maximum(np.linalg.eigvalsh(covariances), 0)
    traces, times = spectra.sum(axis=1), np.exp(_LOG_TIMES)
    logs = np.log1p(2 * (spectra / traces[:, None])[..., None] * times).sum(axis=1)
    integrals = -np.expm1(-logs / 2) @ times**-0.5 * (_LOG_TIMES[1] - _LOG_TIMES[0])
    return np.sqrt(traces / (np.pi * size)) * integrals / 2


def _fourth_moments(axes: list[Recurrence], cells: Ints) -> Iterator[Floats]:
    """For each axis, E[p_i p_j p_k p_l] on each of the cells."""
    for recurrence, positions in zip(axes, cells.T, strict=True):
        chosen, count = Recurrence(*(array[positions] for array in recurrence)), (recurrence.a.shape[1] + 1) // 2
        nodes, weights = chosen.gauss()
        values = chosen.values(slice(None), nodes, count) * weights[..., None] ** 0.25
        pairs = (values[..., None] * values[..., None, :]).reshape(*nodes.shape, -1)
        yield (pairs.transpose(0, 2, 1) @ pairs).reshape(-1, *[count] * 4)
