"""The results of a sweep, side by side."""

import math
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from ..arrays import Array
from ..figures.panels import Curve, Panel, slope_note
from ..sampling.convergence import fitted_rate
from ..system.units import format_power
from .config import sweeps
from .result import Result
from .studies.filters import FLIPPED

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TARGETS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
_FITTED = 4  # sizes at the end of a curve, from which it is continued
_FLAT = -0.05  # a slope above this is no convergence, and would give absurd sizes


class _Member(NamedTuple):
    labels: dict[str, str]  # its value of each swept key
    columns: tuple[str, ...]
    panel: Panel  # the first of its own figure

    def curves(self, look: str) -> list[Curve]:
        return [curve for curve in self.panel.curves if curve.look == look]


class Sweep(list[Result]):
    """The `Result` of each combination of a sweep, as `run` returns them.

    Raises:
        SampletError: As the methods of a `Result` do.

    Example:
        >>> sweep = samplet_cli.run("smoke", overrides={"sweep": {"level": [1, 2]}})
        >>> [result.name for result in sweep]
        ['smoke__level=1', 'smoke__level=2']
        >>> sweep.plot().savefig("levels.png")
    """

    def __repr__(self) -> str:
        return f"<Sweep of {len(self)} results: {', '.join(result.name for result in self)}>"

    def plot(self) -> "Figure":
        """The comparison, with a panel for each dimension."""
        from ..figures import charts

        return charts.draw(self.panels(), sharey=True)

    def panels(self) -> list[Panel]:
        """The same figure as data."""
        groups: dict[tuple[str, str], list[_Member]] = {}
        for member in self._members():
            groups.setdefault((member.labels.get("dimension", ""), member.panel.xlabel), []).append(member)
        name, _ = sweeps.split(self[0].name)
        return [_comparison(name, members) for members in groups.values()]

    def points_needed(self) -> str | None:
        """A Markdown table of the points that each member needs for some errors, if they all plot errors against N."""
        members = self._members()
        if not all(member.panel.xlabel.startswith("points") for member in members):
            return None
        lines = [
            "Points needed for a given error. An entry with † lies outside the measured sizes, and continues the slope",
            f"of the nearest {_FITTED}, or for random points the slope −1/2.",
            "",
            f"| | {' | '.join(f'{target:.0e}' for target in _TARGETS)} |",
            f"|---|{'--:|' * len(_TARGETS)}",
        ]
        for member in members:
            # No reference bends the curve against the limit. In FMCA's convention, though, it is another error.
            against_the_limit = [] if FLIPPED in member.columns else member.curves("shadow")
            curve = (against_the_limit or member.panel.curves)[0]
            known_rate = -0.5 if member.curves("law") else None
            cells = (_size_for(target, curve.x, curve.y, known_rate) for target in _TARGETS)
            lines.append(f"| {_listed(member.labels)} | {' | '.join(cells)} |")
        return "\n".join(lines) + "\n"

    def _members(self) -> list[_Member]:
        members = []
        for result in self:
            _, labels = sweeps.split(result.name)
            members.append(_Member(labels, result.columns, cast(Panel, result.study.panels(result)[0])))
        return sorted(members, key=lambda member: [_natural(value) for value in member.labels.values()])


def _comparison(name: str, members: list[_Member]) -> Panel:
    """Labels that all members share go into the title, and the others into the legend."""
    first = members[0]
    shared = {key: value for key, value in first.labels.items() if all(m.labels.get(key) == value for m in members)}
    curves: list[Curve] = []
    for series, member in enumerate(members):
        own = _listed({key: value for key, value in member.labels.items() if key not in shared})
        errors = member.panel.curves[0]
        curves.append(errors._replace(label=own + slope_note(fitted_rate(errors.x, errors.y)), series=series))
        for law in member.curves("law"):
            is_in_the_legend = any(curve.look == "law" for curve in curves)
            curves.append(law._replace(label=None) if is_in_the_legend else law)
    title = f"{name}\n{_listed(shared)}" if shared else name
    return Panel(title, first.panel.xlabel, first.panel.ylabel, curves, ticks=members[-1].panel.ticks)


def _size_for(target: float, sizes: Array, errors: Array, known_rate: float | None = None) -> str:
    """Where the curve first reaches the target, as a cell of the table."""
    sizes = sizes[errors > 0]
    errors = errors[errors > 0]
    reached = np.flatnonzero(errors <= target)
    is_inside = len(reached) > 0 and reached[0] > 0
    if is_inside:
        anchor = reached[0]
        rate = fitted_rate(sizes[anchor - 1 : anchor + 1], errors[anchor - 1 : anchor + 1])
    elif len(reached):  # already at the first size
        anchor = 0
        rate = known_rate or fitted_rate(sizes[:_FITTED], errors[:_FITTED])
    else:
        anchor = -1
        rate = known_rate or fitted_rate(sizes[-_FITTED:], errors[-_FITTED:])
    if rate is None or rate > _FLAT:
        return "–"
    size = sizes[anchor] * (target / errors[anchor]) ** (1 / rate)
    return format_power(size) + ("" if is_inside else " †")


def _listed(labels: dict[str, str]) -> str:
    return ", ".join(f"{key} {value}" for key, value in labels.items())


def _natural(value: str) -> tuple[float, str]:
    """A key that sorts numbers by their size, and words after them."""
    try:
        return float(value), ""
    except ValueError:
        return math.inf, value
