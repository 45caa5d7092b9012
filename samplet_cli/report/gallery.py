"""Which figures a collection of results gives."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from ..data import archive
from ..experiments.config import shipped
from ..experiments.config.checked import FMCA, POSITIVE
from ..experiments.result import Result
from ..figures import charts, samplets, style
from ..figures.panels import Panel, Pattern
from ..files import atomic
from . import convergence, table1
from .collection import Collection
from .convergence import ByDimension
from .paper import EXPERIMENTS, HALTON, RANDOM


class Exhibit(NamedTuple):
    """A figure that is still to be drawn."""

    name: str
    make: Callable[[], Figure]
    results: Sequence[Result] = ()  # that it shows
    is_the_papers: bool = False


def exhibits(collection: Collection) -> list[Exhibit]:
    of_the_paper = [figure._replace(is_the_papers=True) for figure in _of_the_paper(collection)]
    return [*of_the_paper, *_of_the_rest(collection), *_of_transforms(collection)]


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
        shown = [*random.values(), *halton.values()]
        yield _chart("fig1_leaf_sizes", convergence.leaf_sizes(random, halton), shown, sharex=True, sharey=True)
    for dimension, picture in ((1, samplets.on_the_line), (2, samplets.on_the_square)):
        if source := random.get(dimension) or halton.get(dimension):
            stream = (source.config or EXPERIMENTS[source.name].config).stream()
            yield Exhibit(f"fig{dimension + 1}_samplets_{dimension}d", partial(picture, stream), [source])
    yield from _errors("fig4_random", RANDOM, -0.5, [signed_random, random])
    yield from _errors("fig5_halton", HALTON, -1, [signed_halton, halton])
    if signed_halton:
        yield _chart("flipped_leaves", convergence.flipped_leaves(signed_halton), signed_halton.values(), sharey=True)


def _of_the_rest(collection: Collection) -> Iterator[Exhibit]:
    """A figure for each result and each sweep. Shipped studies that share their first word share a figure."""
    together: dict[str, list[Result]] = {}
    for result in collection.others:
        is_shipped_study = result.name in shipped.configs() and result.name not in EXPERIMENTS
        together.setdefault(result.name.partition("_")[0] if is_shipped_study else result.name, []).append(result)
    for name, results in together.items():
        yield _chart(name, [panel for result in results for panel in result.panels()], results)
    for name, sweep in collection.sweeps.items():
        yield _chart(f"{name}_sweep" if name in together else name, sweep.panels(), sweep, sharey=True)


def _of_transforms(collection: Collection) -> Iterator[Exhibit]:
    for name, path in collection.transforms.items():
        transform = archive.read(path)
        for column in range(1, transform.coefficients.shape[1] + 1):
            yield Exhibit(f"{name}_{column}" if column > 1 else name, partial(transform.plot, column))


def _errors(name: str, points: str, slope: float, conventions: list[ByDimension]) -> Iterator[Exhibit]:
    """A row of two panels for each convention that has results."""
    panels = [panel for results in conventions if results for panel in convergence.errors(results, points, slope)]
    if panels:
        shown = [result for results in conventions for result in results.values()]
        yield _chart(name, panels, shown, per_row=2, sharey=True)


def _chart(name: str, panels: Sequence[Panel | Pattern], results: Iterable[Result], **options: Any) -> Exhibit:
    return Exhibit(name, partial(charts.draw, panels, **options), list(results))
