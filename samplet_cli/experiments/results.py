"""Finished results: NAME.h5 with everything, and NAME.csv with its table."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, Floats, checked_integer
from ..errors import SampletError
from ..files import hdf5
from ..files.text import read_lines
from ..sampling.convergence import fitted_rate
from . import entries, studies
from .config import Config
from .keys import resolve
from .origin import Origin
from .studies import Piece, Row, Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LARGEST_TABLE = 10**6  # bytes
WARNING = "warning: "  # how a note starts that was one


@dataclass(frozen=True)
class Result:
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

    path: Path
    table: Array = field(repr=False)
    config: Config | None = None
    notes: list[str] = field(default_factory=list)
    origin: Origin | None = field(default=None, repr=False)

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def title(self) -> str:
        return self.config.describe() if self.config else self.name

    @property
    def columns(self) -> tuple[str, ...]:
        return self.table.dtype.names or ()

    @property
    def warnings(self) -> list[str]:
        return [note.removeprefix(WARNING) for note in self.notes if note.startswith(WARNING)]

    @cached_property
    def study(self) -> Study:
        if self.config:
            return self.config.study
        for study in studies.by_name().values():
            if any(column.endswith(study.column) for column in self.columns):
                return study
        raise SampletError(f"{self.path} has the columns of no study; name another file")

    @cached_property
    def predicted(self) -> Floats | None:
        """For random points, the `predicted_error` of each row."""
        return self.study.predicted(self.config, self.table["n"]) if self.config and "n" in self.columns else None

    def filters(self, n: int, run: int = 0) -> Floats:
        """The filters (non-leaf clusters, 2m, 2m) of the first `n` points of a run, counted from 0."""
        config = self._with_filters()
        if n not in config.all_sizes:
            raise SampletError(f"{self.name} has no tree of {n} points; use one of {list(config.all_sizes)}")
        piece = read_piece(self.path, f"runs/{checked_integer(run, 'run', 0, config.runs - 1)}/{int(n)}")
        if "filters" not in piece:
            raise SampletError(f"N = {n} is left out of run {run}: {piece['left_out'].item().decode()}; use a larger N")
        return piece["filters"]

    def limit_filters(self) -> Floats:
        """The filters (non-leaf clusters, 2m, 2m) that those of the samples converge to."""
        self._with_filters()
        return read_piece(self.path, "limit")["filters"]

    def plot(self) -> "Figure":
        """Its convergence figure."""
        from ..figures import charts

        return charts.draw(self.study.panels(self))

    def rates(self) -> dict[str, float]:
        """The fitted slope of each error and discrepancy, against N or against the cells per axis."""
        if not (abscissa := self.study.abscissa(self.table)):
            return {}
        columns = [column for column in self.columns if column.endswith(("_error", "_discrepancy"))]
        fitted = {column: fitted_rate(abscissa[1], self.table[column]) for column in columns}
        return {column: rate for column, rate in fitted.items() if rate is not None}

    def remarks(self) -> list[str]:
        """The lines that the commands print below the table."""
        lines, rates = list(self.notes), ", ".join(f"{column} {rate:.3f}" for column, rate in self.rates().items())
        if rates and (abscissa := self.study.abscissa(self.table)):
            lines.append(f"fitted rate in {abscissa[0]}: {rates}")
        if self.predicted is not None:
            ratios = self.table[next(name for name in self.columns if name.endswith("_error"))] / self.predicted
            lines.append(f"measured over predicted error, row by row: {' '.join(f'{ratio:.3f}' for ratio in ratios)}")
        return lines

    def agrees_with(self, other: "Result") -> bool:
        """Whether the two tables are the same to six digits."""
        alike = self.columns == other.columns and len(self.table) == len(other.table)
        return alike and np.allclose(self.table.tolist(), other.table.tolist(), rtol=1e-6, atol=1e-12)

    def _with_filters(self) -> Config:
        if not self.config or "limit" not in self.study.tasks(self.config):
            raise SampletError(f"{self.path} holds no such filters; load the HDF5 file of a filter experiment")
        return self.config

    def csv(self) -> str:
        """The table as the text of NAME.csv."""
        lines = [self.columns, *(map(repr, row) for row in self.table.tolist())]
        return "".join(",".join(line) + "\n" for line in lines)


def as_table(rows: list[Row]) -> Array:
    kinds = [(column, np.int64 if isinstance(value, int) else np.float64) for column, value in rows[0].items()]
    return np.array([tuple(row.values()) for row in rows], dtype=kinds)


def write(result: Result, pieces: Iterable[tuple[str, Mapping[str, Array]]], scratch: Path) -> None:
    assert result.config and result.origin
    with hdf5.writing(result.path, "experiment", scratch) as file:
        attributes = asdict(result.origin) | {"notes": result.notes}
        file.attrs.update({name: json.dumps(value) for name, value in attributes.items()})
        file["index_set"], file["table"] = result.config.indices, result.table
        for group, piece in pieces:
            for name, array in piece.items():
                hdf5.write_checked(file, f"{group}/{name}", array)


def read(path: Path) -> Result:
    """The result in an HDF5 file, or in a CSV file with no such file beside it."""
    if path.suffix.lower() == ".csv":
        return read(path.with_suffix(".h5")) if path.with_suffix(".h5").exists() else read_csv(path)
    with hdf5.reading(path, "experiment") as file:
        config = resolve(entries.parse([file.attrs["config"]], f"the config in {path}", numbered=False), path.stem)
        return Result(
            path, file["table"][()], config, json.loads(file.attrs["notes"]), Origin.of_attributes(file.attrs)
        )


def read_csv(path: Path) -> Result:
    try:
        if path.stat().st_size > _LARGEST_TABLE:
            raise ValueError
        header, *rows = (line.split(",") for line in read_lines(path) if line)
        numbers = [[int(cell) if cell.isdigit() else float(cell) for cell in row] for row in rows]
        result = Result(path, as_table([dict(zip(header, row, strict=True)) for row in numbers]))
        if result.study and isinstance(numbers[0][0], int):
            return result
    except (ValueError, IndexError, FileNotFoundError):
        pass
    raise SampletError(f"{path} is not a table from `samplet run`; name another file, or move this one away")


def read_piece(path: Path, group: str) -> Piece:
    with hdf5.reading(path, "experiment") as file:
        return {name: np.asarray(dataset[()]) for name, dataset in file[group].items()}


def groups(path: Path) -> set[str]:
    """The groups of a result that hold datasets."""
    found: set[str] = set()
    with hdf5.reading(path, "experiment") as file:
        file.visititems(lambda name, item: found.add(name.rpartition("/")[0]) if hasattr(item, "shape") else None)
    return found - {""}
