"""One panel for each result, whatever its study."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from ..construction.index_sets import approximation_order
from ..experiments.results import Result
from ..gallery import convergence
from ..sampling.convergence import fitted_rate
from . import style


def draw(results: list[Result]) -> Figure:
    figure, grid = style.panels(1, len(results), 4.8, 4.2)
    by_study = {"polynomials": _polynomials, "completeness": _completeness, "signs": _signs}
    for axes, result in zip(grid[0], results, strict=True):
        by_study.get(str(result.study), convergence.experiment)(axes, result)
    return figure


def _polynomials(axes: Axes, result: Result) -> None:
    table, rates = result.table, result.rates()
    for number, column in enumerate(column for column in result.columns if column.endswith("_discrepancy")):
        sampler, look = column.partition("_")[0], style.series(number)
        name, kind = sampler.replace("halton", "Halton"), "$L^2$-star" if "l2" in column else "star"
        label = f"{name}: error{style.slope_note(rates.get(f'{sampler}_error'))}"
        axes.plot(table["n"], table[f"{sampler}_error"], label=label, **look)
        label = f"{name}: {kind} discrepancy{style.slope_note(rates.get(column))}"
        axes.plot(table["n"], table[column], label=label, linestyle=":", markerfacecolor="white", **look)
    style.finish(axes, convergence.describe(result), "points, $N$", "sup-norm error, discrepancy", "lower left")
    axes.set_ylim(bottom=axes.get_ylim()[0] / 6)  # room for the legend


def _completeness(axes: Axes, result: Result) -> None:
    levels, rates = result.table["level"], result.rates()
    for number, (column, name) in enumerate({"smooth_error": "smooth function", "jump_error": "jump"}.items()):
        label = name + style.slope_note(rates.get(column))
        axes.plot(2.0**levels, result.table[column], label=label, **style.series(number))
    style.guide(axes, 2.0**levels, result.table["jump_error"], -0.5, "(2^J)")
    if result.config:
        style.guide(
            axes,
            2.0**levels,
            result.table["smooth_error"],
            -approximation_order(result.config.indices),
            "(2^J)",
        )
    style.finish(axes, convergence.describe(result), "level, $J$", "$L^2$ error of the projection", "lower left")
    axes.set_xticks(2.0**levels, map(str, levels))
    axes.xaxis.set_minor_locator(NullLocator())


def _signs(axes: Axes, result: Result) -> None:
    """Slopes are fitted up to a seventh of the largest trial, short of where the reference bends the curves."""
    table = result.table
    early = table[table["n"] <= table["n"].max() / 7]
    for number, (signs, name) in enumerate(
        {"positive": "positive diagonals", "householder": "Householder's signs"}.items()
    ):
        label = name + style.slope_note(fitted_rate(early["n"], early[f"{signs}_error"]))
        axes.plot(table["n"], table[f"{signs}_error"], label=label, **style.series(number))
    if len(early) > 1:
        axes.axvspan(early["n"][0], early["n"][-1], color="0.5", alpha=0.1, linewidth=0, label="range of the fit")
    style.guide(axes, table["n"], table["positive_error"], -1)
    style.finish(axes, convergence.describe(result), "points, $N$", "average projection error", "lower left")
