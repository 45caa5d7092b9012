"""Independent points, drawn as multinomial leaf counts and then as points inside each leaf.

A stream is cut into epochs, each with seeds of its own. An epoch's counts are halved again and again
by hypergeometric draws, down to short segments whose order is a random permutation. That tells how many
points of each leaf any prefix holds, and they are the first ones of that leaf's own sequence.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Floats, Ints
from ..compiled import sfc64, sums
from ..compiled.by_leaf import drawer
from ..construction import dyadic
from ..construction.measures import Measure
from . import quantiles
from .moments import BLOCK, COMPILING, Moments, aligned

EPOCH = 2**26  # these two lengths are part of the sample's definition
_SEGMENT = 2**14
_SPAN = 2**18  # points listed at a time
_FEW_LEAVES = 2**14  # whose counts are worth remembering


@dataclass(frozen=True)
class LeafStream:
    seed: int
    run: int
    axes: tuple[Measure, ...]
    level: int

    @property
    def leaves(self) -> int:
        return 2 ** (len(self.axes) * self.level)

    @property
    def segment(self) -> int:
        return max(_SEGMENT, self.leaves)

    def moments(self, layout: Moments, start: int, stop: int) -> Floats:
        with COMPILING:
            loop = drawer(layout.exponent_tuples)
        found = np.zeros((self.leaves, len(layout)))
        for epoch, low, high in _parts(start, stop, EPOCH):
            self._draw(loop, epoch, self.counts(epoch, low), self.counts(epoch, high), found)
        return layout.from_sums(found)

    def blocks(self, start: int, stop: int) -> Iterator[Floats]:
        cells, span = dyadic.cells(len(self.axes), self.level), max(_SPAN, self.segment)
        for number, low, high in _parts(start, stop, span):
            epoch, first = divmod(number * span, EPOCH)
            parts = _parts(first + low, first + high, self.segment)
            owners = np.concatenate([self._owners(epoch, segment)[begin:end] for segment, begin, end in parts])
            before, by_leaf, local = self.counts(epoch, first + low), *np.empty((2, len(owners), len(self.axes)))
            self._draw(drawer(()), epoch, before, before + np.bincount(owners, minlength=self.leaves), by_leaf)
            local[np.argsort(owners, kind="stable")] = by_leaf
            corners = cells[owners]  # rounding must not move a point into the next leaf
            points = np.clip(corners + (local + 2) / 4, corners, np.nextafter(corners + 1.0, 0)) / 2**self.level
            yield from (points[i : i + BLOCK] for i in range(0, len(points), BLOCK))

    def counts(self, epoch: int, length: int) -> Ints:
        """How many of an epoch's first points lie in each leaf."""
        total, node, size = np.zeros(self.leaves, np.int64), 1, EPOCH
        while length:
            if length >= size:
                total, node, length = total + self._in_node(epoch, node), node + 1, length - size
            elif size == self.segment:
                owners = self._owners(epoch, node - EPOCH // size)
                return total + np.bincount(owners[:length], minlength=self.leaves)
            else:
                node, size = 2 * node, size // 2
        return total

    def _in_node(self, epoch: int, node: int) -> Ints:
        """Node 1 is the epoch, and node i has the halves 2i and 2i + 1."""
        if node > 1:
            return (_remembered if self.leaves <= _FEW_LEAVES else LeafStream._halves)(self, epoch, node // 2)[node % 2]
        cells = dyadic.cells(len(self.axes), self.level)
        masses = np.prod(
            [quantiles.masses(axis, self.level)[at] for axis, at in zip(self.axes, cells.T, strict=True)], 0
        )
        return self._generator(epoch, 0).multinomial(EPOCH, masses / masses.sum())

    def _halves(self, epoch: int, node: int) -> tuple[Ints, Ints]:
        both = self._in_node(epoch, node)
        first = self._generator(epoch, node).multivariate_hypergeometric(both, int(both.sum()) // 2)
        return first, both - first

    def _owners(self, epoch: int, segment: int) -> Ints:
        """The leaf of each point in a segment."""
        node = EPOCH // self.segment + segment
        return self._generator(epoch, node).permutation(np.repeat(np.arange(self.leaves), self._in_node(epoch, node)))

    def _generator(self, epoch: int, node: int) -> np.random.Generator:
        return np.random.Generator(np.random.PCG64(self._seeds(epoch, node)))

    def _seeds(self, *path: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.seed, spawn_key=(self.run, *path))

    def _draw(self, loop: Callable, epoch: int, starts: Ints, stops: Ints, out: Floats) -> None:
        dimension, key = len(self.axes), self._seeds(epoch).generate_state(3, np.uint64)
        scratch = np.empty((4, sfc64.LANES), np.uint64), aligned(dimension + 1, sums.batch_length(dimension))
        table = quantiles.tables(self.axes, self.level)
        loop(key, dyadic.cells(dimension, self.level), starts, stops, table, *scratch, out)


_remembered = lru_cache(maxsize=128)(LeafStream._halves)


def _parts(start: int, stop: int, length: int) -> Iterator[tuple[int, int, int]]:
    """A range in pieces of this length: the number of each, and the range within it."""
    for number in range(start // length, -(-stop // length) if stop > start else 0):
        yield number, max(start - number * length, 0), min(stop - number * length, length)
