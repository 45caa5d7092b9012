"""A finished experiment, as users get it: its record, and what its study makes of that."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ..arrays import Floats, checked_integer
from ..errors import SampletError
from . import studies
from .config.checked import Config
from .storage.record import Record, read_piece
from .studies import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Result(Record):
    """A finished experiment, as `run` and `load` return it.

    Attributes:
        path: Its HDF5 file, or its CSV file if that is all there is.
        table: The CSV's rows as a structured array, so `table["n"]` is a column.
        config: Its settings with defaults filled in, as a mapping. None if only the CSV is at hand.
        notes: What was left out, and any warning that arose while it was computed.

    Raises:
        SampletError: From a method, if the file lacks what is asked for.

    Example:
        >>> result = samplet_cli.run("smoke")
        >>> result.config["level"], result.filters(1024, run=2).shape, result.limit_filters().shape
        (2, (15, 12, 12), (15, 12, 12))
        >>> result.plot().savefig("smoke.png")
    """

    def __repr__(self) -> str:
        facts = [*self.title.splitlines(), f"{len(self.table)} rows of {', '.join(self.columns)}"]
        return f"<Result {'; '.join(facts)}>"

    @cached_property
    def study(self) -> Study:
        study = studies.of(self.config) if self.config else studies.with_columns(self.columns)
        if study is None:
            raise SampletError(f"{self.path} has the columns of no study; name another file")
        return study

    @cached_property
    def predicted(self) -> Floats | None:
        """For random points, the `predicted_error` of each row. It is NaN where N is too small for the prediction."""
        return self.study.predicted(self.config, self.table["n"]) if self.config and "n" in self.columns else None

    def filters(self, n: int, run: int = 0) -> Floats:
        """The filters (non-leaf clusters, 2m, 2m) of the first `n` points of a run, counted from 0."""
        config = self._config_with_filters()
        if n not in config.all_sizes:
            raise SampletError(f"{self.name} has no tree of {n} points; use one of {list(config.all_sizes)}")
        run = checked_integer(run, "run", 0, config.runs - 1)
        piece = read_piece(self.path, f"runs/{run}/{int(n)}")
        if reason := studies.why_left_out(piece):
            raise SampletError(f"N = {n} is left out of run {run}: {reason}; use a larger N")
        return piece["filters"]

    def limit_filters(self) -> Floats:
        """The filters (non-leaf clusters, 2m, 2m) that those of the samples converge to."""
        self._config_with_filters()
        return read_piece(self.path, "limit")["filters"]

    def plot(self) -> "Figure":
        """Its convergence figure."""
        from ..figures import charts

        return charts.draw(self.study.panels(self))

    def rates(self) -> dict[str, float]:
        """The fitted slope of each error and discrepancy, against N or against the cells per axis."""
        return self.study.rates(self.table)

    def remarks(self) -> list[str]:
        """The lines that the commands print below the table."""
        lines = list(self.notes)
        abscissa = self.study.abscissa(self.table)
        rates = ", ".join(f"{column} {rate:.3f}" for column, rate in self.rates().items())
        if abscissa and rates:
            lines.append(f"fitted rate in {abscissa.symbol}: {rates}")
        if self.predicted is not None:
            first_errors = next(name for name in self.columns if name.endswith("_error"))
            ratios = " ".join(f"{ratio:.3f}" for ratio in self.table[first_errors] / self.predicted).replace("nan", "-")
            lines.append(f"measured over predicted error, row by row: {ratios}")
        return lines

    def _config_with_filters(self) -> Config:
        if not self.config or "limit" not in self.study.tasks(self.config):
            raise SampletError(f"{self.path} holds no such filters; load the HDF5 file of a filter experiment")
        return self.config


def read(path: Path) -> Result:
    """The result in an HDF5 file, or in a CSV file with no such file beside it."""
    if path.suffix.lower() == ".csv":
        if not path.with_suffix(".h5").exists():
            return read_csv(path)
        path = path.with_suffix(".h5")
    return Result.from_hdf5(path, studies.by_name())


def read_csv(path: Path) -> Result:
    result = Result.from_csv(path)
    if result is None or studies.with_columns(result.columns) is None:
        raise SampletError(f"{path} is not a table from `samplet run`; name another file, or move this one away")
    return result
