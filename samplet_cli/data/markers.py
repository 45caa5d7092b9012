"""Numbers that stand for a missing value, such as -999."""

import re
from contextlib import suppress

import numpy as np

from ..arrays import Array, Floats

_NINES = re.compile(r"-?9{3,}(\.9+)?|-?99\.9+|-99|-9{2,}0+|-9\.99+|-9{3,}\.25|-?9\.9+e\+\d+")
_LIMITS = {-32768, -32767, 32767, 65535, -(2**31), 1 - 2**31, 2**31 - 1, 2**32 - 1, -8888, -7777, -888, -777, -88888}
_HUGE = re.compile(r"-?(1e\+(2[0-9]|3[0-8]|99|100|30[0-8])|9\.96921e\+36|3\.40282e\+38|1\.70141e\+38|1\.79769e\+308)")
_CANDIDATES = 4  # distinct values looked at, from each end


def named(column: Floats, words: tuple[str, ...]) -> list[float]:
    """Those of the user's markers that occur, also after rounding to single precision."""
    numbers = set()
    for word in words:
        with suppress(ValueError), np.errstate(over="ignore"):
            numbers |= {float(word), float(np.float32(word))}
    return [number for number in sorted(numbers) if (column == number).any()]


def guessed(column: Floats) -> tuple[list[float], list[float]]:
    """The customary markers at a column's ends: those far outside its other values, and those that may be data."""
    suspects, rest = [], column
    for extreme in (np.min, np.max):
        for _ in range(_CANDIDATES):
            if not len(rest) or not _is_customary(value := float(extreme(rest))):
                break
            suspects.append(value)
            rest = rest[rest != value]
    far = [value for value in suspects if len(rest) and _is_far(value, int(np.count_nonzero(column == value)), rest)]
    doubtful = [value for value in suspects if value not in far and np.count_nonzero(column == value) > 1]
    for value in {float(rest.min()), float(rest.max())} - {0} if len(rest) else ():  # a marker of somebody's own
        others = rest[rest != value] if np.count_nonzero(rest == value) > 2 else rest[:0]
        if len(others) > 20 and others.min() < others.max() and _is_far(value, 1, others):
            doubtful.append(value)
    return far, doubtful


def _is_customary(value: float) -> bool:
    with np.errstate(over="ignore"):
        single = np.float32(value)
    spellings = [f"{value:.15g}", f"{float(str(single)):.15g}"] if single == value else [f"{value:.15g}"]
    return value in _LIMITS or bool(_HUGE.fullmatch(f"{value:.6g}")) or any(map(_NINES.fullmatch, spellings))


def _is_far(value: float, count: int, rest: Array) -> bool:
    """Beyond the rest by more than its whole range, and by much more if it could be just a large value."""
    low, high = float(rest.min()), float(rest.max())
    if abs(value) >= 1e20:
        return abs(value) > 1e6 * max(abs(low), abs(high))
    gap, spread = low - value if value < 0 else value - high, high - low
    if gap < abs(value) / 4:
        return False
    if value < 0:
        return gap > spread or (low >= 0 and gap > spread / 100)  # heights or amounts, which are never negative
    return gap > spread * (1 if count > 1 else 10)
