"""The explicit even and odd multiwavelets of the uniform measure, for any downward closed set."""

from collections.abc import Callable
from decimal import Decimal, localcontext
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, whole
from . import index_sets


def two_scale_filters(index_set: ArrayLike, axis: int = 0) -> dict[str, Floats]:
    """The m × m filters H0, H1, G0, G1 of a cut along `axis`, for the uniform measure.

    With φ₀ and φ₁ the orthonormal Legendre polynomials of the lower and upper child, the parent has
    the scaling functions H0 φ₀ + H1 φ₁ and the wavelets G0 φ₀ + G1 φ₁.

    Args:
        index_set: Downward closed exponents (m, d).
        axis: From 0.

    Returns:
        The four matrices (m, m) by name.

    Raises:
        SampletError: For a set that is not downward closed, or an axis that it lacks.

    Example:
        >>> samplet_cli.two_scale_filters([[0]])["G1"].round(4).tolist()  # Haar
        [[0.7071]]
    """
    indices = index_sets.explicit(index_set)
    size = len(indices)
    rows = uniform_filter(indices, whole(axis, "axis", 0, indices.shape[1] - 1)).T
    return {
        "H0": rows[:size, :size],
        "H1": rows[:size, size:],
        "G0": rows[size:, :size],
        "G1": rows[size:, size:],
    }


def uniform_filter(indices: Ints, axis: int) -> Floats:
    """The filter of a cut along `axis`. Wavelet α is Alpert's α_axis times Legendre's α on the other axes."""
    return product_filter(indices, axis, filter_of_order)


def product_filter(indices: Ints, axis: int, on_the_line: Callable[[int], Floats]) -> Floats:
    """The filters [Q_Φ, Q_Σ] (..., 2m, 2m) of a product measure, for a cut along `axis`.

    The indices that agree off the axis form a line of some length k. On it, the filter is
    `on_the_line(k)`, that of k polynomials in one dimension.
    """
    size = len(indices)
    lines: dict[bytes, list[int]] = {}
    for position, others in enumerate(np.delete(indices, axis, axis=1)):
        lines.setdefault(others.tobytes(), []).append(position)
    blocks = {order: on_the_line(order) for order in set(map(len, lines.values()))}
    matrix = np.zeros((*blocks[max(blocks)].shape[:-2], 2 * size, 2 * size))
    for line in lines.values():
        both = np.array([*line, *(size + position for position in line)])
        matrix[..., both[:, None], both] = blocks[len(line)]
    return matrix


@cache
def filter_of_order(order: int) -> Floats:
    """Gram-Schmidt on L_0, …, L_(2k-1), projected onto the polynomials of degree < k on two halves.

    Vector n is orthogonal to all degrees below n and has a positive n-th moment: the first k are the
    scaling functions and the rest Alpert's wavelets. It has the parity of n, so the upper half
    suffices. The projections are close to dependent, hence the long decimals.
    """
    with localcontext(prec=40 + 2 * order):
        steps = np.array([n / Decimal(abs(4 * n * n - 1)).sqrt() for n in range(2 * order + 2)])
        before, current = np.full((2, 2 * order + 1), Decimal(0))
        current[0] = Decimal(1)
        upper: list[np.ndarray] = []
        for n in range(2 * order):  # `current` expands L_n((1 + y) / 2) in the L_i(y)
            vector = current[:order]
            for earlier in upper[n % 2 :: 2]:
                vector = vector - 2 * (earlier @ vector) * earlier
            upper.append(vector / (2 * (vector @ vector)).sqrt())
            times_y = steps[:-1] * np.append(0, current[:-1]) + steps[1:] * np.append(current[1:], 0)
            before, current = current, ((current + times_y) / 2 - steps[n] * before) / steps[n + 1]
    half = np.array(upper, dtype=np.float64).T
    half[np.abs(half) < 1e-35] = 0.0  # zeros, but for the last decimals
    mirrored = half * (-1.0) ** np.add.outer(np.arange(order), np.arange(2 * order))
    return np.vstack([mirrored, half]) + 0.0  # no negative zeros
