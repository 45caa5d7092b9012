"""A stored transform: data, reconstruction, error and the decay of the coefficients."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..arrays import Floats
from . import style

_MOST_POINTS = 200_000


class Sites(NamedTuple):
    points: Floats
    names: list[str]
    dates: set[int]  # the axes that count days since 1970


class Field(NamedTuple):
    values: Floats
    coefficients: Floats


def draw(data: Sites, name: str, result: Field, source: Field | None) -> Figure:
    rebuilt, kept = result
    title = f"Reconstruction from {np.count_nonzero(kept):,} of {len(kept):,} coefficients"
    if source is None:
        figure, grid = style.panels(1, 2, 5.2, 4)
        _field(grid[0, 0], data, rebuilt, name, title, rebuilt)
        _decay(grid[0, 1], kept, None)
    else:
        original = source.values
        error = np.hypot.reduce(rebuilt - original) / (np.hypot.reduce(original) or 1)
        figure, grid = style.panels(2, 2, 5.2, 4)
        _field(grid[0, 0], data, original, name, "Data", original)
        _field(grid[0, 1], data, rebuilt, name, title, original)
        _field(
            grid[1, 0],
            data,
            rebuilt - original,
            f"error in {name}",
            f"Error: {error:.2e} in relative $L^2$ norm",
            None,
        )
        _decay(grid[1, 1], kept, source.coefficients)
    remarks = [f"{_MOST_POINTS:,} of the sites, drawn at random"] * (len(kept) > _MOST_POINTS)
    remarks += ["projected onto the first two coordinates"] * (data.points.shape[1] > 2)
    if remarks:
        figure.suptitle(", ".join(remarks).capitalize(), fontsize=10)
    return figure


def _field(axes: Axes, data: Sites, values: Floats, label: str, title: str, scale_of: Floats | None) -> None:
    """Values over the sites, on the scale of `scale_of`, or else on one symmetric about zero."""
    shown = np.random.default_rng(0).permutation(len(values))[:_MOST_POINTS]
    sites = [
        (days * 86400e3).astype("datetime64[ms]") if axis in data.dates else days
        for axis, days in enumerate(data.points[shown, :2].T)
    ]
    area = float(np.clip(25_000 / len(shown), 0.5, 25))
    axes.set_title(title, fontsize=10)
    axes.set_xlabel(data.names[0], parse_math=False)
    axes.set_ylabel(label if len(sites) == 1 else data.names[1], parse_math=False)
    if 0 in data.dates:
        axes.tick_params(axis="x", labelrotation=30)
    if len(sites) == 1:
        colour = style.COLOURS[scale_of is None]
        axes.scatter(sites[0], values[shown], area / 2, colour, linewidths=0, rasterized=True)
        return
    reach = np.abs(values).max() or 1.0
    low, high, colours = (
        (-reach, reach, "coolwarm") if scale_of is None else (scale_of.min(), scale_of.max(), "viridis")
    )
    dots = axes.scatter(
        sites[0],
        sites[1],
        area,
        values[shown],
        cmap=colours,
        vmin=low,
        vmax=high,
        linewidths=0,
        rasterized=True,
    )
    axes.figure.colorbar(dots, ax=axes).set_label(label, parse_math=False)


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
