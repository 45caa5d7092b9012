"""What a config will take, worked out before anything large is allocated."""

import math
from typing import NamedTuple

from ..construction.measures import Beta, TruncatedNormal
from ..errors import SampletError
from ..sampling.moments import Moments
from ..system import machine
from .config import Config
from .pools import TASKS_PER_THREAD

MAX_MOMENTS = 50_000  # the kernel takes a few milliseconds to compile for each
_BASE_MEMORY = 250e6
_QUANTILE_SECONDS = {Beta: 1.5e-6, TruncatedNormal: 3e-7}  # per coordinate
_CHUNK_SECONDS = 4


class Cost(NamedTuple):
    points: int
    memory: float  # bytes
    disk: float  # bytes of the result; twice that are needed while it is put together
    seconds: float


def chunk_size(config: Config) -> int:
    """Points in a unit of work: at most a few seconds' worth, and only in long runs more than 2^24.

    It fixes the order of summation, so it depends on neither the machine, the threads nor the runs.
    """
    wanted = min(_CHUNK_SECONDS / _point_seconds(config), max(2**24, config.all_sizes[-1] / 1024))
    return config.chunk_size or 2 ** int(math.log2(wanted))


def estimate(config: Config, threads: int) -> Cost:
    """Rough figures, from timings on one x86-64 machine."""
    size, dimension, leaves = len(config.indices), config.dimension, config.leaves
    tree, tree_seconds = 8 * leaves * (2 * size) ** 2, leaves * (2e-6 + 8e-7 * size**2 + 1e-8 * size**3)
    if config.study == "completeness":
        nodes = (int(config.indices.max()) + 5) ** dimension * 3**dimension
        memory = 8 * tree + 24 * nodes * (size + dimension)
        return Cost(0, _BASE_MEMORY + memory, 1e4, 1 + 4 * leaves * nodes * (1e-7 + 2e-8 * size))
    if config.study == "filters":
        layout, trees = Moments(config.indices, config.level), config.runs * len(config.all_sizes) + 1
        points = config.runs * config.all_sizes[-1]
        each_thread = 8 * leaves * ((layout.capacity + 4) * dimension + 8 + (3 + TASKS_PER_THREAD) * len(layout))
        seconds = (points * _point_seconds(config) + trees * tree_seconds) / threads
        return Cost(points, _BASE_MEMORY + 8 * tree + threads * each_thread, trees * (tree + 8 * leaves), 1 + seconds)
    # The other studies hold a whole sample at a time.
    runs = sum(map(config.runs_of, config.samplers))
    memory = min(threads, 2) * 8 * config.all_sizes[-1] * (5 * dimension + 2 + 4 * size / leaves) + 8 * tree
    pairs = config.study == "polynomials" and dimension > 1
    seconds = runs * sum(n * (2e-7 + 3e-8 * size) + pairs * 1e-9 * dimension * n * n for n in config.all_sizes)
    disk = 2 * runs * len(config.all_sizes) * (tree + 2e3)
    return Cost(runs * sum(config.all_sizes), _BASE_MEMORY + memory, disk, 1 + seconds)


def check(config: Config, threads: int) -> Cost:
    """The estimate, if the experiment can give a result on this machine."""
    cost, available = estimate(config, threads), machine.memory()
    if cost.memory > available:
        raise SampletError(
            f"{config.place}: this needs about {format_bytes(cost.memory)} of memory, and the limit here is "
            f"{format_bytes(available)}; lower the level, the degree, the sizes or --threads"
        )
    if config.study == "filters" and len(Moments(config.indices, config.level)) > MAX_MOMENTS:
        raise SampletError(
            f"{config.place}: a leaf needs more than the limit of {MAX_MOMENTS:,} moments; lower the degree"
        )
    if config.sizes and config.sizes[-1] < config.leaves * len(config.indices):
        raise SampletError(f"{config.place}: {too_few_points(config)}")
    return cost


def too_few_points(config: Config) -> str:
    """The complaint when no size is usable, with the size at which random points fill all leaves 19 times in 20."""
    from scipy.special import gammainccinv

    from ..limit.quadrature import axis_rule

    size, lightest = len(config.indices), 1.0
    for axis in range(config.dimension):
        lightest *= axis_rule(config.measure, axis, config.level, 8)[1].sum(axis=1).min()
    needed = max(gammainccinv(size, 0.05 / config.leaves) / max(lightest, 1e-290), 2 * config.sizes[-1])
    return (
        f"no size gives each of the {config.leaves:,} leaves {size} points that determine the polynomials; "
        f"about {float(f'{needed:.2g}'):.12g} points are needed, or a lower level or degree"
    )


def format_bytes(amount: float) -> str:
    power = min(int(math.log10(max(amount, 1)) // 3), 5)
    return f"{amount / 1000**power:.3g} {' kMGTP'[power].strip()}B"


def format_seconds(seconds: float) -> str:
    units = [(86400, "days"), (3600, "h"), (60, "min")]
    length, unit = next(((length, unit) for length, unit in units if seconds >= 2 * length), (1, "s"))
    return f"{seconds / length:,.0f} {unit}"


def _point_seconds(config: Config) -> float:
    per_axis = 3.5e-9 + _QUANTILE_SECONDS.get(type(config.measure), 0)
    out_of_cache = 3e-8 if config.leaves > 2**14 else 0
    return 1e-9 + config.dimension * per_axis + 1.7e-10 * len(Moments(config.indices, 0)) + out_of_cache
