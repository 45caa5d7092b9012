"""One pass over the pairs of clusters: all entries of Uᵀ K U above a threshold.

A pair is refined unless interpolation shows that its scaling functions hold all but a negligible rest
of its block of K. The basis is orthogonal, so the squares of these rests and of the dropped entries
add up to the squared error.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

import numpy as np

from ..arrays import Array, Floats, Ints
from ..compiled.lifting import RUN, Blocks, Listing, lift
from ..compiled.pairs import GUARDS, distances, interpolate, longest_column, refine
from ..compiled.products import TILE, padded
from ..compiled.proxies import Nodes
from ..system import threads
from .roughness import Roughness

_DISTANCES = 2**16  # in one call of the kernel
_BLOCK_ENTRIES = 2**15  # of the pairs that are refined together
_TASKS = 128  # pairs at which the pass divides among the threads
_TASK_ENTRIES = 2**22  # of K, so that a task outweighs its calls
_TRIAL_PAIRS, _SAMPLED = 1024, 96  # a trial goes down to so many pairs, and then follows so many of them
_FAMILY = 4  # the most children
_NOTHING = Blocks(np.empty(0), np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


class TooManyEntries(Exception):
    pass


@dataclass
class Entries:
    """Of one triangle, in parts. The two sums of squares count both triangles."""

    parts: list[tuple[Array, Floats]] = field(default_factory=list)  # places (n, 2) and values
    dropped: float = 0.0
    skipped: float = 0.0
    weight: float = 1.0  # how many times as much there is, if this is a sample

    def add(self, other: "Entries") -> None:
        self.parts += other.parts
        self.dropped, self.skipped = self.dropped + other.dropped, self.skipped + other.skipped


@dataclass
class Pass:
    nodes: Nodes
    size: int  # m
    kernel: Callable[[Floats], Floats]
    length: float  # the unit of the nodes' coordinates
    roughness: Roughness | None  # for a kernel that we don't know
    threshold: float  # for an entry
    negligible: float  # for the root of a pair's rest
    room: float  # entries that may still be listed
    is_trial: bool = False  # then only some of the pairs are followed

    def run(self) -> Entries:
        root, found = self._refined(np.zeros((1, 2), np.int64), divided=False)
        if found.weight == 1:
            rank = int(self.nodes.ranks[0])
            rows, columns = np.triu_indices(rank)
            top = np.column_stack([rows, columns]).astype(np.int32), root.scaling[0, rows, columns]
            found.add(Entries([top]))
            found.add(self._listed(root, rank))
        return found

    def _refined(self, pairs: Ints, *, divided: bool) -> tuple[Blocks, Entries]:
        """What is left of the pairs, and all entries in and below them."""
        nodes, firsts = self.nodes, np.empty((len(pairs), _FAMILY), np.int64)
        finer = np.empty((np.dot(*nodes.families[pairs].T), 2), np.int64)
        finer = finer[: refine(nodes.children, nodes.families, pairs, finer, firsts)]
        (scaling, rests), (rows, columns) = self._interpolated(finer), finer.T
        on_diagonal = (rows == columns) & (rows < len(nodes.proxies)) & (nodes.ranks[rows] > 0)
        is_open = (rests > self.negligible**2) | on_diagonal
        found, opened = Entries(skipped=2 * float(rests[~is_open].sum())), np.flatnonzero(is_open)

        divide = not divided and len(opened) >= (_TRIAL_PAIRS if self.is_trial else _TASKS)
        if divide and self.is_trial:
            return _NOTHING, self._sampled(finer[opened[np.argsort(rests[opened])]], found)
        step = max(_BLOCK_ENTRIES // self.size**2, 1) if divided else len(finer)
        batches = _batches(opened, self._pairs_in_a_task(finer[opened]) if divide else step)
        below = partial(self._refined, divided=divided or divide)
        outcomes = (threads.parallel_map if divide else map)(below, [finer[batch] for batch in batches])
        spans, keys, strips = np.zeros((len(finer), 2, 2), np.int64), [_NOTHING.keys], [scaling[:0, 0]]
        for batch, (exact, more) in zip(batches, outcomes, strict=True):
            if more.weight != 1:
                return _NOTHING, more
            scaling[batch], spans[batch] = exact.scaling, exact.spans + sum(map(len, keys))
            keys.append(exact.keys)
            strips.append(exact.strips)
            found.add(more)
        blocks = Blocks(scaling, spans, np.concatenate(keys), strips[1] if len(batches) == 1 else np.vstack(strips))
        del strips
        return self._lifted(pairs, firsts, blocks, found), found

    def _pairs_in_a_task(self, pairs: Ints) -> int:
        return math.ceil(_TASK_ENTRIES / self._entries(pairs).mean())

    def _entries(self, pairs: Ints) -> Floats:
        """Of their blocks of K."""
        return np.asarray(np.diff(self.nodes.ranges[pairs]).prod(axis=(1, 2), dtype=float))

    def _sampled(self, pairs: Ints, found: Entries) -> Entries:
        """The strips count as entries. They would become about as many, of about the same size."""
        sample = pairs[(2 * np.arange(_SAMPLED) + 1) * len(pairs) // (2 * _SAMPLED)]
        chosen = _batches(sample[np.lexsort(sample.T)], self._pairs_in_a_task(sample))
        found.weight = len(pairs) / _SAMPLED
        found.skipped /= found.weight
        outcomes = threads.parallel_map(partial(self._refined, divided=True), chosen)
        for batch, (blocks, more) in zip(chosen, outcomes, strict=True):
            found.add(more)
            found.add(self._listed(blocks, int(self.nodes.ranks[batch].min())))
        return found

    def _listed(self, blocks: Blocks, rank: int) -> Entries:
        """The strips as entries, for scaling functions that come first."""
        values = blocks.strips[:, :rank]
        kept = np.abs(values) > self.threshold
        samplets, functions = np.nonzero(kept)
        places = np.column_stack([functions, blocks.keys[samplets].astype(np.int32)]).astype(np.int32)
        return Entries([(places, values[kept])], 2 * float(np.sum(values[~kept] ** 2)))

    def _interpolated(self, pairs: Ints) -> tuple[Floats, Floats]:
        nodes, size, width = self.nodes, self.size, self.nodes.weights.shape[2]
        blocks, rests = np.empty((len(pairs), size, padded(size))), np.empty(len(pairs))
        rows, columns = nodes.counts[pairs].T
        ends = np.append(0, np.cumsum(rows * columns + GUARDS))
        cuts = sorted({*np.searchsorted(ends, range(0, ends[-1], _DISTANCES)).tolist(), len(pairs)})
        longest = longest_column(pairs, nodes.counts) + width + TILE
        sites, beyond = np.zeros((-(-len(nodes.coordinates) // 3) * 3, longest)), np.ones((width, width))
        scratch, beyond[:size, :size] = (np.empty((longest, width)), np.zeros(width**2), beyond.ravel()), 0
        for start, stop in pairwise(cuts):
            lengths = np.empty(ends[stop] - ends[start])
            distances(nodes, pairs[start:stop], self.length, sites, lengths)
            interpolate(nodes, pairs[start:stop], self.kernel(lengths), *scratch, blocks[start:stop], rests[start:stop])
        if self.roughness is not None:
            squares = self.roughness.mean_squares(nodes.boxes[pairs]) * self._entries(pairs)
            rests = np.maximum(rests, squares * (pairs.min(axis=1) < len(nodes.proxies)))  # chunks are exact
        return blocks, rests

    def _lifted(self, pairs: Ints, firsts: Ints, finer: Blocks, found: Entries) -> Blocks:
        """Room is made for the worst case, which costs nothing until it is touched."""
        samplets, side = self.nodes.heights[pairs] - self.nodes.ranks[pairs], 4 * self.size + TILE
        length = int(samplets.sum()) + len(finer.keys)
        room = int(samplets.prod(axis=1).sum() + len(finer.keys) * samplets.max()) + 1
        out = Blocks(
            np.empty((len(pairs), *finer.scaling.shape[1:])),
            np.zeros((len(pairs), 2, 2), np.int64),
            np.empty(length, np.int64),
            np.empty((length, finer.strips.shape[1])),
        )
        listing = Listing(self.threshold, np.empty((room, 2), np.int32), np.empty(room), np.zeros(2))
        scratch = np.empty((_FAMILY, 2), np.int64), np.zeros((4, max(side, RUN), side))
        length, count = lift(self.nodes, pairs, firsts, finer, out, *scratch, listing), int(listing.tally[0])
        found.add(Entries([(listing.places[:count].copy(), listing.values[:count].copy())], listing.tally[1]))
        self.room -= count
        if self.room < 0:
            raise TooManyEntries
        return out._replace(keys=out.keys[:length], strips=out.strips[:length])


def _batches(items: Ints, step: int) -> list[Ints]:
    return [items[first : first + step] for first in range(0, len(items), step)]
