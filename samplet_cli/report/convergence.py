"""Leaf sizes and filter errors: the paper's figures 1, 4 and 5."""

import numpy as np
from matplotlib.figure import Figure

from ..experiments.result import Result
from ..experiments.studies.filters import PREDICTED, curves
from ..figures import charts
from ..figures.panels import Curve, Guide, Panel

_SMALLEST_LEAF = "points in the smallest leaf"


def leaf_sizes(random: dict[int, Result], halton: dict[int, Result]) -> Figure:
    """Both arguments map the dimension to its result."""
    panels = []
    for title, results in {"Random points (mean over the runs)": random, "Halton points": halton}.items():
        lines = [Curve(r.table["n"], r.table["min_leaf"], _label(d, r), d - 1) for d, r in results.items()]
        if lines:
            panels.append(Panel(title, "points, $N$", _SMALLEST_LEAF, lines, legend="upper left"))
    figure = charts.draw(panels, sharex=True, sharey=True)
    for axes in figure.axes:
        axes.lines[0].set_markersize(6.5)  # d = 2 would cover d = 1
    return figure


def errors(results: dict[int, Result], sampler: str, slope: float) -> Figure:
    panels, lowest = [], results[min(results)].table
    for kind, title in {"scaling": "Scaling distributions", "samplet": "Samplets"}.items():
        lines = [line for d, r in results.items() for line in curves(r, "min_leaf", kind, d - 1, _label(d, r))]
        lines.append(Curve(np.empty(0), np.empty(0), "against the exact limit", -1, "shadow"))
        guides = [Guide(lowest["min_leaf"], lowest[f"{kind}_error"], slope)]
        if any(line.look == "law" for line in lines):
            lines, guides = [*lines, Curve(np.empty(0), np.empty(0), PREDICTED, look="law")], []
        panels.append(Panel(f"{title}, {sampler} points", _SMALLEST_LEAF, "average projection error", lines, guides))
    return charts.draw(panels, sharey=True)


def _label(dimension: int, result: Result) -> str:
    return f"$d = {dimension}$" + (f", $J = {result.config.level}$" if result.config else "")
