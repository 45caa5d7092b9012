"""The least time that a point drawn by leaf could take: its operations over the processor's peak rate."""

from functools import partial
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from samplet_cli import total_degree

from .measuring import best_times

CHAINS, STEPS = 12, 2**23
GENERATOR = 12  # operations for a coordinate: 9 of SFC64, with its rotation as one, and 3 to make a double


def operations(dimension: int) -> int:
    """At degree 2: a multiply-add for each Chebyshev polynomial above the first, and one for each moment."""
    exponents = total_degree(dimension, 4)
    shared_products = np.count_nonzero(np.count_nonzero(exponents, axis=1) > 2)
    return dimension * (GENERATOR + 3) + len(exponents) - 1 + int(shared_products)


def multiply_adds(width: int) -> Any:
    """Independent chains of them in vector registers."""

    @intrinsic
    def chains(_: Any, x: Any) -> Any:
        def emit(context: Any, code: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            vector, data = ir.VectorType(ir.DoubleType(), width), context.make_array(x)(context, code, values[0]).data
            homes = [code.gep(code.bitcast(data, vector.as_pointer()), [ir.IntType(64)(i)]) for i in range(CHAINS + 1)]
            factor, *sums = (cgutils.alloca_once_value(code, code.load(home, align=8)) for home in homes)
            with cgutils.for_range(code, ir.IntType(64)(STEPS)):
                for total in sums:
                    product = code.fmul(code.load(total), code.load(factor), flags=["contract"])
                    code.store(code.fadd(product, code.load(factor), flags=["contract"]), total)
            for home, total in zip(homes, sums, strict=False):
                code.store(code.load(total), home, align=8)

        return numba.void(x), emit

    return numba.njit(lambda x: chains(x))


def peak() -> float:
    """Multiply-adds a nanosecond, at the better of two vector widths."""
    loops = {width: multiply_adds(width) for width in (4, 8)}
    tasks = {str(w): partial(lambda loop: loop(np.full(8 * CHAINS + 8, 0.5)), loop) for w, loop in loops.items()}
    return max(int(width) * CHAINS * STEPS / seconds / 1e9 for width, seconds in best_times(tasks, 9).items())
