"""Which figures a set of results gives."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path

from matplotlib.figure import Figure

from ..data import archive
from ..errors import SampletError
from ..experiments import result as results
from ..experiments import studies
from ..experiments.config import shipped, sources, sweeps
from ..experiments.result import Result
from ..experiments.sweep import Sweep
from ..figures import charts
from ..figures import samplets as pictures
from ..figures import saving as drawing
from ..files import atomic, hdf5
from . import convergence, table


class Gallery:
    def __init__(self) -> None:
        self.results: dict[str, Result] = {}
        self.transforms: dict[str, Path] = {}
        self.notes: list[str] = []
        self.faults: list[str] = []  # files that can't be drawn; they don't stop the others

    def add(self, source: Path) -> None:
        if source.is_file():
            self._add_file(source)
            return
        for path in sorted(source.glob("*.h5")):
            self._add_file(path)
        for path in sorted(source.glob("*.csv")):
            if not path.with_suffix(".h5").exists():
                with suppress(SampletError):  # somebody else's table
                    self.results.setdefault(path.stem, results.read_csv(path))
        for path in sorted(source.glob("*.partial")):
            self.notes.append(f"{path.stem} is still running or was interrupted, so that work is not drawn")

    def draw(self, folder: Path, suffix: str) -> Iterator[Path]:
        light = list(self._charts())
        figures = [*self._pictures(), *light]
        yield from drawing.save_all([(folder / f"{name}.{suffix}", make) for name, make in figures], len(light))
        for name, sweep in self._sweeps.items():
            if text := sweep.points_needed():
                atomic.write_text(folder / f"{name}.md", text)
                yield folder / f"{name}.md"
        if stored := {name: result for name, result in self._paper.items() if result.config}:
            atomic.write_text(folder / "table1.md", table.markdown(stored))
            yield folder / "table1.md"

    def missing(self) -> list[str]:
        absent = [name for name in shipped.configs() if name not in {*self.results, *self._sweeps, "smoke"}]
        tables_only = [name for name, result in self._paper.items() if not result.config]
        wants = {
            "missing for the other figures": absent,
            "Table 1 needs HDF5 files that are missing": tables_only,
        }
        return [f"{what}; make them with: samplet run {' '.join(names)}" for what, names in wants.items() if names]

    def _add_file(self, path: Path) -> None:
        try:
            known = self.results[path.stem].path if path.stem in self.results else self.transforms.get(path.stem)
            if known and known.resolve().with_suffix("") != path.resolve().with_suffix(""):
                raise SampletError(f"{path} and {known} would share a figure; rename one, or plot them apart")
            if path.suffix.lower() != ".csv" and hdf5.kind_of(path) == "transform":
                self.transforms[path.stem] = path
            else:
                self.results[path.stem] = results.read(path)
        except SampletError as error:
            self.faults.append(str(error))

    @cached_property
    def _paper(self) -> dict[str, Result]:
        """The results that are the paper's experiments, at any level, sizes and seed. A variant is drawn on its own."""

        def is_the_papers(result: Result) -> bool:
            ours, theirs = result.config, sources.expand(shipped.configs()[result.name], studies.by_name())[0]
            return result.study.name == theirs["study"] and (
                ours is None
                or (
                    all(ours.settings[key] == theirs.settings[key] for key in ("dimension", "index_set", "measure"))
                    and type(ours.samplers[0]) is type(theirs.samplers[0])
                )
            )

        return {n: self.results[n] for n in table.PUBLISHED if n in self.results and is_the_papers(self.results[n])}

    @cached_property
    def _sweeps(self) -> dict[str, Sweep]:
        found: dict[str, Sweep] = {}
        for result in self.results.values():
            name, labels = sweeps.split(result.name)
            if labels:
                found.setdefault(name, Sweep()).append(result)
        return found

    def _by_dimension(self, kind: str) -> dict[int, Result]:
        return {int(name[1]): result for name, result in self._paper.items() if name.endswith(kind)}

    def _pictures(self) -> Iterator[tuple[str, Callable[[], Figure]]]:
        """The figures that need points and compiled loops."""
        random, halton = self._by_dimension("mc"), self._by_dimension("halton")
        for dimension, picture in ((1, pictures.on_the_line), (2, pictures.on_the_square)):
            if source := random.get(dimension) or halton.get(dimension):
                stream = (
                    source.config or sources.expand(shipped.configs()[source.name], studies.by_name())[0]
                ).stream()
                yield f"fig{dimension + 1}_samplets_{dimension}d", partial(picture, stream)
        for name, path in self.transforms.items():
            transform = archive.read(path)
            for column in range(1, transform.coefficients.shape[1] + 1):
                yield f"{name}_{column}" if column > 1 else name, partial(transform.plot, column)

    def _charts(self) -> Iterator[tuple[str, Callable[[], Figure]]]:
        """The figures that need only tables."""
        paper, random, halton = self._paper, self._by_dimension("mc"), self._by_dimension("halton")
        if paper:
            yield "fig1_leaf_sizes", partial(convergence.leaf_sizes, random, halton)
        if random:
            yield "fig4_random", partial(convergence.errors, random, "random", -0.5)
        if halton:
            yield "fig5_halton", partial(convergence.errors, halton, "Halton", -1)

        together: dict[str, list[Result]] = {}
        for name, result in self.results.items():
            if name not in paper and not sweeps.split(name)[1]:
                shared = name in shipped.configs() and name not in table.PUBLISHED  # these go by their first word
                together.setdefault(name.partition("_")[0] if shared else name, []).append(result)
        for name, sweep in self._sweeps.items():
            yield f"{name}_sweep" if name in together else name, partial(charts.draw, sweep.panels(), sharey=True)
        for name, members in together.items():
            yield name, partial(charts.draw, [panel for result in members for panel in result.study.panels(result)])
