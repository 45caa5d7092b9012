"""Sobol points from their index, with Owen's nested uniform scrambling of all 53 binary digits.

Whether a digit flips is a bit of a keyed hash of the digits before it, and no two nodes of the binary
tree share a bit. Among the first 30 digits, one 32-bit hash serves the 31 nodes of five levels. Beyond
them, where a 1 is rare, it serves a whole run of zeros.
"""

from typing import Any

from llvmlite import ir
from numba import int64, types, uint32
from numba.extending import intrinsic

from ..arrays import Array, Floats
from .jit import kernel

DIGITS, HEAD = 53, 30
TAIL = DIGITS - HEAD
_UNIT = 0.5**DIGITS
_WORD = ir.IntType(32)


def _emit_hash(code: ir.IRBuilder, x: ir.Value, key: ir.Value, other_key: ir.Value) -> ir.Value:
    """Three rounds of shifting and multiplying, with the constants of Wellons' triple32."""
    x = code.xor(x, key)
    for shift, factor in ((17, 0xED5AD4BB), (11, 0xAC4C1B51), (15, 0x31848BAB)):
        x = code.mul(code.xor(x, code.lshr(x, _WORD(shift))), _WORD(factor))
        x = code.add(x, other_key) if shift == 17 else x
    return code.xor(x, code.lshr(x, _WORD(14)))


@intrinsic
def _hash(_: Any, x: Any, key: Any, other_key: Any) -> Any:
    """Emitted by hand, since numba would widen to 64 bits and so halve the lanes."""
    return types.uint32(*[types.uint32] * 3), lambda context, code, signature, values: _emit_hash(code, *values)


@intrinsic
def _scrambled_head(_: Any, head: Any, key: Any, other_key: Any) -> Any:
    def emit(context: Any, code: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        marked, flips = code.or_(values[0], _WORD(1 << HEAD)), _WORD(0)  # the mark tells a prefix's length
        for left in range(HEAD, 0, -5):
            bits = _emit_hash(code, code.lshr(marked, _WORD(left)), *values[1:])
            digits = code.or_(code.and_(code.lshr(marked, _WORD(left - 5)), _WORD(31)), _WORD(32))
            for level in range(5):
                flip = code.and_(code.lshr(bits, code.lshr(digits, _WORD(5 - level))), _WORD(1))
                flips = code.or_(code.add(flips, flips), flip)
        return code.xor(values[0], flips)

    return types.uint32(*[types.uint32] * 3), emit


@kernel()
def coordinates(start: int, directions: Array, table: Array, keys: Array, words: Array, axis: int, out: Floats) -> None:
    """Fill a column of `out` from index `start` on, in Gray code order. Without `keys` nothing is scrambled.

    `table` holds the heads of the first 2^k points, whose tails are zero. `words` is scratch, (3, 2^k).
    """
    done = 0
    while done < len(out):
        low = (start + done) % len(table)
        gray, high = (start + done - low) ^ (start + done - low) >> 1, 0
        for digit in range(DIGITS):
            high ^= directions[digit] if gray >> digit & 1 else 0
        lows, column, tail = table[low : low + len(out) - done], out[done:, axis], high & (2**TAIL - 1)
        heads, states, tails = words[0], words[1], words[2]
        for i in range(len(lows)):
            heads[i], tails[i] = lows[i] ^ uint32(high >> TAIL), tail
        if len(keys):
            key, other_key = keys[0], keys[1]
            for i in range(len(lows)):
                states[i] = _hash(uint32(heads[i] | 2**HEAD), key, other_key)
                heads[i] = _scrambled_head(heads[i], key, other_key)
                tails[i] ^= states[i] & (2**TAIL - 1)
            for digit in range(TAIL - 1, 0, -1):
                for i in range(len(lows) if tail >> digit & 1 else 0):  # a 1 starts a new run
                    states[i] = _hash(uint32(states[i] + digit), other_key, key)
                    tails[i] ^= (tails[i] ^ tail ^ states[i]) & ((1 << digit) - 1)
        for i in range(len(lows)):
            column[i] = int64(heads[i] * 2**TAIL + tails[i]) * _UNIT
        done += len(lows)
