"""One descent through the pairs of clusters, which gives all entries of Uᵀ K U above a threshold.

A pair is *opened*, and its children are paired, unless its scaling functions hold all but a negligible rest of its
block of K. The basis is orthogonal, so the squares of these rests and of the dropped entries add up to the squared
error of the matrix.

The top of the tree is walked a whole depth at a time. Once there are enough open pairs, they are shared among the
threads, and each goes on depth first in small batches, so that little is held in memory. A *trial* follows only a
sample of the pairs from there, to tell cheaply what the whole descent would give.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

import numpy as np

from ...arrays import Array, Floats, Ints, slices
from ...system import threads
from .columns import ScaledKernel
from .lifting import Blocks, coefficients_of, lifted
from .nodes import Nodes
from .pairs import AXES_AT_ONCE, GUARDS, children_of, guard_distances, interpolate, longest_group, proxy_distances
from .products import TILE, padded
from .roughness import Roughness

# These sizes were tuned on the benchmark. None depends on the number of threads, so neither does the result.
_DISTANCES_A_CALL = 2**16  # of the kernel; they and their values stay in the second cache
_ENTRIES_A_BATCH = 2**15  # in the scaling blocks of the pairs that a thread opens together
_ENTRIES_A_TASK = 2**22  # of K, so that a thread's task outweighs its calls
_PAIRS_TO_SHARE = 128  # open pairs, from which on the threads share them
_PAIRS_TO_SAMPLE = 1024  # open pairs, from which on a trial takes a sample
_SAMPLE = 96  # pairs
_CONTRADICTS = 2  # times the rough norm; an entry beyond that is worth starting again for


class TooManyEntries(Exception):
    pass


class NormTooLow(Exception):
    """The signal that the kernel is tiny on the columns that gave the rough norm, and far larger elsewhere."""

    def __init__(self, entry: float) -> None:
        self.entry = entry


@dataclass
class Entries:
    """The entries of one triangle of the matrix, in parts. The two sums of squares count both triangles."""

    parts: list[tuple[Array, Floats]] = field(default_factory=list)  # places (n, 2) and values
    dropped: float = 0.0  # of entries below the threshold
    skipped: float = 0.0  # of the rests of pairs that were not opened
    weight: float = 1.0  # how many times as much there is, if this is a sample

    @property
    def is_sample(self) -> bool:
        return self.weight != 1

    def add(self, other: "Entries") -> None:
        self.parts += other.parts
        self.dropped += other.dropped
        self.skipped += other.skipped


class _SampleTaken(Exception):
    """The signal that a trial has what it came for, and need not climb back up."""

    def __init__(self, entries: Entries) -> None:
        self.entries = entries


@dataclass
class Descent:
    nodes: Nodes
    size: int  # m
    kernel: ScaledKernel
    roughness: Roughness | None  # for a user's kernel
    rough_norm: float  # of K, from which the threshold was derived
    threshold: float  # for an entry
    negligible: float  # for the root of a pair's rest
    room: float  # entries that may still be listed
    is_trial: bool

    def run(self) -> Entries:
        try:
            root, entries = self._open(np.zeros((1, 2), np.int64), is_shared=False)
        except _SampleTaken as sample:
            return sample.entries
        # The root's scaling functions belong to the basis, so what it hands up are entries too.
        rank = int(self.nodes.ranks[0])
        rows, columns = np.triu_indices(rank)
        places = np.column_stack([rows, columns]).astype(np.int32)
        entries.parts.append((places, root.scaling[0, rows, columns]))
        entries.add(self._strips_as_entries(root, rank))
        return entries

    def _open(self, pairs: Ints, *, is_shared: bool) -> tuple[Blocks, Entries]:
        """Open pairs, and return what they hand up, with all entries in and below them.

        `is_shared` says that this is a thread's task.
        """
        finer, places = children_of(self.nodes, pairs)
        scaling, rests = self._interpolated(finer)
        is_open = (rests > self.negligible**2) | self._has_diagonal_entries(finer)
        opened = np.flatnonzero(is_open)
        entries = Entries(skipped=2 * float(rests[~is_open].sum()))

        if self.is_trial and not is_shared and len(opened) >= _PAIRS_TO_SAMPLE:
            by_rest = opened[np.argsort(rests[opened])]
            raise _SampleTaken(self._sample(finer[by_rest], entries.skipped))

        exact = self._open_in_batches(finer, opened, is_shared)
        blocks = _joined(scaling, exact, entries)
        blocks, listed, dropped = lifted(self.nodes, pairs, places, blocks, self.threshold)
        entries.add(Entries([listed], dropped))
        self.room -= len(listed[1])
        if self.room < 0:
            raise TooManyEntries
        return blocks, entries

    def _has_diagonal_entries(self, pairs: Ints) -> Array:
        """Mark the pairs with entries on the diagonal. Those are always kept, so such a pair is always opened."""
        rows, columns = pairs.T
        return (rows == columns) & (rows < self.nodes.clusters) & (self.nodes.ranks[rows] > 0)

    def _open_in_batches(
        self, pairs: Ints, opened: Ints, is_shared: bool
    ) -> Iterable[tuple[Ints, tuple[Blocks, Entries]]]:
        """Open the pairs of the numbers `opened` in batches, and yield each batch with what its pairs give."""
        share_now = not (is_shared or self.is_trial) and len(opened) >= _PAIRS_TO_SHARE
        if share_now:
            length = self._pairs_a_task(pairs[opened])
        elif is_shared:
            length = max(_ENTRIES_A_BATCH // self.size**2, 1)
        else:
            length = len(pairs)
        batches = [opened[part] for part in slices(len(opened), length)]
        open_batch = partial(self._open, is_shared=is_shared or share_now)
        mapping = threads.parallel_map if share_now else map
        return zip(batches, mapping(open_batch, [pairs[batch] for batch in batches]), strict=True)

    def _pairs_a_task(self, pairs: Ints) -> int:
        return math.ceil(_ENTRIES_A_TASK / self._entries_of_k(pairs).mean())

    def _entries_of_k(self, pairs: Ints) -> Floats:
        points = np.diff(self.nodes.ranges[pairs])
        return np.asarray(points.prod(axis=(1, 2), dtype=float))

    def _sample(self, pairs: Ints, skipped: float) -> Entries:
        """Open some of the pairs, evenly spaced in the given order.

        Their strips count as entries. They would become about as many, of about the same size.
        """
        middles = (2 * np.arange(_SAMPLE) + 1) * len(pairs) // (2 * _SAMPLE)
        sample = pairs[middles]
        sample = sample[np.lexsort(sample.T)]  # by column again
        batches = [sample[part] for part in slices(_SAMPLE, self._pairs_a_task(sample))]

        weight = len(pairs) / _SAMPLE
        entries = Entries(skipped=skipped / weight, weight=weight)
        outcomes = threads.parallel_map(partial(self._open, is_shared=True), batches)
        for batch, (blocks, below) in zip(batches, outcomes, strict=True):
            entries.add(below)
            entries.add(self._strips_as_entries(blocks, int(self.nodes.ranks[batch].min())))
        return entries

    def _strips_as_entries(self, blocks: Blocks, rank: int) -> Entries:
        """List strips as entries, as if their scaling functions were the first `rank` of the basis."""
        values = blocks.strips[:, :rank]
        is_kept = np.abs(values) > self.threshold
        samplets, functions = np.nonzero(is_kept)
        places = np.column_stack([functions, coefficients_of(blocks.keys[samplets])]).astype(np.int32)
        return Entries([(places, values[is_kept])], dropped=2 * float(np.sum(values[~is_kept] ** 2)))

    def _interpolated(self, pairs: Ints) -> tuple[Floats, Floats]:
        """Interpolate each pair's block between scaling functions, and estimate its rest."""
        nodes = self.nodes
        blocks = np.empty((len(pairs), self.size, padded(self.size)))
        rests = np.empty(len(pairs))

        stride = nodes.weights.shape[2]
        most_proxies = longest_group(nodes, pairs) + stride + TILE  # with the column's, and what a product spills
        axes = AXES_AT_ONCE * math.ceil(len(nodes.coordinates) / AXES_AT_ONCE)
        sites = np.zeros((axes, most_proxies))
        is_rest = np.ones((stride, stride))
        is_rest[: self.size, : self.size] = 0
        scratch = np.empty((most_proxies, stride)), np.zeros(stride**2), is_rest.ravel()

        for part, count in self._kernel_calls(pairs):
            distances = np.empty(count + GUARDS * len(pairs[part]))
            proxy_distances(nodes, pairs[part], self.kernel.length, sites, distances)
            guard_distances(nodes.boxes, pairs[part], self.kernel.length, distances[count:].reshape(-1, GUARDS))
            values = self.kernel(distances)
            self._check_the_norm(values[:count])
            guards = values[count:].reshape(-1, GUARDS)
            interpolate(nodes, pairs[part], values, guards, *scratch, blocks[part], rests[part])

        if self.roughness is not None:
            # How many entries meet a detail is unknown, so all are taken to.
            rough_rests = self.roughness.largest_details(nodes.boxes[pairs]) ** 2 * self._entries_of_k(pairs)
            is_exact = pairs.min(axis=1) >= nodes.clusters  # two chunks
            rests = np.maximum(rests, np.where(is_exact, 0, rough_rests))
        return blocks, rests

    def _check_the_norm(self, entries_of_k: Floats) -> None:
        """Raise `NormTooLow` if an entry exceeds the rough norm.

        A built-in kernel is largest at 0, which every column holds.
        """
        if not self.kernel.is_built_in:
            largest = float(max(entries_of_k.max(initial=0), -entries_of_k.min(initial=0)))
            if largest > _CONTRADICTS * self.rough_norm:
                raise NormTooLow(largest)

    def _kernel_calls(self, pairs: Ints) -> list[tuple[slice, int]]:
        """Cut the pairs into parts for one call of the kernel each, and count the distances between their proxies."""
        rows, columns = self.nodes.proxy_counts[pairs].T
        before = np.append(0, np.cumsum(rows * columns))
        starts = np.searchsorted(before, range(0, before[-1], _DISTANCES_A_CALL))
        cuts = sorted({0, *starts.tolist(), len(pairs)})
        return [(slice(start, stop), before[stop] - before[start]) for start, stop in pairwise(cuts)]


def _joined(scaling: Floats, exact: Iterable[tuple[Ints, tuple[Blocks, Entries]]], entries: Entries) -> Blocks:
    """Join the exact blocks of the opened pairs to the interpolated ones of the others, which have no strips.

    The entries below the opened pairs are added to `entries`.
    """
    spans = np.zeros((len(scaling), 2, 2), np.int64)
    keys = [np.empty(0, np.int64)]
    strips = [np.empty((0, scaling.shape[2]))]
    rows = 0
    for batch, (blocks, below) in exact:
        scaling[batch] = blocks.scaling
        spans[batch] = blocks.spans + rows
        keys.append(blocks.keys)
        strips.append(blocks.strips)
        rows += len(blocks.keys)
        entries.add(below)
    if len(strips) == 2:  # one batch, whose strips may be too large to copy lightly
        return Blocks(scaling, spans, keys[1], strips[1])
    return Blocks(scaling, spans, np.concatenate(keys), np.vstack(strips))
