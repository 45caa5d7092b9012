"""Finished results: NAME.h5 with everything, and NAME.csv with its table."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import SampletError
from ..files import hdf5
from ..files.text import read_lines
from ..sampling.convergence import fitted_rate
from . import entries
from .config import Config, resolve

Piece = dict[str, Array]  # the datasets of one HDF5 group
Row = dict[str, float]
_STUDY_BY_COLUMN = {"limit_error": "filters", "jump_error": "completeness", "householder_error": "signs"}


@dataclass(frozen=True)
class Result:
    path: Path
    table: Array  # structured, a field for each column
    config: Config | None = None  # None if only the CSV is at hand
    notes: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def columns(self) -> tuple[str, ...]:
        return self.table.dtype.names or ()

    @property
    def study(self) -> str | None:
        if any(column.endswith("star_discrepancy") for column in self.columns):
            return "polynomials"
        return next((study for column, study in _STUDY_BY_COLUMN.items() if column in self.columns), None)

    def rates(self) -> dict[str, float]:
        """The fitted slope of each error and discrepancy, against N or against the cells per axis."""
        sizes = self.table["n"] if "n" in self.columns else 2.0 ** self.table["level"]
        fitted = {c: fitted_rate(sizes, self.table[c]) for c in self.columns if c.endswith(("_error", "_discrepancy"))}
        return {column: rate for column, rate in fitted.items() if rate is not None}

    def csv(self) -> str:
        lines = [self.columns, *(map(repr, row) for row in self.table.tolist())]
        return "".join(",".join(line) + "\n" for line in lines)


def as_table(rows: list[Row]) -> Array:
    kinds = [(column, np.int64 if isinstance(value, int) else np.float64) for column, value in rows[0].items()]
    return np.array([tuple(row.values()) for row in rows], dtype=kinds)


def write(result: Result, pieces: Iterable[tuple[str, Mapping[str, Array]]], scratch: Path) -> None:
    assert result.config is not None
    with hdf5.writing(result.path, "experiment", scratch) as file:
        file.attrs.update(config=json.dumps(result.config.settings), notes=json.dumps(result.notes))
        file["index_set"], file["table"] = result.config.indices, result.table
        for group, piece in pieces:
            for name, array in piece.items():
                file.create_dataset(f"{group}/{name}", data=array, fletcher32=array.ndim > 0)


def read(path: Path) -> Result:
    """The result in an HDF5 file, or in a CSV file with no such file beside it."""
    if path.suffix.lower() == ".csv":
        return read(path.with_suffix(".h5")) if path.with_suffix(".h5").exists() else read_csv(path)
    with hdf5.reading(path, "experiment") as file:
        config = resolve(entries.parse([file.attrs["config"]], f"the config in {path}", numbered=False), path.stem)
        return Result(path, file["table"][()], config, json.loads(file.attrs["notes"]))


def read_csv(path: Path) -> Result:
    try:
        header, *rows = (line.split(",") for line in read_lines(path) if line)
        numbers = [[int(cell) if cell.isdigit() else float(cell) for cell in row] for row in rows]
        result = Result(path, as_table([dict(zip(header, row, strict=True)) for row in numbers]))
        if result.study and header[0] in ("n", "level"):
            return result
    except (ValueError, IndexError):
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
