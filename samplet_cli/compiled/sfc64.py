"""Doty-Humphrey's generator SFC64, eight streams at a time. Each gives the numbers of NumPy's `SFC64`."""

from typing import Any

from llvmlite import ir
from numba import types, uint64
from numba.core import cgutils
from numba.extending import intrinsic

from ..arrays import Array, Floats
from .jit import kernel

LANES = 8  # part of the sample's definition; LLVM fits them to the registers that there are
_WORD, _INDEX = ir.VectorType(ir.IntType(64), LANES), ir.IntType(64)
_REALS = ir.VectorType(ir.DoubleType(), LANES)
_FOUR = 0x401 << 52  # the exponent of the doubles in [4, 8)


@intrinsic
def _steps(_: Any, state: Any, groups: Any, out: Any) -> Any:
    def emit(context: Any, code: ir.IRBuilder, signature: Any, values: Any) -> None:
        words, target = (context.make_array(signature.args[i])(context, code, values[i]) for i in (0, 2))
        axes, width = cgutils.unpack_tuple(code, target.shape)
        homes = [code.gep(code.bitcast(words.data, _WORD.as_pointer()), [_INDEX(i)]) for i in range(4)]
        registers = [cgutils.alloca_once_value(code, code.load(home, align=8)) for home in homes]
        column, row = (cgutils.alloca_once_value(code, _INDEX(0)) for _ in range(2))
        with cgutils.for_range(code, code.mul(values[1], axes)):
            a, b, c, counter = map(code.load, registers)
            output = code.add(code.add(a, b), counter)
            rotated = code.or_(code.shl(c, _WORD(24)), code.lshr(c, _WORD(40)))
            following = (
                code.xor(b, code.lshr(b, _WORD(11))),
                code.add(c, code.shl(c, _WORD(3))),
                code.add(rotated, output),
                code.add(counter, _WORD(1)),
            )
            for register, value in zip(registers, following, strict=True):
                code.store(value, register)
            real = code.fsub(code.bitcast(code.or_(code.lshr(output, _WORD(12)), _WORD(_FOUR)), _REALS), _REALS(6))
            place = code.gep(target.data, [code.add(code.load(row), code.load(column))])
            code.store(real, code.bitcast(place, _REALS.as_pointer()), align=8)
            below = code.add(code.load(row), width)
            wraps = code.icmp_signed("==", below, target.nitems)
            code.store(code.select(wraps, _INDEX(0), below), row)
            code.store(code.add(code.load(column), code.select(wraps, _INDEX(LANES), _INDEX(0))), column)
        for home, register in zip(homes, registers, strict=True):
            code.store(code.load(register), home, align=8)

    return types.void(state, types.int64, out), emit


@kernel()
def draw(state: Array, count: int, out: Floats) -> None:
    """Fill at least `count` columns of `out` (d, n) with uniform numbers in [-2, 2), from the outputs' top 52 bits.

    `state` is (4, LANES). Each step gives one axis of LANES points, and the axes take turns.
    """
    _steps(state, (count + LANES - 1) // LANES, out)


@kernel()
def seed(state: Array, key: Array, number: int, scratch: Floats) -> None:
    """Start the streams LANES × number, and on. Their words come from SplitMix64, and 12 outputs are dropped."""
    for word in range(3):
        for lane in range(LANES):
            z = key[word] + uint64(LANES * number + lane + 1) * uint64(0x9E3779B97F4A7C15)
            z = (z ^ z >> uint64(30)) * uint64(0xBF58476D1CE4E5B9)
            z = (z ^ z >> uint64(27)) * uint64(0x94D049BB133111EB)
            state[word, lane], state[3, lane] = z ^ z >> uint64(31), 1
    _steps(state, 12, scratch[:1])
