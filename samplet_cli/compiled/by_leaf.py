"""Points drawn inside their leaves: no point is located, and a batch is summed while it is in the first cache."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from numba import uint64
from numba.np.unsafe.ndarray import to_fixed_tuple

from ..arrays import Array, Floats, Ints
from . import sfc64
from .jit import kernel
from .sums import add_sums, recipe

STRIP = 8192  # points of a leaf that come from one seeding; part of the sample's definition
TERMS = 16  # of a piece of an inverse distribution function
GUIDE = 256
_FEW = 10  # pieces


class Quantiles(NamedTuple):
    """For each axis and cell, a piecewise polynomial from uniform numbers on [-2, 2) to the cell, scaled alike."""

    entries: Ints  # (d, cells): the row of `pieces` if there is one only, or else ~ the row of `guides`
    guides: Ints  # (rows, GUIDE): the piece in which each of so many equal parts starts
    pieces: Floats  # (pieces, 3 + TERMS): upper end, centre, 2 / width, coefficients from the highest


@kernel(inline="always")
def _horner(coefficients: Floats, t: float) -> float:
    """Odd and even powers apart, which halves the wait for each result."""
    odd, even, square = coefficients[0], coefficients[1], t * t
    for k in range(2, TERMS, 2):
        odd, even = odd * square + coefficients[k], even * square + coefficients[k + 1]
    return odd * t + even


@kernel(fastmath={"contract", "nnan", "nsz"})
def apply_quantile(table: Quantiles, entry: int, numbers: Floats, spare: Floats) -> None:
    if entry >= 0:  # this loop vectorises
        coefficients = to_fixed_tuple(table.pieces[entry, 3:], TERMS)
        for i in range(len(numbers)):
            numbers[i] = _horner(coefficients, numbers[i] / 2)
        return
    guide = table.guides[~entry]
    if guide[-1] - guide[0] < _FEW and table.pieces[guide[-1], 0] == 2:  # so does this, with every piece in turn
        for i in range(len(numbers)):
            spare[i] = numbers[i]
        for number in range(guide[-1], guide[0] - 1, -1):
            end, centre, scale = to_fixed_tuple(table.pieces[number], 3)
            coefficients = to_fixed_tuple(table.pieces[number, 3:], TERMS)
            for i in range(len(numbers)):
                value = _horner(coefficients, (spare[i] - centre) * scale)
                numbers[i] = value if spare[i] < end else numbers[i]
        return
    for i in range(len(numbers)):
        y = numbers[i]
        row = uint64(guide[uint64(int((y + 2) * (GUIDE / 4)))])
        while y >= table.pieces[row, 0]:
            row += uint64(1)
        piece = table.pieces[row]
        numbers[i] = _horner(piece[3:], (y - piece[1]) * piece[2])


@cache
def drawer(exponents: tuple[tuple[int, ...], ...]) -> Callable:
    """The loop that sums these moments. Without any, it lists the points instead."""
    sums, listing = recipe(exponents, planar=True), not exponents

    @kernel(variant=sums)
    def draw_by_leaf(
        key: Array, cells: Ints, starts: Ints, stops: Ints, table: Quantiles, state: Array, rows: Floats, out: Floats
    ) -> None:
        """Take each leaf's points from its start to its stop. `out` is (leaves, moments), or (points, d)."""
        batch, spare = rows[:-1], rows[-1]
        (dimension, length), listed = batch.shape, 0
        for leaf in range(len(cells)):
            start, stop = starts[leaf], stops[leaf]
            for first in range(start - start % STRIP, stop if stop > start else 0, length):
                if first % STRIP == 0:
                    sfc64.seed(state, key, (leaf << 32) + first // STRIP, batch)
                low, high = max(start - first, 0), min(stop - first, length)
                sfc64.draw(state, high, batch)
                if low >= high:
                    continue
                for axis in range(len(table.entries)):
                    apply_quantile(table, table.entries[axis, cells[leaf, axis]], batch[axis, low:high], spare)
                if listing:
                    for i in range(low, high):
                        for axis in range(dimension):
                            out[listed, axis] = batch[axis, i]
                        listed += 1
                else:
                    add_sums(sums, batch[0, low:], high - low, 1.0, batch[0], out[leaf])

    return draw_by_leaf
