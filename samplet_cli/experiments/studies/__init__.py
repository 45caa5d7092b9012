"""One module for each value of the key `study`. The modules that define no `Study` serve those that do."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from ... import plugins
from ...arrays import Array
from ...figures.panels import Panel, Pattern
from ...sampling.convergence import fitted_rate
from ..config.checked import Config
from ..config.keys import Schema
from ..storage.record import Piece, Record, Row
from ..storage.unfinished import Store
from .cost import Cost
from .job import Job


class Abscissa(NamedTuple):
    symbol: str
    values: Array


class Study(Schema):
    """A subclass needs `required`, `column`, `cost`, `tasks`, `measure`, `tabulate` and `panels`."""

    column: str  # how a column's name ends that only its table has

    @property
    def name(self) -> str:
        return plugins.name_of(self)

    def cost(self, config: Config, threads: int) -> Cost:
        raise NotImplementedError

    def check(self, config: Config) -> None:
        """Refuse what can't be computed."""

    def tasks(self, config: Config) -> dict[str, Any]:
        """The independent parts of the work, by the HDF5 group that each fills."""
        raise NotImplementedError

    def measure(self, config: Config, task: Any) -> Piece:
        """Do one task, on a thread or a Dask worker."""
        raise NotImplementedError

    def compute(self, job: Job) -> None:
        """Put every missing piece into the store."""
        job.fill(self.measure, self.tasks(job.config))

    def tabulate(self, config: Config, store: Store) -> tuple[list[Row], list[str]]:
        """The table's rows, and notes on what was left out."""
        raise NotImplementedError

    def predicted(self, config: Config, sizes: ArrayLike) -> Array | None:
        """What the first column of errors should be at these sizes, where theory tells quickly. NaN where not."""
        return None

    def abscissa(self, table: Array) -> Abscissa | None:
        """What rates are fitted against, if anything."""
        return Abscissa("N", table["n"]) if "n" in (table.dtype.names or ()) else None

    def rates(self, table: Array) -> dict[str, float]:
        """The fitted slope of each error and discrepancy."""
        abscissa = self.abscissa(table)
        if abscissa is None:
            return {}
        columns = [column for column in table.dtype.names or () if column.endswith(("_error", "_discrepancy"))]
        rates = {column: fitted_rate(abscissa.values, table[column]) for column in columns}
        return {column: rate for column, rate in rates.items() if rate is not None}

    def panels(self, result: Record) -> Sequence[Panel | Pattern]:
        """Its figure. In a sweep, the first curve of the first panel stands for the result."""
        raise NotImplementedError


def by_name() -> dict[str, Study]:
    return {name: study() for name, study in plugins.members(Study).items()}


def of(config: Config) -> Study:
    return by_name()[config["study"]]


def with_columns(columns: Sequence[str]) -> Study | None:
    """The study whose table this is."""
    for study in by_name().values():
        if any(column.endswith(study.column) for column in columns):
            return study
    return None


def why_left_out(piece: Piece) -> str | None:
    """A piece that could not be made holds the reason in place of its numbers."""
    return piece["left_out"].item().decode() if "left_out" in piece else None
