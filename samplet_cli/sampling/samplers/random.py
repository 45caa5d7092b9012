"""Independent random points."""

import hashlib
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from . import Sampler, Source


@dataclass(frozen=True)
class Random(Sampler):
    """From PCG64. Run r draws from child r of the seed's `SeedSequence`."""

    KEYS: ClassVar[dict[str, Any]] = {"seed": range(2**128 + 1)}
    FIRST_FINGERPRINT = "809dd7375836d7c8"
    title, varies, rate = "random", True, -0.5

    seed: int = 0

    def fingerprint(self, dimension: int, length: int) -> str:
        """NumPy may change what `Generator` makes of its bits."""
        probe = np.empty((100, 3))
        Random().source(3, 1, 5)(probe)
        return hashlib.sha256(probe.astype("<f8").tobytes()).hexdigest()[:16]

    def changed(self) -> str:
        return f"NumPy {np.__version__} draws other numbers than the version that made it, which you could install"

    def source(self, dimension: int, run: int, start: int) -> Source:
        bits = np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=(run,)))
        bits.advance(start * dimension)
        generator = np.random.Generator(bits)
        return lambda out: generator.random(out=out)
