"""The results in some files and folders, sorted into the paper's, the sweeps and the rest."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from ..errors import SampletError
from ..experiments.config import shipped, sweeps
from ..experiments.result import Result, read, read_csv
from ..experiments.storage import rosters
from ..experiments.sweep import Sweep
from ..stored import is_transform
from .paper import EXPERIMENTS, PUBLISHED, Experiment


class Collection:
    def __init__(self, sources: Iterable[Path]) -> None:
        self.results: dict[str, Result] = {}
        self.transforms: dict[str, Path] = {}
        self.notes: list[str] = []
        self.faults: list[str] = []  # of files that can't be read; they don't stop the others
        for source in sources:
            if source.is_file():
                self._add_file(source)
            else:
                self._add_folder(source)
        self.sweeps = self._sorted_into_sweeps()

    @cached_property
    def paper(self) -> dict[Experiment, Result]:
        """The results that may stand in the paper's figures."""
        named = ((experiment, self.results.get(name)) for name, experiment in EXPERIMENTS.items())
        return {experiment: result for experiment, result in named if result and experiment.resembles(result)}

    def _sorted_into_sweeps(self) -> dict[str, Sweep]:
        """A result that is left from an older sweep of its name gets a figure of its own."""
        by_name: dict[str, Sweep] = {}
        for result in self.results.values():
            name, labels = sweeps.split(result.name)
            if labels and rosters.is_left_over(result):
                self.notes.append(f"{result.name} is left from an older sweep, so it is drawn on its own")
            elif labels:
                by_name.setdefault(name, Sweep()).append(result)
        for name, sweep in list(by_name.items()):
            if rosters.is_left_over(sweep[0]) is None and not all(_may_be_siblings(sweep[0], r) for r in sweep):
                self.notes.append(f"the results of {name} come from different sweeps, so each is drawn on its own")
                del by_name[name]
        return by_name

    @property
    def others(self) -> list[Result]:
        """Those that are neither the paper's nor in a sweep."""
        taken = {result.name for group in (self.paper.values(), *self.sweeps.values()) for result in group}
        return [result for name, result in self.results.items() if name not in taken]

    def missing(self) -> list[str]:
        """What to run for the rest of the shipped figures."""
        present = {*self.results, *self.sweeps, *shipped.OPTIONAL}
        tables_only = [result.name for result in self.paper.values() if not result.config and result.name in PUBLISHED]
        wants = {
            "missing for the other figures": [name for name in shipped.configs() if name not in present],
            "Table 1 needs HDF5 files that are missing": tables_only,
        }
        return [f"{what}; make them with: samplet run {' '.join(names)}" for what, names in wants.items() if names]

    def _add_folder(self, folder: Path) -> None:
        for path in sorted(folder.glob("*.h5")):
            self._add_file(path)
        for path in sorted(folder.glob("*.csv")):
            if not path.with_suffix(".h5").exists():
                with suppress(SampletError):  # somebody else's table
                    self.results.setdefault(path.stem, read_csv(path))
        for path in sorted(folder.glob("*.partial")):
            self.notes.append(f"{path.stem} is still running or was interrupted, so that work is not drawn")

    def _add_file(self, path: Path) -> None:
        namesake = self.results[path.stem].path if path.stem in self.results else self.transforms.get(path.stem)
        if namesake and namesake.resolve().with_suffix("") != path.resolve().with_suffix(""):
            self.faults.append(f"{path} and {namesake} would share a figure; rename one, or plot them apart")
            return
        try:
            if is_transform(path):
                self.transforms[path.stem] = path
            else:
                self.results[path.stem] = read(path)
        except SampletError as error:
            self.faults.append(str(error))


def _may_be_siblings(one: Result, other: Result) -> bool:
    """Without a roster: whether they have the same swept keys, and differ in no other key but the runs."""
    labels = sweeps.split(one.name)[1].keys()
    if labels != sweeps.split(other.name)[1].keys():
        return False
    if one.origin is None or other.config is None:
        return True
    swept = [word for label in labels for word in label.split(".")]
    if any(word in ("base", "exponents") or word.isdigit() for word in swept):  # a resolved config has lists for these
        swept += ["samples", "samplers", "index_set", "measure", "tolerances"]
    return not one.origin.changed_keys(other.config, ignoring=["runs", *swept])
