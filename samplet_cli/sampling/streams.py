"""Streams of points in the unit cube. Point i depends on the sampler, the run and i alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import count, islice

import numpy as np

from ..arrays import Floats
from ..construction.measures import Measure, Uniform
from ..errors import SampletError

BLOCK = 2**15  # points made at a time: they stay in the cache, and the GIL is rarely taken
Source = Callable[[Floats], object]  # fills an (n, d) array with the next n points


@dataclass(frozen=True)
class Random:
    """Independent uniform points from PCG64. Run r draws from child r of the seed's `SeedSequence`."""

    seed: int = 0

    def source(self, dimension: int, run: int, start: int) -> Source:
        bits = np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=(run,)))
        bits.advance(start * dimension)
        generator = np.random.Generator(bits)
        return lambda out: generator.random(out=out)


@dataclass(frozen=True)
class Halton:
    """Unscrambled Halton points from index `start` on, correctly rounded. Index 0 is the origin."""

    start: int = 0

    def check_length(self, dimension: int, length: int) -> None:
        most = min(_power_up_to(base, 2**53) for base in _primes(dimension))
        if self.start + length > most:
            raise SampletError(f"Halton indices must stay below {most:.3g} here; lower the start or the sizes")

    def source(self, dimension: int, run: int, start: int) -> Source:
        from ..compiled.halton import radical_inverses

        position = start

        def fill(out: Floats) -> None:
            nonlocal position
            self.check_length(dimension, position + len(out))
            for axis, base in enumerate(_primes(dimension)):
                radical_inverses(self.start + position, base, _power_up_to(base, 2**53), _table(base), axis, out)
            position += len(out)

        return fill


@dataclass(frozen=True)
class Stream:
    """The points of one run."""

    sampler: Random | Halton
    dimension: int
    run: int = 0
    measure: Measure = field(default_factory=Uniform)

    def points(self, start: int, stop: int) -> Floats:
        """Points start, …, stop - 1, shape (n, d)."""
        out = np.empty((stop - start, self.dimension))
        self.sampler.source(self.dimension, self.run, start)(out)
        return self.measure.quantile(out)

    def blocks(self, start: int, stop: int) -> Iterator[Floats]:
        """The same points in blocks, each of which may overwrite the one before."""
        fill, block = self.sampler.source(self.dimension, self.run, start), np.empty((BLOCK, self.dimension))
        for first in range(start, stop, BLOCK):
            out = block[: stop - first]
            fill(out)
            yield self.measure.quantile(out)


@cache
def _primes(number: int) -> list[int]:
    return list(islice((n for n in count(2) if all(n % k for k in range(2, n))), number))


@cache
def _power_up_to(base: int, bound: int) -> int:
    return max(base**digits for digits in range(54) if base**digits <= bound)


@cache
def _table(base: int) -> Floats:
    from ..compiled.halton import tabulate

    table = np.empty(_power_up_to(base, 4096))
    tabulate(base, _power_up_to(base, 2**53), table)
    return table
