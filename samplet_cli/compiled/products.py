"""Products of small matrices, in tiles of 4 × 4. Unlike BLAS they cost no call, and sum in one order."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .jit import kernel

TILE = 4
Block = Any  # a pointer to its first entry, and the step from row to row
_INDEX, _ROW = ir.IntType(64), ir.VectorType(ir.DoubleType(), TILE)
_FIRST = ir.Constant(ir.VectorType(ir.IntType(32), TILE), None)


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


def _load(code: ir.IRBuilder, address: ir.Value) -> ir.Value:
    return code.load(code.bitcast(address, _ROW.as_pointer()), align=8)


def _store(code: ir.IRBuilder, value: ir.Value, address: ir.Value) -> None:
    code.store(value, code.bitcast(address, _ROW.as_pointer()), align=8)


@intrinsic(prefer_literal=True)
def _tiles(_: Any, count: Any, a: Any, b: Any, out: Any, i: Any, j: Any, depth: Any, turned: Any) -> Any:
    """`count` tiles side by side, from (i, j) on, in registers."""

    def emit(context: Any, code: ir.IRBuilder, signature: Any, values: Any) -> None:
        def at(which: int, row: ir.Value, column: ir.Value, shift: int) -> ir.Value:
            return _address(code, values[which], row, code.add(column, _INDEX(shift)))

        shifts, (top, left) = range(0, TILE * count.literal_value, TILE), values[4:6]
        sums = {(row, shift): cgutils.alloca_once_value(code, _ROW(None)) for row in range(TILE) for shift in shifts}
        with cgutils.for_range(code, values[6]) as loop:
            factors = {shift: _load(code, at(2, loop.index, left, shift)) for shift in shifts}
            for (row, shift), total in sums.items():
                own = code.add(top, _INDEX(row))
                entry = at(1, loop.index, own, 0) if turned.literal_value else at(1, own, loop.index, 0)
                number = code.insert_element(_ROW(None), code.load(entry), ir.IntType(32)(0))
                term = code.fmul(code.shuffle_vector(number, number, _FIRST), factors[shift], flags=["contract"])
                code.store(code.fadd(code.load(total), term, flags=["contract"]), total)
        for (row, shift), total in sums.items():
            _store(code, code.load(total), at(3, code.add(top, _INDEX(row)), left, shift))

    return types.void(count, a, b, out, types.int64, types.int64, types.int64, turned), emit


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
            for j in range(0, columns, 3 * TILE):
                if columns - j > 2 * TILE:
                    _tiles(3, a, b, out, i, j, depth, turned)
                elif columns - j > TILE:
                    _tiles(2, a, b, out, i, j, depth, turned)
                else:
                    _tiles(1, a, b, out, i, j, depth, turned)

    return _tiled


# out ← a b and out ← aᵀ b, where b has `depth` rows. The rows and columns of out are rounded up to whole tiles.
times, transposed_times = _product(False), _product(True)
