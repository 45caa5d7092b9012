"""Leaf sizes and filter errors: the paper's figures 1, 4 and 5, and the same for any experiment."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..arrays import Array
from ..construction.measures import Uniform
from ..experiments.results import Result
from ..figures import style
from ..sampling.streams import Halton

_SMALLEST_LEAF = "points in the smallest leaf"
_ERROR = "average projection error"


def leaf_sizes(random: dict[int, Result], halton: dict[int, Result]) -> Figure:
    """Both arguments map the dimension to its result."""
    kinds = {"Random points (mean over the runs)": random, "Halton points": halton}
    kinds = {title: results for title, results in kinds.items() if results}
    figure, grid = style.panels(1, len(kinds), sharex=True, sharey=True)
    for axes, (title, results) in zip(grid[0], kinds.items(), strict=True):
        for dimension, result in results.items():
            look = style.series(dimension - 1) | {"markersize": 6.5 if dimension == 1 else 3.5}  # d = 2 covers d = 1
            axes.plot(result.table["n"], result.table["min_leaf"], label=_label(dimension, result), **look)
        style.finish(axes, title, "points, $N$", _SMALLEST_LEAF)
    return figure


def errors(results: dict[int, Result], sampler: str, slope: float) -> Figure:
    figure, grid = style.panels(1, 2, sharey=True)
    for axes, kind, title in zip(grid[0], ("scaling", "samplet"), ("Scaling distributions", "Samplets"), strict=True):
        for dimension, result in results.items():
            _curve(axes, result.table, "min_leaf", kind, dimension - 1, _label(dimension, result))
        lowest = results[min(results)].table
        style.guide(axes, lowest["min_leaf"], lowest[f"{kind}_error"], slope)
        axes.plot([], [], color="0.4", alpha=0.35, linewidth=3, label="against the exact limit")
        style.finish(axes, f"{title}, {sampler} points", _SMALLEST_LEAF, _ERROR, "lower left")
    return figure


def experiment(axes: Axes, result: Result) -> None:
    """One experiment against N. The samplet error equals the scaling error, so one curve serves."""
    table, config, fitted = result.table, result.config, style.slope_note(result.rates().get("limit_error"))
    if (table["scaling_error"] == table["limit_error"]).all():
        _curve(axes, table, "n", "scaling", 0, f"against the exact limit{fitted}")
    else:
        _curve(axes, table, "n", "scaling", 0, "against the reference")
        axes.plot([], [], color=style.COLOURS[0], alpha=0.35, linewidth=3, label=f"against the exact limit{fitted}")
    if config:
        style.guide(axes, table["n"], table["scaling_error"], -1 if isinstance(config.samplers[0], Halton) else -0.5)
    style.finish(axes, describe(result), "points, $N$", _ERROR, "upper right")


def describe(result: Result) -> str:
    """A title: the name, and what sets the experiment apart."""
    if result.config is None:
        return result.name
    config, settings = result.config, result.config.settings
    name, facts = result.name, [f"d = {config.dimension}"]
    if "sampler" in settings:
        name += ": Halton points" if isinstance(config.samplers[0], Halton) else ": random points"
        facts.append(f"J = {config.level}")
    if config.measure != Uniform():
        name += f", {settings['measure']['type'].replace('_', ' ')}"
    facts.append(f"{settings['index_set']['type'].replace('_', ' ')} (m = {len(config.indices)})")
    return f"{name}\n{', '.join(facts)}"


def _label(dimension: int, result: Result) -> str:
    return f"$d = {dimension}$" + (f", $J = {result.config.level}$" if result.config else "")


def _curve(axes: Axes, table: Array, x: str, kind: str, number: int, label: str) -> None:
    look = style.series(number)
    if (table["scaling_error"] != table["limit_error"]).any():
        axes.plot(table[x], table["limit_error"], color=look["color"], alpha=0.3, linewidth=3)
    bars = table[f"{kind}_std"] if table["runs"].max() > 1 else None
    axes.errorbar(table[x], table[f"{kind}_error"], bars, capsize=3, elinewidth=0.8, label=label, **look)
