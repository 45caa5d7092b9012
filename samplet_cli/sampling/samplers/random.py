"""Independent random points."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from . import Sampler, Source


@dataclass(frozen=True)
class Random(Sampler):
    """From PCG64. Run r draws from child r of the seed's `SeedSequence`."""

    KEYS: ClassVar[dict[str, Any]] = {"seed": range(2**128 + 1)}
    title, varies, rate = "random", True, -0.5

    seed: int = 0

    def source(self, dimension: int, run: int, start: int) -> Source:
        bits = np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=(run,)))
        bits.advance(start * dimension)
        generator = np.random.Generator(bits)
        return lambda out: generator.random(out=out)
