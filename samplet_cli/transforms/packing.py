"""Columns of doubles as small whole numbers, without loss. Those shrink well under HDF5's shuffle and gzip."""

from typing import NamedTuple

import numpy as np

from ..arrays import EXACT_INTEGERS, Array, Floats, Ints

_DIVISORS = sorted([*(10**decimals for decimals in range(16)), 86_400])  # the last is for dates in whole seconds
_SAMPLE = 1000  # numbers, by which a divisor is chosen
_MOST_EXCEPTIONS = 0.02  # of a column; each takes 16 bytes


class Packed(NamedTuple):
    """A column of doubles, packed without loss.

    It is `numbers` if `divisor` is 0. Else it is whole numbers over `divisor`, but for the exceptions.
    """

    numbers: Array  # doubles, or folded whole numbers
    divisor: int = 0
    are_differences: bool = False  # from each row to the next
    exceptions: Floats = np.empty((0, 2))  # a row and its value, such as -0.0


def pack(column: Floats) -> Packed:
    sample = column[:: len(column) // _SAMPLE + 1]
    divisor = next((d for d in _DIVISORS if _whole(sample, d)[1].mean() <= _MOST_EXCEPTIONS), None)
    if divisor is None:
        return Packed(np.ascontiguousarray(column))
    whole, is_exception = _whole(column, divisor)
    rows = np.flatnonzero(is_exception)
    differences = np.diff(whole, prepend=0)
    are_differences = bits(differences) < bits(whole)
    exceptions = np.column_stack([rows, column[rows]])
    return Packed(folded(differences if are_differences else whole), divisor, are_differences, exceptions)


def unpack(packed: Packed) -> Floats:
    if not packed.divisor:
        return packed.numbers
    whole = unfolded(packed.numbers)
    column = (np.cumsum(whole) if packed.are_differences else whole) / packed.divisor
    column[packed.exceptions[:, 0].astype(int)] = packed.exceptions[:, 1]
    return column


def _whole(column: Floats, divisor: int) -> tuple[Ints, Array]:
    """Round to whole multiples of 1 / divisor, and mark where those don't give the same bits back."""
    with np.errstate(over="ignore"):
        nearest = np.rint(column * divisor)
    whole = np.where(np.abs(nearest) < EXACT_INTEGERS, nearest, 0).astype(np.int64)
    rebuilt = whole / divisor
    return whole, (rebuilt != column) | (np.signbit(rebuilt) != np.signbit(column))


def folded(whole: Ints) -> Array:
    """Map 0, -1, 1, -2, … to 0, 1, 2, 3, …, in as few bytes as will do. Small numbers then have empty upper bytes."""
    natural = (whole << 1) ^ (whole >> 63)
    return natural.astype(np.min_scalar_type(int(natural.max())))


def unfolded(natural: Array) -> Ints:
    wide = natural.astype(np.int64)
    return (wide >> 1) ^ -(wide & 1)


def bits(whole: Array) -> float:
    """Estimate the bits that whole numbers take when compressed: the entropy of their lengths, and their digits."""
    nonzero = whole[whole != 0]
    lengths = np.frexp(nonzero)[1]  # in binary digits; the leading 1 is known, and the sign takes its place
    counts = np.append(np.bincount(lengths), len(whole) - len(nonzero))
    counts = counts[counts > 0]
    return float(lengths.sum() - counts @ np.log2(counts / len(whole)))
