"""The figures that a collection of results gives."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from ..experiments.config import shipped
from ..experiments.config.checked import FMCA, POSITIVE
from ..experiments.result import Result
from ..experiments.sweep import Sweep
from ..figures import charts, samplets, style
from ..figures.panels import Panel, Pattern
from ..files import atomic
from ..transforms import archive
from . import captions, convergence, error_maps, table1
from .collection import Collection
from .convergence import ByDimension
from .paper import EXPERIMENTS, FURTHER_SIZES, HALTON, RANDOM, objection
from .slow_phase import size_before_the_drop


class Exhibit(NamedTuple):
    """A figure that is still to be drawn."""

    name: str
    make: Callable[[], Figure]
    results: Sequence[Result] = ()  # those that the figure shows
    caption: str = ""  # only the paper's figures bring their own


def exhibits(collection: Collection) -> list[Exhibit]:
    of_the_paper = list(_of_the_paper(collection))
    shown = {result.name for figure in of_the_paper for result in figure.results}
    rest = [result for result in collection.others if result.name not in shown]
    return [*of_the_paper, *_of_the_rest(rest, collection.sweeps), *_of_transforms(collection)]


def draw(collection: Collection, figures: list[Exhibit], folder: Path, suffix: str) -> Iterator[Path]:
    """Write the figures, and the tables that go with them."""
    for figure in figures:
        yield style.save(figure.make(), folder / f"{figure.name}.{suffix}")

    tables = {name: sweep.points_needed() for name, sweep in collection.sweeps.items()}
    if rows := table1.rows(collection.paper):
        tables["table1"] = table1.markdown(rows)
    for name, text in tables.items():
        if text:
            atomic.write_text(folder / f"{name}.md", text)
            yield folder / f"{name}.md"


def _of_the_paper(collection: Collection) -> Iterator[Exhibit]:
    def by_dimension(points: str, convention: str) -> ByDimension:
        chosen = collection.paper.items()
        return {e.dimension: result for e, result in chosen if (e.points, e.convention) == (points, convention)}

    random = by_dimension(RANDOM, POSITIVE)
    halton = by_dimension(HALTON, POSITIVE)
    signed_random = by_dimension(RANDOM, FMCA)
    signed_halton = by_dimension(HALTON, FMCA)

    if random or halton:
        panels = convergence.leaf_sizes(random, halton)
        shown = [*random.values(), *halton.values()]
        yield _chart("fig1_leaf_sizes", panels, shown, captions.leaf_sizes(random, halton), sharex=True, sharey=True)
    for dimension, picture in ((1, samplets.on_the_line), (2, samplets.on_the_square)):
        if source := random.get(dimension) or halton.get(dimension):
            stream = (source.config or EXPERIMENTS[source.name].config).stream()
            caption = captions.samplets(dimension, stream.sampler.title)
            yield Exhibit(f"fig{dimension + 1}_samplets_{dimension}d", partial(picture, stream), caption=caption)
    yield from _errors(4, RANDOM, -0.5, signed_random, random)
    yield from _errors(5, HALTON, -1, signed_halton, halton)
    if signed_halton:
        yield from _signs(signed_halton, collection.results)


def _signs(signed: ByDimension, results: dict[str, Result]) -> Iterator[Exhibit]:
    """Show the flipped leaves, and map the error before the drop if the paper's own experiment is here."""

    def counting(*names: str) -> list[Result]:
        return [results[name] for name in names if not objection(name, results.get(name))]

    further = counting(FURTHER_SIZES) if counting("d3_halton_fmca") else []
    panels = convergence.flipped_leaves(signed, *further)
    caption = captions.flipped_leaves(signed, goes_further=bool(further))
    yield _chart("flipped_leaves", panels, [*signed.values(), *further], caption, sharey=True)

    if counting("d2_halton_fmca"):
        mapped = counting("d2_halton_fmca", "d2_halton")
        size = size_before_the_drop(mapped[0])
        caption = captions.error_map(size, has_twin=len(mapped) > 1)
        yield Exhibit("error_map", partial(error_maps.both_conventions, mapped, size), mapped, caption)


def _of_the_rest(others: list[Result], sweeps: dict[str, Sweep]) -> Iterator[Exhibit]:
    """Give each result and each sweep a figure. Shipped studies that share their first word share a figure."""
    together: dict[str, list[Result]] = {}
    for result in others:
        is_shipped_study = result.name in shipped.configs() and result.name not in (*EXPERIMENTS, FURTHER_SIZES)
        together.setdefault(result.name.partition("_")[0] if is_shipped_study else result.name, []).append(result)
    for name, results in together.items():
        yield _chart(name, [panel for result in results for panel in result.panels()], results)
    for name, sweep in sweeps.items():
        yield _chart(f"{name}_sweep" if name in together else name, sweep.panels(), sweep, sharey=True)


def _of_transforms(collection: Collection) -> Iterator[Exhibit]:
    for name, path in collection.transforms.items():
        transform = archive.read(path)
        for column in range(1, transform.coefficients.shape[1] + 1):
            yield Exhibit(f"{name}_{column}" if column > 1 else name, partial(transform.plot, column))


def _errors(number: int, points: str, slope: float, signed: ByDimension, positive: ByDimension) -> Iterator[Exhibit]:
    """Give figure 4 or 5 a row of two panels for each convention that has results."""
    conventions = [results for results in (signed, positive) if results]
    panels = [panel for results in conventions for panel in convergence.errors(results, points, slope)]
    if panels:
        shown = [*signed.values(), *positive.values()]
        caption = captions.errors(number, points, signed, positive)
        yield _chart(f"fig{number}_{points.lower()}", panels, shown, caption, per_row=2, sharey=True)


def _chart(
    name: str, panels: Sequence[Panel | Pattern], results: Iterable[Result], caption: str = "", **options: Any
) -> Exhibit:
    return Exhibit(name, partial(charts.draw, panels, **options), list(results), caption)
