"""Panels to figures."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from ..arrays import Array
from . import style
from .panels import Panel, Pattern

_LOOKS: dict[str, dict[str, Any]] = {
    "solid": {},
    "large": {"markersize": 6.5},
    "dotted": {"linestyle": ":", "markerfacecolor": "white"},
    "shadow": {"alpha": 0.3, "linewidth": 3, "marker": ""},
    "law": {"color": "0.1", "linestyle": "--", "linewidth": 0.8, "marker": "", "zorder": 3},
}


def draw(panels: Sequence[Panel | Pattern], per_row: int = 3, **options: Any) -> Figure:
    rows = math.ceil(len(panels) / per_row)
    figure, grid = style.panels(rows, min(len(panels), per_row), width=4.8, height=4.2, **options)
    for axes, panel in zip(grid.flat, panels, strict=False):
        if isinstance(panel, Pattern):
            _pattern(axes, panel)
        else:
            _panel(axes, panel)
    for unused in grid.flat[len(panels) :]:
        unused.remove()
    return figure


def _pattern(axes: Axes, pattern: Pattern) -> None:
    extent = (0, pattern.size, pattern.size, 0)
    scale = LogNorm(1e-3, 1)
    image = axes.imshow(pattern.shares, cmap="Blues", norm=scale, extent=extent, interpolation="none")
    axes.figure.colorbar(image, shrink=0.8, extend="min", label="share of entries kept")
    axes.set(xlabel="coefficient, from coarse to fine")
    axes.set_title(pattern.title, fontsize=10)


def _panel(axes: Axes, panel: Panel) -> None:
    for curve in panel.curves:
        look = style.series(curve.series) | _LOOKS[curve.look]
        y = np.where(curve.y > 0, curve.y, np.nan)  # a logarithmic axis has no place for 0
        if curve.spread is None:
            axes.plot(curve.x, y, label=curve.label, **look)
        else:
            axes.errorbar(curve.x, y, curve.spread, capsize=3, elinewidth=0.8, label=curve.label, **look)
    for guide in panel.guides:
        _guide(axes, *guide)
    if panel.span:
        start, stop, label = panel.span
        axes.axvspan(start, stop, color="0.5", alpha=0.1, linewidth=0, label=label)
    style.finish(axes, panel.title, panel.xlabel, panel.ylabel, panel.legend)
    if panel.room != 1:
        axes.set_ylim(bottom=axes.get_ylim()[0] / panel.room)
    if panel.ticks:
        axes.set_xticks(list(panel.ticks), panel.ticks.values())
        axes.xaxis.set_minor_locator(NullLocator())


def _guide(axes: Axes, x: Array, y: Array, slope: float, symbol: str) -> None:
    """A labelled line of this slope over the second half of a curve, a little below it."""
    x = x[y > 0].astype(float)
    y = y[y > 0]
    if len(x) < 2 or not x[-1] > x[0] > 0:
        return
    late = x >= min((x[0] * x[-1]) ** 0.5, x[-2])
    ends = x[late][[0, -1]]
    heights = (y[late] / x[late] ** slope).min() / 2.2 * ends**slope
    axes.plot(ends, heights, color="0.15", linestyle="--", linewidth=1)
    middle = (ends.prod() ** 0.5, heights.prod() ** 0.5)
    label = f"${symbol}^{{{Fraction(slope)}}}$"
    axes.annotate(label, middle, xytext=(-4, -4), textcoords="offset points", ha="right", va="top")
