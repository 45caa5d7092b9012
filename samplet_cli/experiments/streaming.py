"""One pass over each run's points: a map over index ranges and a sum, resumable in between."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..errors import SampletError
from ..sampling.moments import Moments
from ..sampling.samplers import Stream
from ..system import progress
from .config import Config
from .job import Job
from .pools import TASKS_PER_THREAD
from .studies import Piece

MAX_MOMENTS = 50_000  # each takes a few milliseconds to compile
_CHECKPOINT_SECONDS = 1
_CHUNK_SECONDS = 4


class Chunk(NamedTuple):
    """The unit of work, for threads and Dask workers alike: an index range in, its moments out."""

    stream: Stream
    indices: Ints
    start: int
    stop: int


def chunk_moments(chunk: Chunk) -> Floats:
    return chunk.stream.moments(Moments(chunk.indices, chunk.stream.level), chunk.start, chunk.stop)


def point_seconds(config: Config) -> float:
    return config.samplers[0].seconds(config.stream(), len(Moments(config.indices, 0)))


def buffer_bytes(config: Config) -> int:
    """What one thread holds."""
    layout = Moments(config.indices, config.level)
    return 8 * config.leaves * ((layout.capacity + 4) * config.dimension + 8 + (3 + 2 * TASKS_PER_THREAD) * len(layout))


def check(config: Config) -> None:
    if len(Moments(config.indices, config.level)) > MAX_MOMENTS:
        raise SampletError(
            f"{config.place}: a leaf needs more than the limit of {MAX_MOMENTS:,} moments; lower the degree"
        )


def chunk_size(config: Config) -> int:
    """Points in a unit of work: at most a few seconds' worth, and only in long runs more than the sampler asks for.

    It fixes the order of summation, so it depends on neither the machine, the threads nor the runs.
    """
    wanted = min(
        _CHUNK_SECONDS / point_seconds(config), max(config.samplers[0].chunk_size, config.all_sizes[-1] / 1024)
    )
    return config.chunk_size or 2 ** int(math.log2(wanted))


def ranges(start: int, sizes: Sequence[int], step: int) -> Iterator[tuple[int, int]]:
    """Ranges from `start` on that end at the sizes and at the multiples of `step`."""
    for size in sizes:
        while start < size:
            stop = min(size, (start // step + 1) * step)
            yield start, stop
            start = stop


def fill(job: Job, wanted: dict[int, list[int]], make: Callable[[Stream, int, Floats], Piece]) -> None:
    """Store `make(stream, N, moments)` as runs/RUN/N, for the sizes N that are wanted of each run.

    Pieces are made in the pool and stored in order, so no checkpoint gets ahead of a missing piece.
    """
    for (group, _), piece in job.pool.map(_make, _pieces(job, wanted, make)):
        job.store[group] = piece


def _make(task: tuple[str, Callable[[], Piece]]) -> Piece:
    return task[1]()


def _pieces(job: Job, wanted: dict[int, list[int]], make: Callable[..., Piece]) -> Iterator[tuple[str, Callable]]:
    config, store, step = job.config, job.store, chunk_size(job.config)
    starts = dict.fromkeys(wanted, 0)
    for run, sizes in wanted.items():
        if f"checkpoint/{run}" in store and (position := int(store[f"checkpoint/{run}"]["position"])) < sizes[0]:
            starts[run] = position
    chunks = (
        Chunk(config.stream(run), config.indices, *bounds)
        for run, sizes in wanted.items()
        for bounds in ranges(starts[run], [size for size in config.all_sizes if size <= sizes[-1]], step)
    )
    total, saved = np.empty(0), time.monotonic()
    with progress.bar(config.name, sum(sizes[-1] - starts[run] for run, sizes in wanted.items()), " points") as bar:
        for chunk, moments in job.pool.map(chunk_moments, chunks):
            run = chunk.stream.run
            if chunk.start == starts[run]:
                total = store[f"checkpoint/{run}"]["moments"] if chunk.start else np.zeros_like(moments)
            total = total + moments
            if chunk.stop in wanted[run]:
                yield f"runs/{run}/{chunk.stop}", partial(make, chunk.stream, chunk.stop, total)
            if time.monotonic() - saved >= _CHECKPOINT_SECONDS:
                yield f"checkpoint/{run}", partial(dict, position=np.array(chunk.stop), moments=total)
                saved = time.monotonic()
            bar.update(chunk.stop - chunk.start)
