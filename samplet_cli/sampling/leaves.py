"""Leaf factors: the R of the QR of each leaf's Legendre polynomials at its points."""

import math

import numpy as np

from ..arrays import Array, Floats, Ints, slices
from ..compiled.givens import rotate_in
from ..compiled.householder import triangularize
from ..construction import dyadic, filters, legendre
from .moments import BLOCK, Moments
from .samplers import Stream

# A Cholesky factor is off by about 1e-16 times the Gram matrix's condition number, a QR's by the root of it.
_SAFE_GRAM = 1e4  # twelve digits are left
_TOLERABLE_GRAM = 1e7  # nine are left
_TOLERABLE_FACTOR = 1e10  # six are left
_MAX_REPLAY = 2**26  # points that can be made a second time within some seconds
_ROWS_A_QR = 256  # they stay in the first cache


class Undetermined(Exception):
    """The points of some leaf don't determine its polynomials. The message says why."""

    def as_array(self) -> Array:
        return np.array(str(self).encode())


def from_moments(layout: Moments, moments: Floats, stream: Stream, size: int) -> Floats:
    """The factors (leaves, m, m) for the first `size` points of a stream, whose moments are given.

    They are Cholesky factors where that loses at most four digits. For the other leaves the points
    are made again and rotated in one by one, if the stream is short enough to go through twice.
    """
    _check_counts(moments[:, 0], len(layout.indices))
    gram = layout.gram(moments)
    spectrum = np.linalg.eigvalsh(gram)
    worst_condition = _SAFE_GRAM if size <= _MAX_REPLAY else _TOLERABLE_GRAM
    doubtful = spectrum[:, 0] * worst_condition < spectrum[:, -1]
    factors = np.zeros_like(gram)
    factors[~doubtful] = np.linalg.cholesky(gram[~doubtful]).transpose(0, 2, 1)
    if doubtful.any():
        if size > _MAX_REPLAY:
            raise Undetermined("a leaf's moments are too ill-conditioned for this degree")
        for block in stream.blocks(0, size):
            leaves, local = dyadic.locate(block, layout.level)
            wanted = doubtful[leaves]
            rotate_in(factors, leaves[wanted], legendre.vandermonde(local[wanted], layout.indices))
        _check_conditioning(factors[doubtful])
    return factors


def from_points(points: Floats, indices: Ints) -> Floats:
    """The factor (m, m) of the whole cube, by QRs of ever fewer rows. Unlike LAPACK's, it ignores BLAS's threads."""
    size = len(indices)
    _check_counts(np.array(len(points)), size)
    blocks = (legendre.vandermonde(2 * points[part] - 1, indices) for part in slices(len(points), BLOCK))
    rows = np.vstack([_shortened(block) for block in blocks])
    while len(rows) > size:
        rows = _shortened(rows)
    _check_conditioning(rows[None])
    return rows


def _shortened(rows: Floats) -> Floats:
    """Fewer rows with the same Gram matrix: the R of each few hundred."""
    size = rows.shape[1]
    height = max(_ROWS_A_QR, 4 * size)
    count = math.ceil(len(rows) / height)
    qr = filters.allocate(np.zeros(count, np.int64), np.full(count, height), size)
    blocks = qr.blocks.reshape(count, size, height).transpose(0, 2, 1)
    blocks[:] = np.pad(rows, [(0, count * height - len(rows)), (0, 0)]).reshape(blocks.shape)
    for block in range(count):
        triangularize(qr, block)
    return np.triu(blocks[:, :size]).reshape(-1, size)


def _check_counts(counts: Array, size: int) -> None:
    if counts.min() < size:
        raise Undetermined(f"a leaf has fewer than {size} points")


def _check_conditioning(factors: Floats) -> None:
    singular = np.linalg.svd(factors, compute_uv=False)
    if np.any(singular[:, -1] * _TOLERABLE_FACTOR < singular[:, 0]):
        raise Undetermined("a leaf's points do not determine the polynomials")
