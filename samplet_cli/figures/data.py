"""A stored transform: data, reconstruction, their difference, the coefficients' decay, and where the detail lies."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..arrays import Array, Floats, root_mean_square
from . import style

_MOST_POINTS = 200_000
_OUTLIERS = 1  # percent at each end, which may lie beyond the colour scale
_MAP_RATIO = 8  # axes whose extents differ by more are hardly in one unit


class Sites(NamedTuple):
    points: Floats
    names: list[str]
    dates: set[int]  # the axes that count days since 1970


class Field(NamedTuple):
    values: Floats
    coefficients: Floats


def draw(sites: Sites, name: str, result: Field, source: Field | None, detail: Array, *, denoised: bool) -> Figure:
    """`detail` is, for each point, the finest level at which a coefficient above it matters."""
    kept, on_a_line = np.count_nonzero(result.coefficients), sites.points.shape[1] == 1
    title = "Denoised" if denoised else f"Reconstruction from {kept:,} of {len(detail):,} coefficients"
    scale = _colours((source or result).values)
    fields = [(title, name, result.values, scale)]
    if source:
        difference = source.values - result.values if denoised else result.values - source.values
        noun, reach = "removed" if denoised else "error", _colours(np.abs(difference))["vmax"] or 1
        sizes = f"root mean square {root_mean_square(difference):.3g}, largest {np.abs(difference).max():.3g}"
        title = f"{noun.capitalize()}: {sizes}"
        label = f"{noun} {'from' if denoised else 'in'} {name}"
        fields = [
            ("Data", name, source.values, scale),
            *fields,
            (title, label, difference, {"cmap": "coolwarm", "vmin": -reach, "vmax": reach}),
        ]
    levels = {"cmap": "magma_r", "vmin": detail.min() - 1, "vmax": detail.max()}
    fields.append(("Where the fine detail lies", "finest level that matters", detail, levels))

    figure = Figure(figsize=(15, 8 if source else 4), layout="constrained")
    panels = list(figure.subplot_mosaic("abc;dee" if source else "abc").values())
    for axes, (title, label, values, colours) in zip(panels, fields, strict=False):
        axes.set_title(title, fontsize=10)
        if on_a_line:
            _series(axes, sites, values, label, style.COLOURS[colours is not scale])
        else:
            _map(axes, sites, values, label, colours)
        if axes is not panels[0]:
            axes.sharex(panels[0])
            if not on_a_line or colours is scale:
                axes.sharey(panels[0])
                axes.autoscale()
    _decay(panels[-1], result.coefficients, source.coefficients if source else None)
    remarks = []
    if not on_a_line and len(detail) > _MOST_POINTS:
        remarks.append(f"{_MOST_POINTS:,} of the sites, drawn at random")
    if sites.points.shape[1] > 2:
        remarks.append("projected onto the first two coordinates")
    if remarks:
        figure.suptitle(", ".join(remarks).capitalize(), fontsize=10)
    return figure


def _colours(values: Floats) -> dict[str, Any]:
    low, high = np.percentile(values, [_OUTLIERS, 100 - _OUTLIERS], method="nearest")
    return {
        "cmap": "viridis",
        "vmin": low if low < high else values.min(),
        "vmax": high if low < high else values.max(),
    }


def _series(axes: Axes, sites: Sites, values: Floats, label: str, colour: str) -> None:
    """A line, broken where a step is much longer than those around it. Points that this isolates get a mark."""
    order = np.argsort(sites.points[:, 0], kind="stable")
    x, y = sites.points[order, 0], values[order].astype(float)
    steps = np.diff(x)
    usual, spread = np.percentile(steps[steps > 0], [50, 75]) if steps.any() else (0, 0)
    gaps = np.flatnonzero(steps > (1.6 if spread < 1.15 * usual else 25) * usual) + 1
    alone = np.intersect1d(np.append(0, gaps), np.append(gaps, len(x)) - 1)
    axes.plot(
        np.insert(x, gaps, np.nan), np.insert(y, gaps, np.nan), color=colour, linewidth=0.8, rasterized=len(x) > 1e4
    )
    axes.plot(x[alone], y[alone], ".", color=colour, markersize=2.5, rasterized=len(alone) > 1e4)
    _label(axes, sites.names[0], label, sites.dates & {0})
    if values.dtype.kind == "i":
        axes.set_yticks(range(values.max() + 2))


def _map(axes: Axes, sites: Sites, values: Floats, label: str, colours: dict[str, Any]) -> None:
    shown = np.random.default_rng(0).permutation(len(values))[:_MOST_POINTS]
    x, y = sites.points[shown, :2].T
    filled = np.count_nonzero(np.histogram2d(x, y, 100)[0]) / min(len(x), 1e4)  # survey lines fill few cells
    area = float(np.clip(45_000 / len(x), 1 if filled > 0.6 else 4, 30))
    dots = axes.scatter(x, y, area, values[shown], linewidths=0, rasterized=True, **colours)
    beyond = (values.min() < colours["vmin"], values.max() > colours["vmax"])
    extend = {(False, False): "neither", (True, False): "min", (False, True): "max", (True, True): "both"}[beyond]
    bar = axes.figure.colorbar(dots, cax=axes.inset_axes((1.03, 0, 0.04, 1)), extend=extend)
    bar.set_label(label, parse_math=False)
    bar.ax.ticklabel_format(useOffset=False)
    if values.dtype.kind == "i":
        bar.locator = MaxNLocator(integer=True)
    if not sites.dates & {0, 1} and np.ptp(x) < _MAP_RATIO * np.ptp(y) < _MAP_RATIO**2 * np.ptp(x):
        axes.set_aspect("equal")
    _label(axes, sites.names[0], sites.names[1], sites.dates)


def _label(axes: Axes, xlabel: str, ylabel: str, date_axes: set[int]) -> None:
    axes.set_xlabel(xlabel, parse_math=False)
    axes.set_ylabel(ylabel, parse_math=False)
    axes.ticklabel_format(useOffset=False, scilimits=(-4, 8))
    if np.abs(axes.get_xlim()).max() >= 1e4:
        axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 2.5, 5, 10]))
    for number, axis in enumerate((axes.xaxis, axes.yaxis)):
        if number in date_axes:  # matplotlib, too, counts days since 1970
            axis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=7))
            axis.set_major_formatter(dates.ConciseDateFormatter(locator))


def _decay(axes: Axes, kept: Floats, full: Floats | None) -> None:
    for coefficients, label, colour, width in (
        (full, "all", "0.65", 3.5),
        (kept, "kept", style.COLOURS[0], 1.4),
    ):
        if coefficients is not None and coefficients.any():
            sizes = np.sort(np.abs(coefficients[coefficients != 0]))[::-1]
            ranks = np.unique(np.geomspace(1, len(sizes), 2000).round().astype(int))
            axes.plot(
                ranks,
                sizes[ranks - 1],
                color=colour,
                linewidth=width,
                label=label,
                marker="." * (len(ranks) < 30),
            )
    style.finish(axes, "Decay of the coefficients", "rank", "absolute value", "upper right")
