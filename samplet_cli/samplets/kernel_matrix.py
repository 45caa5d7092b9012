"""A kernel matrix in the samplet basis, to a tolerance: finding the threshold, and checking the result."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from ..arrays import Floats, Ints, checked_floats, magnitude
from ..compiled.lifting import mirror, tally
from ..compiled.radial import distances_to
from ..errors import AccuracyWarning, SampletError
from ..system import machine, threads
from ..system.units import format_bytes
from . import far_field
from .hierarchy import Hierarchy
from .kernel_pass import Entries, Pass, TooManyEntries
from .kernels import Gaussian, Matern
from .roughness import Roughness

Kernel = Callable[[Floats], ArrayLike]
_AIM = 0.9  # of the tolerance; the rest covers what is only estimated
_SLACK = 7.0  # a pair's rest may be so many times an entry's threshold
_FIRST_TOLERANCE = 1e-3  # trials go down from here, so that each can foresee the size of the next
_LONGEST_STEP = 50.0
_TRIES = 4
_PROBES, _COLUMNS = 24, 8  # sums of exact columns, and columns in each
_ENTRY_BYTES = 44  # of an entry above the diagonal: in the list, and twice in the matrix
_BINS = 2**15  # of sizes, by a double's exponent and first four bits


def compress(basis: Hierarchy, kernel: Kernel, tolerance: float) -> csr_array:
    length = magnitude(basis.coordinates)
    if length > 1e300:
        raise SampletError("the distances between these points may overflow; scale the points down")
    coordinates = basis.coordinates / length
    check = _Check(basis, coordinates, length, kernel)
    nodes = far_field.nodes_of(basis, coordinates, length)
    diameter = float(np.linalg.norm(np.diff(nodes.boxes[0], axis=0)))
    roughness = None if check.is_ours else Roughness(lambda r: check.values(r * length), diameter)
    one_pass = partial(Pass, nodes, len(basis.indices), check.values, length, roughness)
    room, aim, slack, is_trial = machine.free() / _ENTRY_BYTES, _AIM * tolerance, _SLACK, True
    threshold = 0.1 * max(tolerance, _FIRST_TOLERANCE) * check.norm / len(basis) ** 0.5
    for _ in range(_TRIES):
        while True:
            try:
                found = one_pass(threshold, slack * threshold, room, is_trial).run()
            except TooManyEntries:
                _refuse(room, 10 * tolerance)
            sizes = _Sizes.of(found, check.norm)
            if found.weight == 1 and sizes.errors[0] <= (1 + _AIM) / 2 / _AIM * aim:
                break
            del found
            is_trial = is_trial and sizes.errors[0] > 1.5 * aim
            threshold = sizes.next_threshold(threshold, aim, room, len(basis))
        matrix = _assembled(found, sizes.largest_threshold(aim), len(basis))
        error = check.error(matrix) / (sizes.norm or 1)
        if error <= 0.97 * tolerance or tolerance < 1e-14:
            break
        is_trial, aim, slack = False, aim * max(_AIM * tolerance / error, 0.5), slack * min(tolerance / error, 0.25)
    if error > tolerance:
        message = f"the kernel matrix is off by about {error:.1e}, which exceeds the tolerance {tolerance:g}"
        warnings.warn(
            f"{message}; the kernel is too rough, or the tolerance near rounding", AccuracyWarning, stacklevel=3
        )
    with np.errstate(over="ignore"):
        matrix.data *= check.unit
    if not np.isfinite(matrix.data).all():
        raise SampletError("the matrix overflows double precision; scale the kernel down")
    return matrix


class _Sizes(NamedTuple):
    """What a higher threshold would give. Entry b is for dropping all sizes in the bins before b."""

    norm: float
    errors: Floats  # relative
    counts: Floats

    @classmethod
    def of(cls, found: Entries, rough_norm: float) -> "_Sizes":
        squares, counts = np.zeros((2, _BINS))
        diagonal = sum(tally(*part, squares, counts) for part in found.parts)
        norm = math.sqrt(squares.sum() + diagonal + found.dropped) if found.weight == 1 else rough_norm
        errors = np.sqrt(found.weight * (found.dropped + found.skipped + np.append(0, np.cumsum(squares))))
        return cls(norm, errors / (norm or 1), found.weight * (counts.sum() - np.append(0, np.cumsum(counts))))

    def largest_threshold(self, error: float) -> float:
        bins = min(int(np.searchsorted(self.errors, error, "right")) - 1, 0x7FF0)
        return float(np.int64(max((bins << 48) - 1, 0)).view(np.float64))

    def next_threshold(self, threshold: float, aim: float, room: float, points: int) -> float:
        """Continue errors and counts as powers of the threshold, from what one four times as high gives."""
        higher = int(np.float64(4 * threshold).view(np.int64) >> 48)
        growth = min(math.log(max(self.counts[0], 1) / max(self.counts[higher], 1), 4), 0.6)
        rate = 1 - growth / 2  # the squared error is about the count times the squared threshold
        step = max(1.04 * self.errors[0] / aim, 0.7 if self.counts[0] < room / 2 else 0.1) ** (1 / rate)
        final, next_one = (min(self.counts[0] * s**growth, points**2 / 2) for s in (step, min(step, _LONGEST_STEP)))
        if next_one > room or (final > 8 * room and self.counts[0] > 2 * points):
            error = self.errors[np.argmax(self.counts <= room / 3)]
            _refuse(final, error * min(3 * self.counts[0] / room, 1) ** (rate / max(growth, 0.1)))
        return threshold / min(step, _LONGEST_STEP)


def _refuse(entries: float, tolerance: float) -> NoReturn:
    raise SampletError(
        f"this kernel matrix would need some {format_bytes(_ENTRY_BYTES * entries)} of memory or more, and "
        f"{format_bytes(machine.free())} are left here; try a tolerance of {2 * tolerance:.0e}, or a higher degree"
    ) from None


def _assembled(found: Entries, threshold: float, size: int) -> csr_array:
    """Each thread has a share of the parts, and its own stretch of every row."""
    kind = np.int32 if sum(2 * len(values) for _, values in found.parts) < 2**31 else np.int64
    shares = np.array_split(np.arange(len(found.parts)), min(machine.cpus(), 8))
    ends, columns, values = np.zeros((size, len(shares)), kind, "F"), np.empty(0, kind), np.empty(0)

    def fill(share: int) -> None:
        for part in shares[share]:
            mirror(*found.parts[part], threshold, ends[:, share], columns, values)

    list(threads.parallel_map(fill, range(len(shares))))
    stops = np.cumsum(ends.ravel(), dtype=kind).reshape(ends.shape)
    ends[:], pointers = stops - ends, np.append(kind(0), stops[:, -1])
    columns, values = np.empty(pointers[-1], kind), np.empty(pointers[-1])
    pages = [part[::512] for array in (columns, values) for part in np.array_split(array, len(shares))]
    list(threads.parallel_map(lambda part: part.fill(0), pages))  # or all threads would ask for each fresh page at once
    list(threads.parallel_map(fill, range(len(shares))))
    found.parts.clear()
    return csr_array((values, columns, pointers), shape=(size, size))


class _Check:
    """Exact columns of K, spread evenly over the tree and summed with random signs. Of few points, all singly."""

    def __init__(self, basis: Hierarchy, coordinates: Floats, length: float, kernel: Kernel) -> None:
        self._basis, self._coordinates, self._length, self._kernel = basis, coordinates, length, kernel
        self.is_ours = type(kernel) in (Matern, Gaussian)
        count, generator = min(len(basis), _PROBES * _COLUMNS), np.random.default_rng(0)
        edges = np.arange(count + 1) * len(basis) // count
        chosen = np.column_stack([generator.integers(edges[:-1], edges[1:]), generator.choice([-1, 1], count)])
        probes = count if count == len(basis) else _PROBES
        self._probes, self._weight = [chosen[i::probes] for i in range(probes)], len(basis) / count
        some, self.unit = chosen[:: -(-count // 16), 0], 1.0  # the unit of the kernel's values
        largest = max(magnitude(self._column(point)) for point in some[::4])
        self.unit = 1.0 if 1e-30 < largest < 1e30 else largest
        self.norm = math.sqrt(len(basis) * np.mean([np.sum(self._column(point) ** 2) for point in some]))

    def values(self, distances: Floats) -> Floats:
        found = np.asarray(self._kernel(distances)) if self.is_ours else _checked_values(self._kernel, distances)
        return found if self.unit == 1 else found / self.unit

    def error(self, matrix: csr_array) -> float:
        """In the Frobenius norm, for a matrix in our unit."""
        basis = self._basis

        def squares(probe: Ints) -> float:
            x, exact = np.zeros((2, len(basis)))
            x[basis.tree.order[probe[:, 0]]] = probe[:, 1]
            for point, sign in probe:
                exact += sign * self._column(point)
            coefficients = basis.transform(x)
            rows = np.flatnonzero(coefficients)  # few, and by symmetry they stand for their columns
            return float(np.sum((basis.inverse_in_tree_order(coefficients[rows] @ matrix[rows]) - exact) ** 2))

        return math.sqrt(self._weight * sum(threads.parallel_map(squares, self._probes)))

    def _column(self, point: int) -> Floats:
        distances = np.empty(len(self._basis))
        distances_to(self._coordinates, self._coordinates[:, point].copy(), self._length, distances)
        return self.values(distances)


def _checked_values(kernel: Kernel, distances: Floats) -> Floats:
    with np.errstate(all="ignore"):  # np.where may evaluate a branch that it then drops
        values = kernel(distances)
    try:
        checked = checked_floats(values, "the kernel")
    except SampletError:
        raise SampletError("the kernel is not a finite real number at some distance; define it at 0 too") from None
    if checked.shape != distances.shape:
        raise SampletError(f"the kernel returned shape {checked.shape}; make it give a value for each distance")
    return np.require(checked, requirements=["C", "W"])
