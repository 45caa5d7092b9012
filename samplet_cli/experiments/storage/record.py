"""A finished experiment as it is stored: NAME.h5 with everything, and NAME.csv with its table."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

import h5py
import numpy as np

from ... import __version__
from ...arrays import Array
from ...errors import SampletError
from ...files import hdf5
from ...files.text import read_lines
from ..config.checked import Config
from ..config.entries import EntryError, from_python
from ..config.keys import Schemas, resolve
from .origin import Origin

Piece = dict[str, Array]  # the datasets of one HDF5 group
Row = dict[str, float]
WARNING = "warning: "  # how a note starts that was one
_LARGEST_TABLE = 10**6  # bytes; ours have at most 1,000 rows


@dataclass(frozen=True)
class Record:
    """What the files hold. `Result` adds what only the study can tell."""

    path: Path
    table: Array = field(repr=False)
    config: Config | None = None
    notes: list[str] = field(default_factory=list)
    origin: Origin | None = field(default=None, repr=False)

    @classmethod
    def from_hdf5(cls, path: Path, schemas: Schemas) -> Self:
        with hdf5.reading(path, "experiment") as file:
            origin = Origin.of_attributes(file.attrs)
            try:
                config = resolve(from_python(origin.config, str(path)), path.stem, schemas)
            except EntryError:  # it was valid when it was written
                raise SampletError(
                    f"{path} has settings that samplet {__version__} does not know, and was written by "
                    f"{origin.versions['samplet']}; upgrade samplet"
                ) from None
            return cls(path, file["table"][()], config, json.loads(file.attrs["notes"]), origin)

    @classmethod
    def from_csv(cls, path: Path) -> Self | None:
        """None unless it is a plain table of numbers that starts with a whole one, as ours do."""
        try:
            if path.stat().st_size > _LARGEST_TABLE:
                return None
            header, *lines = (line.split(",") for line in read_lines(path) if line)
            numbers = [[int(cell) if cell.isdigit() else float(cell) for cell in cells] for cells in lines]
            table = as_table([dict(zip(header, row, strict=True)) for row in numbers])
        except (ValueError, IndexError, FileNotFoundError):
            return None
        return cls(path, table) if isinstance(numbers[0][0], int) else None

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

    def agrees_with(self, other: "Record") -> bool:
        """Whether the two tables are the same to six digits."""
        are_alike = self.columns == other.columns and len(self.table) == len(other.table)
        return are_alike and np.allclose(self.table.tolist(), other.table.tolist(), rtol=1e-6, atol=1e-12)

    def csv(self) -> str:
        """The table as the text of NAME.csv."""
        lines = [self.columns, *(map(repr, row) for row in self.table.tolist())]
        return "".join(",".join(line) + "\n" for line in lines)


def as_table(rows: list[Row]) -> Array:
    types = [(column, np.int64 if isinstance(value, int) else np.float64) for column, value in rows[0].items()]
    return np.array([tuple(row.values()) for row in rows], dtype=types)


def write(record: Record, pieces: Iterable[tuple[str, Piece]], scratch: Path) -> None:
    """The HDF5 file, which is put together in the folder `scratch`."""
    assert record.config and record.origin
    with hdf5.writing(record.path, "experiment", scratch) as file:
        attributes = asdict(record.origin) | {"notes": record.notes}
        file.attrs.update({name: json.dumps(value) for name, value in attributes.items()})
        file["index_set"] = record.config.indices
        file["table"] = record.table
        for group, piece in pieces:
            for name, array in piece.items():
                hdf5.write_checked(file, f"{group}/{name}", array)


def read_piece(path: Path, group: str) -> Piece:
    with hdf5.reading(path, "experiment") as file:
        return {name: np.asarray(dataset[()]) for name, dataset in file[group].items()}


def groups(path: Path) -> set[str]:
    """The names of the pieces in a file."""
    names: list[str] = []
    with hdf5.reading(path, "experiment") as file:
        file.visit(names.append)
        datasets = [name for name in names if isinstance(file[name], h5py.Dataset)]
    return {name.rpartition("/")[0] for name in datasets if "/" in name}
