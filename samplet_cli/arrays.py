"""Array types, and the checks on arrays that users pass in."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import SampletError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Array = NDArray[Any]


def finite(values: ArrayLike, name: str) -> Floats:
    """Return `values` as doubles. Refuses what is complex, masked, NaN or infinite."""
    try:
        is_complex = np.iscomplexobj(values)
        masked = np.ma.is_masked(values)
        array = np.asarray(np.real(np.asarray(values)), dtype=np.float64)
    except (TypeError, ValueError):
        raise SampletError(f"{name} must be a rectangular array of numbers") from None
    if is_complex:
        raise SampletError(f"{name} must be real; pass the real and imaginary parts separately")
    good = ~np.ma.getmaskarray(np.ma.asarray(values)) if masked else np.isfinite(array)
    if not good.all():
        row = np.argwhere(np.atleast_1d(~good))[0, 0]
        fault = "a masked entry" if masked else "NaN or infinity"
        raise SampletError(f"{name}: row {row} (counted from 0) holds {fault}; remove or mend it")
    return array


def as_points(points: ArrayLike) -> Floats:
    """Return finite points of shape (N, d). A flat array is N points on a line."""
    array = finite(points, "points")
    if array.ndim not in (1, 2) or array.size == 0:
        raise SampletError(f"points have shape {array.shape}; pass (N, d) with N, d ≥ 1")
    return array.reshape(len(array), -1)


def as_box(box: ArrayLike, dimension: int) -> Floats:
    """Return a box as its lower and upper corner, shape (2, d)."""
    corners = finite(box, "box")
    if corners.shape == (2,):
        corners = np.repeat(corners[:, None], dimension, axis=1)
    if corners.shape != (2, dimension) or np.any(corners[0] >= corners[1]):
        raise SampletError(f"box must be (lower corner, upper corner) in {dimension} dimensions, lower < upper")
    return corners.copy()


def whole(value: object, name: str, least: int, most: int) -> int:
    """Return `value` if it is an integer in the range."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not least <= value <= most:
        raise SampletError(f"{name} is {value}; use a whole number from {least} to {most}")
    return int(value)
