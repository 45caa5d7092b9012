"""Kernels: functions of the distance between two points."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, checked_number
from ..compiled.radial import decay
from ..errors import SampletError

_POLYNOMIALS = {0.5: (0.0, 0.0), 1.5: (1.0, 0.0), 2.5: (1.0, 1 / 3)}


@dataclass(frozen=True)
class Matern:
    """The Matérn kernel p(s) exp(−s) with s = √(2ν) r / length, scaled as in scikit-learn.

    Called on distances of any shape, it returns values of that shape.

    Args:
        nu: 0.5, 1.5 or 2.5, for p = 1, 1 + s or 1 + s + s² / 3.
        length: The length scale, in the units of the points.

    Raises:
        SampletError: For another `nu`, or a length that is not positive.

    Example:
        >>> samplet_cli.Matern(0.5, 2.0)([0, 2]).round(4)
        array([1.    , 0.3679])
    """

    nu: float
    length: float

    def __post_init__(self) -> None:
        if checked_number(self.nu, "nu") not in _POLYNOMIALS:
            raise SampletError(f"nu is {self.nu}; use 0.5, 1.5 or 2.5")
        checked_number(self.length, "length", 1e-300)

    def __call__(self, distances: ArrayLike) -> Floats:
        return _decay(distances, math.sqrt(2 * self.nu) / self.length, False, *_POLYNOMIALS[float(self.nu)])


@dataclass(frozen=True)
class Gaussian:
    """The kernel exp(−r² / 2 length²). Called on distances of any shape, it returns values of that shape.

    Args:
        length: The length scale, in the units of the points.

    Raises:
        SampletError: For a length that is not positive.

    Example:
        >>> samplet_cli.Gaussian(2.0)([0, 2]).round(4)
        array([1.    , 0.6065])
    """

    length: float

    def __post_init__(self) -> None:
        checked_number(self.length, "length", 1e-300)

    def __call__(self, distances: ArrayLike) -> Floats:
        return _decay(distances, math.sqrt(0.5) / self.length, True, 0.0, 0.0)


def _decay(distances: ArrayLike, scale: float, squared: bool, linear: float, quadratic: float) -> Floats:
    given = np.asarray(distances, np.float64)
    values = np.empty(given.shape)
    decay(given.ravel(), float(scale), squared, linear, quadratic, values.reshape(-1))
    return values[()]
