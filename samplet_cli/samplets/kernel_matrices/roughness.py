"""Where a kernel has jumps and thin features that a pair's few proxies could miss."""

import numpy as np

from ...arrays import Floats
from .columns import ScaledKernel
from .nodes import Nodes

_LEVELS = 17  # the kernel is scanned at 2^17 distances
_FINER = 3  # a cell counts the details that are this many levels finer
_ORDER, _CENTRAL = 8, 70  # of the differences that show a detail, and their largest weight


class Roughness:
    """For each dyadic cell of the distances, the integral of the squared fine details in it."""

    def __init__(self, kernel: ScaledKernel, nodes: Nodes) -> None:
        diameter = float(np.linalg.norm(np.diff(nodes.boxes[0], axis=0)))
        values = kernel(np.linspace(0, diameter, 2**_LEVELS + 1) * kernel.length)
        self._diameter = diameter or 1.0
        energy, layers = np.zeros(2**_LEVELS), []
        for level in range(_LEVELS, _FINER - 1, -1):
            details = np.diff(values[:: 2 ** (_LEVELS - level)], _ORDER) / _CENTRAL
            energy += np.pad(details**2, (_ORDER // 2, _ORDER // 2 - 1)) / 2**level
            layers.append(energy.reshape(-1, 2**_FINER).sum(axis=1))
            energy = energy.reshape(-1, 2).sum(axis=1)
        self._energies = np.concatenate(layers[::-1])  # in heap order

    def mean_squares(self, boxes: Floats) -> Floats:
        """Of those details, over the distances between pairs of boxes (n, 2, 2, d)."""
        beyond = (boxes[:, :, 0] - boxes[:, ::-1, 1]) / self._diameter
        gaps, reaches = (np.linalg.norm(x, axis=1) for x in (beyond.max(axis=1).clip(0), beyond.min(axis=1)))
        widths = np.maximum(reaches - gaps, 2.0 ** (_FINER + 2 - _LEVELS))
        counts = 2 ** (2 + np.floor(-np.log2(widths)).astype(np.int64).clip(0))[:, None]  # so that five cells suffice
        cells = (gaps[:, None] * counts).astype(np.int64) + np.arange(5)
        inside = (cells <= reaches[:, None] * counts) & (cells < counts)
        return np.asarray(np.sum(self._energies[(counts - 1 + cells) * inside] * inside, axis=1) / widths)
