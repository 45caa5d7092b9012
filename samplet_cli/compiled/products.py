"""Products of small matrices, in tiles of 4 × 4. Unlike BLAS they cost no call, and sum in one order."""

from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

from .jit import kernel

TILE = 4
Block = Any  # a pointer to its first entry, and the step from row to row
_INDEX = ir.IntType(64)
_WIDEST = 6 if binding.get_host_cpu_features().get("avx512f") else 3  # tiles side by side that fit the registers


@register_jitable
def padded(count: Any) -> Any:
    """A number, or an array of them, rounded up to whole tiles."""
    return (count + TILE - 1) & -TILE


@intrinsic
def block(_: Any, array: Any, start: Any, step: Any) -> Any:
    """Part of a contiguous array. All blocks have one type, so that a product is compiled once."""

    def emit(context: Any, code: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        first = code.gep(context.make_array(array)(context, code, values[0]).data, [values[1]])
        return context.make_tuple(code, signature.return_type, [first, values[2]])

    return types.Tuple([types.CPointer(types.float64), types.int64])(array, types.int64, types.int64), emit


def _address(code: ir.IRBuilder, place: Block, row: ir.Value, column: ir.Value) -> ir.Value:
    first, step = cgutils.unpack_tuple(code, place)
    return code.gep(first, [code.add(column, code.mul(row, step))])


def _load(code: ir.IRBuilder, address: ir.Value, width: int = TILE) -> ir.Value:
    return code.load(code.bitcast(address, ir.VectorType(ir.DoubleType(), width).as_pointer()), align=8)


def _store(code: ir.IRBuilder, value: ir.Value, address: ir.Value) -> None:
    code.store(value, code.bitcast(address, value.type.as_pointer()), align=8)


def _tiles(code: ir.IRBuilder, count: int, turned: bool, a: Block, b: Block, out: Block, *place: ir.Value) -> None:
    """`count` tiles side by side from (top, left) on, in registers that hold two of them where they can."""
    (top, left, depth), columns = place, TILE * count
    widths = {shift: min(2 * TILE, columns - shift) for shift in range(0, columns, 2 * TILE)}
    rows, lefts = [code.add(top, _INDEX(i)) for i in range(TILE)], {s: code.add(left, _INDEX(s)) for s in widths}
    zeros = {shift: ir.VectorType(ir.DoubleType(), width)(None) for shift, width in widths.items()}
    sums = {(row, shift): cgutils.alloca_once_value(code, zeros[shift]) for row in rows for shift in widths}
    with cgutils.for_range(code, depth) as loop:
        factors = {shift: _load(code, _address(code, b, loop.index, lefts[shift]), widths[shift]) for shift in widths}
        for (row, shift), total in sums.items():
            entry = code.load(_address(code, a, *((loop.index, row) if turned else (row, loop.index))))
            number = code.insert_element(zeros[shift], entry, _INDEX(0))
            first = ir.VectorType(ir.IntType(32), widths[shift])
            term = code.fmul(code.shuffle_vector(number, number, first(None)), factors[shift], flags=["contract"])
            code.store(code.fadd(code.load(total), term, flags=["contract"]), total)
    for (row, shift), total in sums.items():
        _store(code, code.load(total), _address(code, out, row, lefts[shift]))


@intrinsic(prefer_literal=True)
def _some_tiles(_: Any, turned: Any, count: Any, a: Any, b: Any, out: Any, top: Any, left: Any, depth: Any) -> Any:
    def emit(context: Any, code: ir.IRBuilder, signature: Any, values: Any) -> None:
        for number in range(1, _WIDEST + 1):
            with code.if_then(code.icmp_signed("==", values[1], _INDEX(number))):
                _tiles(code, number, turned.literal_value, *values[2:])

    return types.void(turned, types.int64, a, b, out, types.int64, types.int64, types.int64), emit


@intrinsic
def copy(_: Any, source: Any, target: Any, rows: Any, columns: Any) -> Any:
    """Copy a block, with its columns rounded up to whole tiles."""

    def emit(context: Any, code: ir.IRBuilder, signature: Any, values: Any) -> None:
        with (
            cgutils.for_range_slice(code, _INDEX(0), values[3], _INDEX(TILE)) as (j, _),
            cgutils.for_range(code, values[2]) as i,
        ):
            here, there = (_address(code, values[k], i.index, j) for k in (0, 1))
            _store(code, _load(code, here), there)

    return types.void(source, target, types.int64, types.int64), emit


def _product(turned: bool) -> Callable:
    @kernel(variant=str(turned))
    def _tiled(a: Block, b: Block, out: Block, rows: int, columns: int, depth: int) -> None:
        for i in range(0, rows, TILE):
            for j in range(0, columns, _WIDEST * TILE):
                _some_tiles(turned, min(padded(columns - j) // TILE, _WIDEST), a, b, out, i, j, depth)

    return _tiled


# out ← a b and out ← aᵀ b, where b has `depth` rows. The rows and columns of out are rounded up to whole tiles.
times, transposed_times = _product(False), _product(True)
