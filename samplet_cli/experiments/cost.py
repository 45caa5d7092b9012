"""What a config will take, worked out before anything large is allocated."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammainccinv

from ..errors import SampletError
from ..limit.recurrences import on_cells
from ..system import machine
from ..system.units import format_bytes
from .config import Config

BASE_MEMORY = 250e6


class Cost(NamedTuple):
    """Rough figures, from timings on one x86-64 machine."""

    points: int
    memory: float  # bytes
    disk: float  # bytes of the result; twice that are needed while it is put together
    seconds: float


def tree_bytes(config: Config) -> int:
    """Of one tree's filters."""
    return 8 * config.leaves * (2 * len(config.indices)) ** 2


def tree_seconds(config: Config) -> float:
    size = len(config.indices)
    return config.leaves * (2e-6 + 8e-7 * size**2 + 1e-8 * size**3)


def check(config: Config, threads: int) -> Cost:
    """The study's estimate, if the experiment can give a result on this machine."""
    cost, available = config.study.cost(config, threads), machine.memory()
    if cost.memory > available:
        raise SampletError(
            f"{config.place}: this needs about {format_bytes(cost.memory)} of memory, and the limit here is "
            f"{format_bytes(available)}; lower the level, the degree, the sizes or --threads"
        )
    config.study.check(config)
    if config.sizes and config.sizes[-1] < config.leaves * len(config.indices):
        raise SampletError(f"{config.place}: {too_few_points(config)}")
    config.fingerprints()  # this goes through a file of points, and refuses a faulty one
    return cost


def too_few_points(config: Config) -> str:
    """The complaint when no size is usable, with the size at which random points fill all leaves 19 times in 20."""
    size, lightest = len(config.indices), 1.0
    for axis in range(config.dimension):
        lightest *= np.exp(on_cells(config.measure, axis, 2**config.level, 1)[0].log_masses.min())
    needed = max(gammainccinv(size, 0.05 / config.leaves) / max(lightest, 1e-290), 2 * config.sizes[-1])
    return (
        f"no size gives each of the {config.leaves:,} leaves {size} points that determine the polynomials; "
        f"about {float(f'{needed:.2g}'):.12g} points are needed, or a lower level or degree"
    )
