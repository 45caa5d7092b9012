"""Points to moments: drop each point in its cell's buffer, and sum a full buffer with vector instructions.

The sums are written out for one set of exponents at compile time, so that the polynomials stay in
registers. The polynomials are C_0 = 1 and C_k(y) = 2 T_k(y / 2), on the cell scaled to [-2, 2]:
their recurrence is one fused multiply-add.
"""

import json
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types, uint64
from numba.core import cgutils
from numba.extending import intrinsic

from ..arrays import Array, Floats
from .jit import kernel

_GROUP = 40  # sums per loop; compile time grows faster than linearly with it
_SHORT = 16  # with no more sums than this, a call would cost noticeably
_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(64)
_POINTER = _DOUBLE.as_pointer()


def _summing_function(module: ir.Module, exponents: list[list[int]], fixed_count: int | None) -> ir.Function:
    """Emit `for x in points[:count]: sums[j] += Π_a C_{exponents[j][a]}(scale x[a] - centre[a])`.

    With a fixed count the sum may be reordered, which lets LLVM vectorise it.
    """
    signature = ir.FunctionType(ir.VoidType(), [_POINTER, _INDEX, _DOUBLE, _POINTER, _POINTER])
    function = ir.Function(module, signature, module.get_unique_name("sum"))
    function.linkage = "internal"
    function.attributes.add("noinline" if len(exponents) > _SHORT else "alwaysinline")
    points, count, scale, centre, sums = function.args
    code, fused = ir.IRBuilder(function.append_basic_block()), ["contract"]
    dimension = len(exponents[0])
    centres = [code.load(code.gep(centre, [_INDEX(axis)])) for axis in range(dimension)]
    totals = [cgutils.alloca_once_value(code, _DOUBLE(0)) for _ in exponents]

    with cgutils.for_range(code, _INDEX(fixed_count) if fixed_count else count) as loop:
        point = code.gep(points, [code.mul(loop.index, _INDEX(dimension))])

        @cache
        def chebyshev(axis: int, degree: int) -> ir.Value:
            if degree == 1:
                left, right, minus = code.load(code.gep(point, [_INDEX(axis)])), scale, centres[axis]
            else:
                left, right = chebyshev(axis, 1), chebyshev(axis, degree - 1)
                minus = chebyshev(axis, degree - 2) if degree > 2 else _DOUBLE(2)
            return code.fsub(code.fmul(left, right, flags=fused), minus, flags=fused)

        for exponent, total in zip(exponents, totals, strict=True):
            term = _DOUBLE(1)
            for axis in np.flatnonzero(exponent).tolist():  # LLVM shares the common factors
                term = code.fmul(term, chebyshev(axis, exponent[axis]), flags=fused)
            code.store(
                code.fadd(code.load(total), term, flags=["contract", "reassoc", "nsz"] if fixed_count else []),
                total,
            )

    for j, total in enumerate(totals):
        target = code.gep(sums, [_INDEX(j)])
        code.store(code.fadd(code.load(target), code.load(total)), target)
    code.ret_void()
    return function


@intrinsic(prefer_literal=True)
def _add_sums(_: Any, recipe: Any, points: Any, count: Any, scale: Any, centre: Any, sums: Any) -> Any:
    """Add the moments of `count` points to `sums`. The recipe is a JSON literal: [exponents, fixed count]."""

    def emit(context: Any, code: ir.IRBuilder, signature: Any, values: Any) -> None:
        exponents, fixed_count = json.loads(recipe.literal_value)
        points, centre, sums = (context.make_array(signature.args[i])(context, code, values[i]).data for i in (1, 4, 5))
        for first in range(0, len(exponents), _GROUP):
            function = _summing_function(code.module, exponents[first : first + _GROUP], fixed_count)
            code.call(function, [points, values[2], values[3], centre, code.gep(sums, [_INDEX(first)])])

    return types.void(recipe, points, types.int64, types.float64, centre, sums), emit


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for the cache line of `array[index]`, to write to it soon."""

    def emit(context: Any, code: ir.IRBuilder, signature: Any, values: Any) -> None:
        address = code.gep(context.make_array(array)(context, code, values[0]).data, [values[1]])
        hints = [ir.IntType(32)(hint) for hint in (1, 3, 1)]  # for writing, keep close, data
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(hint.type for hint in hints)])
        code.call(cgutils.get_or_insert_function(code.module, kind, "llvm.prefetch.p0"), [address, *hints])

    return types.void(array, index), emit


@cache
def accumulator(exponents: tuple[tuple[int, ...], ...], capacity: int) -> Callable:
    """The kernel for these exponents and `capacity` points to a buffer. Cells are in row-major order."""
    full, partial, dimension = (
        json.dumps([exponents, capacity]),
        json.dumps([exponents, None]),
        len(exponents[0]),
    )

    @kernel(variant=full, fastmath={"nnan", "nsz", "contract"})
    def accumulate(
        flat_points: Floats,
        side: int,
        centres: Floats,
        cells: Array,
        buffers: Floats,
        filled: Array,
        sums: Floats,
    ) -> None:
        """Take in a block of points; an empty block sums what is left in the buffers."""
        count = len(flat_points) // dimension
        scale = float(side)
        for i in range(count):  # a loop of its own vectorises
            cell = 0.0
            for axis in range(dimension):
                cell = cell * scale + np.floor(min(flat_points[uint64(i * dimension + axis)] * scale, scale - 1))
            cells[i] = min(np.uint32(np.int32(cell)), np.uint32(len(filled) - 1))
        for i in range(count):
            at, ahead = cells[i], cells[uint64(min(i + 16, count - 1))]
            _prefetch(buffers[ahead], uint64(filled[ahead]) * uint64(dimension) + uint64(dimension - 1))
            slot = uint64(filled[at])
            for axis in range(dimension):
                buffers[at, slot * uint64(dimension) + uint64(axis)] = flat_points[uint64(i * dimension + axis)]
            filled[at] = slot + uint64(1)
            if slot == uint64(capacity - 1):
                _add_sums(full, buffers[at], capacity, 4.0 * side, centres[at], sums[at])
                filled[at] = 0
        if count == 0:
            for at in range(len(filled)):
                _add_sums(partial, buffers[at], filled[at], 4.0 * side, centres[at], sums[at])
                filled[at] = 0

    return accumulate
