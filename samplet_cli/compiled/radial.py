"""Distances, and the built-in kernels as a polynomial times an exponential."""

import math

import numpy as np

from ..arrays import Floats
from .jit import kernel

_TAYLOR = np.array([1 / math.factorial(k) for k in range(13, -1, -1)])
_LOG_2, _LOG_2_REST = 0.6931471803691238, 1.9082149292705877e-10  # the first has few digits, so its multiples are exact
_LARGEST = 708.0
_ROUNDER = 1.5 * 2**52  # adding it leaves a whole number in the last bits


@kernel(fastmath={"contract"})
def decay(distances: Floats, scale: float, squared: bool, linear: float, quadratic: float, out: Floats) -> None:
    """(1 + linear x + quadratic x²) exp(-x), for x = scale r or its square. Unlike a call of exp, this vectorises."""
    for i in range(len(out)):
        x = abs(distances[i]) * scale
        x = x * x if squared else x
        near = min(x, _LARGEST)
        shifted = _ROUNDER - near * (1 / math.log(2))
        rest = (_ROUNDER - shifted) * _LOG_2 - near + (_ROUNDER - shifted) * _LOG_2_REST
        odd = even = 0.0
        for k in range(0, len(_TAYLOR), 2):
            odd, even = odd * rest**2 + _TAYLOR[k], even * rest**2 + _TAYLOR[k + 1]
        power = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
        out[i] = (odd * rest + even) * power * (1 + near * (linear + near * quadratic)) if not x >= _LARGEST else 0.0


@kernel()
def distances_to(coordinates: Floats, point: Floats, unit: float, out: Floats) -> None:
    """From each of the points (d, N) to one, times `unit`."""
    out[:] = 0.0
    for axis in range(len(point)):
        along, centre = coordinates[axis], point[axis]
        for i in range(len(out)):
            out[i] += (along[i] - centre) ** 2
    for i in range(len(out)):
        out[i] = math.sqrt(out[i]) * unit
