"""How many points each result of a comparison needs for a given error."""

import numpy as np

from ..arrays import Array
from ..sampling.convergence import fitted_rate
from ..system.units import format_power
from .comparison import Entrant, listed
from .studies.fmca import FLIPPED

_TARGETS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
_FITTED = 4  # sizes at the end of a curve, from which it is continued
_SLOWEST = -0.4  # any points that converge do so like N^(-1/2) or faster, so a slower stretch is a plateau
_STEADY = 0.2  # of the rate; the slope from each size to the next may stray so far from it
_UNKNOWN = "–"


def markdown(entrants: list[Entrant]) -> str | None:
    """Write the table, or return None unless all results plot errors against N."""
    if not all(entrant.panel.xlabel.startswith("points") for entrant in entrants):
        return None
    lines = [
        "Points needed for a given error. An entry with † lies outside the sizes that were run. It continues the slope",
        f"of the nearest {_FITTED} if that has settled, or for random points the slope −1/2.",
        "A dash means that those sizes don't tell.",
        "",
        f"| | {' | '.join(f'{target:.0e}' for target in _TARGETS)} |",
        f"|---|{'--:|' * len(_TARGETS)}",
    ]
    for entrant in entrants:
        # No reference bends the curve against the limit. In FMCA's convention, though, that is another error,
        # and the one with signs may drop at any size.
        has_signs = FLIPPED in entrant.result.columns
        curve = (([] if has_signs else entrant.curves("shadow")) or entrant.panel.curves)[0]
        known_rate = -0.5 if entrant.curves("law") else None
        cells = (size_for(target, curve.x, curve.y, known_rate, may_continue=not has_signs) for target in _TARGETS)
        lines.append(f"| {listed(entrant.labels)} | {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def size_for(
    target: float, sizes: Array, errors: Array, known_rate: float | None = None, *, may_continue: bool = True
) -> str:
    """Find where a curve first reaches the target, as a cell of the table."""
    sizes = sizes[errors > 0]
    errors = errors[errors > 0]
    reached = np.flatnonzero(errors <= target)
    if len(reached) and reached[0] > 0:
        pair = slice(reached[0] - 1, reached[0] + 1)
        return format_power(np.exp(np.interp(-np.log(target), -np.log(errors[pair]), np.log(sizes[pair]))))

    anchor, nearest = (0, slice(_FITTED)) if len(reached) else (-1, slice(-_FITTED, None))
    rate = known_rate or _settled_rate(sizes[nearest], errors[nearest])
    if rate is None or not may_continue:
        return f"≤ {format_power(sizes[0])}" if len(reached) else _UNKNOWN
    return f"{format_power(sizes[anchor] * (target / errors[anchor]) ** (1 / rate))} †"


def _settled_rate(sizes: Array, errors: Array) -> float | None:
    """Fit the slope of some sizes in a row, or return None if they are too few, too slow or too uneven."""
    rate = fitted_rate(sizes, errors)
    if rate is None or len(sizes) < _FITTED or rate > _SLOWEST:
        return None
    steps = np.diff(np.log(errors)) / np.diff(np.log(sizes))
    return rate if np.abs(steps / rate - 1).max() <= _STEADY else None
