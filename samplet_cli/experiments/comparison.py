"""The results of a sweep, side by side."""

import math
from typing import TYPE_CHECKING, cast

import numpy as np

from ..arrays import Array
from ..figures.panels import Panel, slope_note
from ..sampling.convergence import fitted_rate
from . import sweeps
from .results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TARGETS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
_FITTED = 4  # sizes at the end of a curve, from which it is continued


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

    def plot(self) -> "Figure":
        """The comparison, with a panel for each dimension."""
        from ..figures import charts

        return charts.draw(self.panels(), sharey=True)

    def panels(self) -> list[Panel]:
        """The same figure as data."""
        groups: dict[tuple[str, str], list[tuple[dict[str, str], Panel]]] = {}
        for labels, panel in self._members():
            groups.setdefault((labels.get("dimension", ""), panel.xlabel), []).append((labels, panel))
        found = []
        for members in groups.values():
            shared = {
                key: value for key, value in members[0][0].items() if all(own.get(key) == value for own, _ in members)
            }
            curves = []
            for series, (labels, panel) in enumerate(members):
                name = _listed({key: value for key, value in labels.items() if key not in shared})
                first = panel.curves[0]
                curves.append(first._replace(label=name + slope_note(fitted_rate(first.x, first.y)), series=series))
                laws = [curve for curve in panel.curves if curve.look == "law"]
                curves += [law._replace(label=None) if any(c.look == "law" for c in curves) else law for law in laws]
            title = "\n".join(filter(None, [sweeps.split(self[0].name)[0], _listed(shared)]))
            found.append(Panel(title, panel.xlabel, panel.ylabel, curves, ticks=panel.ticks))
        return found

    def points_needed(self) -> str | None:
        """A Markdown table of the points that each member needs for some errors, if they all plot errors against N."""
        members = self._members()
        if not all(panel.xlabel.startswith("points") for _, panel in members):
            return None
        lines = [
            "Points needed for a given error. An entry with † lies outside the measured sizes, and continues the slope",
            f"of the nearest {_FITTED}, or for random points the slope −1/2.",
            "",
            f"| | {' | '.join(f'{target:.0e}' for target in _TARGETS)} |",
            f"|---|{'--:|' * len(_TARGETS)}",
        ]
        for labels, panel in members:
            looks = {curve.look: curve for curve in reversed(panel.curves)}
            curve = looks.get("shadow", panel.curves[0])  # against the limit, which no reference bends
            cells = (_size_for(target, curve.x, curve.y, -0.5 if "law" in looks else None) for target in _TARGETS)
            lines.append(f"| {_listed(labels)} | {' | '.join(cells)} |")
        return "\n".join(lines) + "\n"

    def _members(self) -> list[tuple[dict[str, str], Panel]]:
        members = [(sweeps.split(result.name)[1], cast(Panel, result.study.panels(result)[0])) for result in self]
        return sorted(members, key=lambda member: [_natural(value) for value in member[0].values()])


def _size_for(target: float, sizes: Array, errors: Array, law: float | None = None) -> str:
    sizes, errors = sizes[errors > 0], errors[errors > 0]
    reached = np.flatnonzero(errors <= target)
    if len(reached) and reached[0] > 0:
        near, anchor, mark = slice(reached[0] - 1, reached[0] + 1), reached[0], ""
    else:
        near, anchor, mark = (slice(_FITTED), 0, " †") if len(reached) else (slice(-_FITTED, None), -1, " †")
    rate = law if law and mark else fitted_rate(sizes[near], errors[near])
    if rate is None or rate > -0.05:
        return "–"
    return (
        f"{sizes[anchor] * (target / errors[anchor]) ** (1 / rate):.1e}".replace("e+0", "e").replace("e+", "e") + mark
    )


def _listed(labels: dict[str, str]) -> str:
    return ", ".join(f"{key} {value}" for key, value in labels.items())


def _natural(value: str) -> tuple[float, str]:
    try:
        return float(value), ""
    except ValueError:
        return math.inf, value
