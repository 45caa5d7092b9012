"""Finding the jumps and thin features of a user's kernel that a pair's few proxies could miss.

The kernel is scanned on an even grid of distances. A *detail* is a high difference of its values, at any spacing from
that of the grid up. A smooth kernel has hardly any. Each dyadic *cell* of the distances remembers the largest detail
that is much finer than itself, and a pair of clusters looks up the cells that its distances may fall into.

One stray point stretches the grid, while the other points meet at far smaller distances. So further scans zoom in on 0,
until they reach the scale of the smallest leaf.
"""

import numpy as np

from ...arrays import Floats
from .columns import ScaledKernel
from .nodes import Nodes

_LEVELS = 17  # a scan has 2^17 distances, and takes a few milliseconds
_ZOOM = 16  # from one scan to the next, so every distance is resolved to 2^-13 of itself
_MAX_SCANS = 64  # which cover 77 decades
_FINER = 3  # a cell counts the details that are this many levels finer; coarser ones show at the proxies
_ORDER = 8  # of the differences
_CENTRAL_WEIGHT = 70  # theirs; after dividing by it, a spike has a detail of its own height
_CELLS_A_PAIR = 5  # of at least a quarter of its range of distances each, so that they cover it


class Roughness:
    def __init__(self, kernel: ScaledKernel, nodes: Nodes) -> None:
        diameters = np.hypot.reduce(nodes.boxes[:, 1] - nodes.boxes[:, 0], axis=1)
        smallest = diameters[diameters > 0].min(initial=np.inf)
        reaches = diameters[0] / float(_ZOOM) ** np.arange(_MAX_SCANS)
        self._scans = [_Scan(kernel, reach) for reach in reaches[reaches >= smallest]]

    def largest_details(self, boxes: Floats) -> Floats:
        """Find the largest detail among the distances between each pair of boxes (n, 2, 2, d)."""
        beyond = boxes[:, :, 0] - boxes[:, ::-1, 1]  # how far each box starts beyond the other's end
        least = np.hypot.reduce(beyond.max(axis=1).clip(0), axis=1)
        greatest = np.hypot.reduce(np.abs(beyond.min(axis=1)), axis=1)
        details = np.zeros(len(boxes))
        for scan in self._scans:
            next_scan_covers = (greatest < scan.reach / _ZOOM) & (scan is not self._scans[-1])
            pairs = np.flatnonzero((least <= scan.reach) & ~next_scan_covers)
            details[pairs] = np.maximum(details[pairs], scan.largest_details(least[pairs], greatest[pairs]))
        return details


class _Scan:
    """The kernel's largest detail in each dyadic cell of the distances from 0 to `reach`."""

    def __init__(self, kernel: ScaledKernel, reach: float) -> None:
        self.reach = reach
        values = kernel(np.linspace(0, reach, 2**_LEVELS + 1) * kernel.length)
        largest = np.zeros(2**_LEVELS)  # in each step of the grid at this level, of this level and all finer
        layers = []
        for level in range(_LEVELS, _FINER - 1, -1):
            details = np.abs(np.diff(values[:: 2 ** (_LEVELS - level)], _ORDER)) / _CENTRAL_WEIGHT
            largest = np.maximum(largest, _centred(details))
            layers.append(largest.reshape(-1, 2**_FINER).max(axis=1))
            largest = largest.reshape(-1, 2).max(axis=1)
        self._cells = np.concatenate(layers[::-1])  # in heap order

    def largest_details(self, least: Floats, greatest: Floats) -> Floats:
        starts = least / self.reach
        stops = np.minimum(greatest / self.reach, 1)
        widths = np.maximum(stops - starts, 2.0 ** (_FINER + 2 - _LEVELS))
        counts = 2 ** (2 + np.floor(-np.log2(widths)).astype(np.int64))[:, None]  # of the cells at each pair's level
        first = (starts[:, None] * counts).astype(np.int64)
        last = np.minimum((stops[:, None] * counts).astype(np.int64), counts - 1)
        cells = np.minimum(first + np.arange(_CELLS_A_PAIR), last)
        return np.asarray(self._cells[counts - 1 + cells].max(axis=1))


def _centred(details: Floats) -> Floats:
    """Pad the details to one for each step of the grid.

    The steps at its ends, which are the centre of no difference, get the nearest.
    """
    return np.pad(details, (_ORDER // 2, _ORDER // 2 - 1), mode="edge")
