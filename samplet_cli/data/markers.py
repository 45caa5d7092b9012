"""Numbers that stand for a missing value, such as -999, and numbers that are far from all others."""

import re
from contextlib import suppress

import numpy as np

from ..arrays import Array, Floats

_NINES = re.compile(r"-?9{3,}(\.9+)?|-?99\.9+|-99|-9{2,}0+|-9\.99+|-9{3,}\.25|-?9\.9+e\+\d+")
_LIMITS = {-32768, -32767, 32767, 65535, -(2**31), 1 - 2**31, 2**31 - 1, 2**32 - 1, -8888, -7777, -888, -777, -88888}
_HUGE = re.compile(r"-?(1e\+(2[0-9]|3[0-8]|99|100|30[0-8])|9\.96921e\+36|3\.40282e\+38|1\.70141e\+38|1\.79769e\+308)")
_CANDIDATES = 4  # distinct values looked at, from each end
_FAR = 5  # times the range of all others; the largest of many lognormal values, with sigma = 1, is hardly ever so far
_FEWEST = 8  # values, for "all others" to mean something
_SAMPLE = 1000  # values, from which the bulk of a column is found


def named(column: Floats, words: tuple[str, ...]) -> list[float]:
    """List the user's markers that occur in a column, also after rounding to single precision."""
    numbers = set()
    for word in words:
        with suppress(ValueError), np.errstate(over="ignore"):
            numbers |= {float(word), float(np.float32(word))}
    return [number for number in sorted(numbers) if (column == number).any()]


def guessed(column: Floats) -> tuple[list[float], list[float]]:
    """Find markers at a column's ends: customary ones well outside its other values, and repeated doubtful ones."""
    counts = {}
    rest = column
    for extreme in (np.min, np.max):
        for _ in range(_CANDIDATES):
            if not len(rest) or not _is_customary(value := float(extreme(rest))):
                break
            counts[value] = int(np.count_nonzero(rest == value))
            rest = rest[rest != value]
    certain = [value for value, count in counts.items() if len(rest) and _is_outside(value, count, rest)]
    doubtful = [value for value, count in counts.items() if value not in certain and count > 1]
    for value in (float(rest.min()), float(rest.max())) if len(rest) > _FEWEST else ():  # somebody's own marker
        others = rest[rest != value]
        is_repeated = value != 0 and _FEWEST <= len(others) < len(rest) - 1 and others.min() < others.max()
        if is_repeated and (value < 0 <= others.min() or _is_outside(value, 1, others)):
            doubtful.append(value)
    return certain, doubtful


def _is_customary(value: float) -> bool:
    spellings = [f"{value:.15g}"]
    with np.errstate(over="ignore"):
        if (single := np.float32(value)) == value:
            spellings.append(f"{float(str(single)):.15g}")
    return value in _LIMITS or bool(_HUGE.fullmatch(f"{value:.6g}")) or any(map(_NINES.fullmatch, spellings))


def _is_outside(marker: float, count: int, rest: Array) -> bool:
    """Tell whether a marker lies beyond the other values by more than their whole range.

    If it could be just a large value, it must lie much further out.
    """
    low, high = float(rest.min()), float(rest.max())
    if abs(marker) >= 1e20:  # only data of such a size can come near
        return abs(marker) > 1e6 * max(abs(low), abs(high))
    spread = high - low
    gap = low - marker if marker < 0 else marker - high
    if gap < abs(marker) / 4:  # as 999 among pressures near 1010
        return False
    if marker < 0:
        is_never_negative = low >= 0  # heights or amounts
        return gap > (spread / 100 if is_never_negative else spread)
    return gap > (spread if count > 1 else 10 * spread)


def far_from_all_others(column: Floats) -> Array:
    """Mark the values beyond a gap that is _FAR times as wide as the range of the values before it."""
    halves = column[:: len(column) // _SAMPLE + 1] / 2  # so that no difference overflows
    distinct = np.unique(halves)
    if len(column) < _FEWEST or len(distinct) < 3:
        return np.zeros(len(column), bool)
    size = max(2, 2 * len(distinct) // 3)  # the bulk is the shortest interval with two in three distinct values
    start = int(np.argmin(distinct[size - 1 :] - distinct[: len(distinct) - size + 1]))
    low, high = 2 * float(distinct[start]), 2 * float(distinct[start + size - 1])
    reach = _FAR * (high - low)
    is_beyond = (column < low - reach) | (column > high + reach)
    if not is_beyond.any():
        return is_beyond
    inner, outer = column[~is_beyond], column[is_beyond]
    low, high = inner.min(), inner.max()
    top = _last_before_a_gap(outer[outer > high], low, high)
    bottom = -_last_before_a_gap(-outer[outer < low], -top, -low)
    return (column < bottom) | (column > top)


def _last_before_a_gap(above: Floats, low: float, high: float) -> float:
    """Grow the range from `low` to `high` into the values above it, step by step, and return where it stops."""
    values = np.append(high, np.sort(above))
    with np.errstate(over="ignore"):
        is_gap = np.diff(values) > _FAR * (values[:-1] - low)
    return float(values[np.argmax(is_gap)] if is_gap.any() else values[-1])
