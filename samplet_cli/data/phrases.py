"""Counts and lists of lines, as notes spell them."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Ints

_RUNS = 8  # named in a note; the rest is counted


def listed(noun: str, numbers: Ints | Sequence[int]) -> str:
    """Spell a list of numbers as in "lines 1-3, 7 and 20 more"."""
    numbers = np.asarray(numbers)
    breaks = np.flatnonzero(np.diff(numbers) != 1) + 1
    runs = np.split(numbers, breaks[:_RUNS])
    spans = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:_RUNS]]
    rest = f" and {len(runs[-1])} more" if len(runs) > _RUNS else ""
    return f"{_plural(noun, len(numbers))} {', '.join(spans)}{rest}"


def counted(count: int, noun: str) -> str:
    return f"{count} {_plural(noun, count)}"


def _plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"
