"""Leaf factors: the R of the QR of each leaf's Legendre polynomials at its points."""

import numpy as np

from ..arrays import Array, Floats, Ints
from ..compiled.givens import rotate_in
from ..construction import dyadic, legendre
from .moments import Moments
from .samplers import Stream

# A Cholesky factor is off by about 1e-16 times the Gram matrix's condition number, a QR's by the root of it.
_SAFE_GRAM = 1e4
_TOLERABLE_GRAM = 1e7
_TOLERABLE_FACTOR = 1e10
_MAX_REPLAY = 2**26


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
    doubtful = spectrum[:, 0] * (_SAFE_GRAM if size <= _MAX_REPLAY else _TOLERABLE_GRAM) < spectrum[:, -1]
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


def from_points(points: Floats, indices: Ints, level: int) -> Floats:
    """The factors by LAPACK's QR of each leaf's points, in their order, with the signs it returns."""
    leaves, local = dyadic.locate(points, level)
    counts = np.bincount(leaves, minlength=2 ** (level * points.shape[1]))
    _check_counts(counts, len(indices))
    members = np.split(np.argsort(leaves, kind="stable"), np.cumsum(counts)[:-1])
    factors = np.array([np.linalg.qr(legendre.vandermonde(local[rows], indices), mode="r") for rows in members])
    _check_conditioning(factors)
    return factors


def _check_counts(counts: Array, size: int) -> None:
    if counts.min() < size:
        raise Undetermined(f"a leaf has fewer than {size} points")


def _check_conditioning(factors: Floats) -> None:
    singular = np.linalg.svd(factors, compute_uv=False)
    if np.any(singular[:, -1] * _TOLERABLE_FACTOR < singular[:, 0]):
        raise Undetermined("a leaf's points do not determine the polynomials")
