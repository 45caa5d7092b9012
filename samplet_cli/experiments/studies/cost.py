"""What a config will take, worked out before anything large is allocated.

The seconds and bytes in these estimates, here and in each study, were measured on one x86-64 machine. They are
meant to be right within a factor of three, which `python -m benchmarks costs` checks.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammainccinv

from ...limit.recurrences import on_cells
from ..config.checked import Config

BASE_MEMORY = 250e6  # Python, the libraries and the compiler
BASE_SECONDS = 1  # to start them
DOUBLE = 8  # bytes
_RISK = 0.05  # the chance that some leaf is still starved at the size that we advise


class Cost(NamedTuple):
    points: int
    memory: float  # bytes
    disk: float  # bytes of the result; twice that are needed while it is put together
    seconds: float


def tree_bytes(config: Config) -> int:
    """Count the bytes of one tree's filters."""
    return DOUBLE * config.leaves * (2 * len(config.indices)) ** 2


def too_few_points(config: Config) -> str:
    """Say that no size is usable, and give the size at which random points fill all leaves 19 times in 20."""
    size = len(config.indices)
    least_mass = 1.0
    for axis in range(config.dimension):
        on_axis, _ = on_cells(config.measure, axis, 2**config.level, 1)
        least_mass *= np.exp(on_axis.log_masses.min())
    mean_count = gammainccinv(size, _RISK / config.leaves)  # a Poisson count of this mean is below m that seldom
    needed = max(mean_count / max(least_mass, 1e-290), 2 * config.sizes[-1])
    rounded = float(f"{needed:.2g}")
    return (
        f"no size gives each of the {config.leaves:,} leaves {size} points that determine the polynomials; "
        f"about {rounded:.12g} points are needed, or a lower level or degree"
    )
