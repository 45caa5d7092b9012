"""One module for each value of the key `study`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ... import plugins
from ...arrays import Array
from ...construction import dyadic
from ...figures.panels import Panel, Pattern
from ..config import Config, Settings
from ..cost import Cost
from ..entries import Entry

if TYPE_CHECKING:
    from ..job import Job
    from ..results import Result
    from ..store import Store

DEFAULT = "filters"
Piece = dict[str, Array]  # the datasets of one HDF5 group
Row = dict[str, float]


class Study:
    """A subclass needs `required`, `column`, `cost`, `tasks`, `measure`, `tabulate` and `panels`."""

    required: tuple[str, ...]  # its keys, besides `dimension`
    optional: tuple[str, ...] = ()  # and besides `index_set`
    column: str  # how a column's name ends that only its table has
    samplers: tuple[str, ...] = ("random",)  # if the config names none
    max_dimension = dyadic.MAX_DEPTH

    @property
    def name(self) -> str:
        return plugins.name_of(self)

    def own_settings(self, given: dict[str, Entry]) -> Settings:
        """The values of the keys that no other study has."""
        return {}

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

    def compute(self, job: "Job") -> None:
        """Put every missing piece into the store."""
        job.fill(self.measure, self.tasks(job.config))

    def tabulate(self, config: Config, store: "Store") -> tuple[list[Row], list[str]]:
        """The table's rows, and notes on what was left out."""
        raise NotImplementedError

    def predicted(self, config: Config, sizes: ArrayLike) -> Array | None:
        """What the first column of errors should be at these sizes, where theory tells quickly."""
        return None

    def abscissa(self, table: Array) -> tuple[str, Array] | None:
        """What rates are fitted against, if anything: its symbol and its values."""
        return ("N", table["n"]) if "n" in (table.dtype.names or ()) else None

    def panels(self, result: "Result") -> Sequence[Panel | Pattern]:
        """Its figure. In a sweep, the first curve of the first panel stands for the result."""
        raise NotImplementedError


def by_name() -> dict[str, Study]:
    return {name: study() for name, study in plugins.members(Study).items()}
