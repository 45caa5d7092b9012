"""The double sum in Warnock's formula for the L2-star discrepancy."""

from ..arrays import Floats
from .jit import kernel


@kernel(fastmath={"reassoc", "nnan", "nsz"})
def overlaps(gaps: Floats, first: int, products: Floats, out: Floats) -> None:
    """out[i] ← Σ_(j < first + i) Π_axis min(gaps[axis, first + i], gaps[axis, j]). `products` is scratch."""
    for i in range(len(out)):
        own, total = gaps[:, first + i], 0.0
        for start in range(0, first + i, len(products)):
            stop = min(start + len(products), first + i)
            others, gap = gaps[0, start:stop], own[0]
            for j in range(len(others)):
                products[j] = min(gap, others[j])
            for axis in range(1, len(gaps) - 1):
                others, gap = gaps[axis, start:stop], own[axis]
                for j in range(len(others)):
                    products[j] *= min(gap, others[j])
            others, gap = gaps[-1, start:stop], own[-1]
            for j in range(len(others)):
                total += products[j] * min(gap, others[j])
        out[i] = total
