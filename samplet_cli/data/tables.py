"""What a file format hands over: named columns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, Floats, Ints
from ..errors import SampletError
from .names import numbered, plain
from .source import Source

SHOWN = 40  # columns in a preview
_RUNS = 8
GRID = (
    "is a grid, not a column; write a row for each node, as "
    "xarray.open_dataset(FILE).to_dataframe().to_csv('points.csv') does"
)


class Picked(NamedTuple):
    """Some columns, in the rows that have all their values."""

    columns: list[Floats]
    dates: dict[int, list[str]]
    rows: Ints  # the line, or the row, that each came from
    without_value: Ints  # likewise
    notes: list[str]


@dataclass
class Table:
    source: Source
    names: list[str] = field(default_factory=list)
    families: dict[str, list[str]] = field(default_factory=dict)  # names that pick several columns
    grids: list[str] = field(default_factory=list)  # names that can't be picked

    def read(self, positions: Sequence[int], dimension: int) -> Picked:
        """The first `dimension` of these columns are coordinates."""
        raise NotImplementedError

    def preview(self, count: int) -> tuple[list[list[str]], list[int]]:
        """The first rows, and the columns that seem to hold numbers or dates."""
        raise NotImplementedError

    def where(self, rows: Ints) -> str:
        return f"{listed('row', rows)} (counted from 0)"


class Variable(NamedTuple):
    """An array that is read only if it is needed. NaN or a mask marks what is missing."""

    shape: tuple[int, ...]
    load: Callable[[], Any]
    on_grid: bool = False  # whether a second axis is one of space or time, rather than a list of columns


class ArrayTable(Table):
    """Columns are 1-D arrays, and the columns NAME_1, NAME_2, … of a 2-D array, which NAME picks together."""

    def __init__(self, source: Source, variables: Mapping[str, Variable]) -> None:
        super().__init__(source)
        self._columns: list[Callable[[], Array]] = []
        for name, variable in variables.items():
            load = cache(partial(self._loaded, variable))
            long_axes = [length for length in variable.shape if length != 1]
            if len(long_axes) <= 1 and variable.shape:
                self.names.append(name)
                self._columns.append(partial(_column, load, 1, 0))
            elif len(variable.shape) == 2 and not variable.on_grid:
                width = variable.shape[1]
                self.families[plain(name)] = [f"{name or 'column'}_{j + 1}" for j in range(width)]
                self.names += self.families[plain(name)]
                self._columns += [partial(_column, load, width, j) for j in range(width)]
            elif long_axes:
                self.grids.append(name)
        if not self.names:
            fault = (
                f": {self.grids[0]!r} {GRID}" if self.grids else " holds no array of shape (N,) or (N, k); save columns"
            )
            raise SampletError(f"{source.path}{fault}")
        self.names = numbered(self.names, len(self.names))

    @classmethod
    def of(cls, source: Source, arrays: Mapping[str, Array]) -> "ArrayTable":
        """The fields of a structured array are columns too."""
        flat: dict[str, Array] = {}
        for name, array in arrays.items():
            if not array.dtype.names:
                flat[name] = array
            for key in array.dtype.names or ():
                flat[f"{name}/{key}" if key in flat or key in arrays else key] = array[key]
        return cls(source, {name: Variable(array.shape, array.view) for name, array in flat.items()})

    def read(self, positions: Sequence[int], dimension: int) -> Picked:
        path = self.source.path
        names = [self.names[at] for at in positions]
        arrays = [self._columns[at]() for at in positions]
        for j, (name, array) in enumerate(zip(names, arrays, strict=True)):
            if len(array) != len(arrays[0]):
                raise SampletError(f"{path}: {name!r} and {names[0]!r} differ in shape; pick columns of one length")
            if array.dtype.kind not in ("biufM" if j < dimension else "biuf"):
                raise SampletError(f"{path}: {name!r} holds {array.dtype} items; pick a column of real numbers")
        columns = [np.ma.filled(_numbers(array), np.nan) for array in arrays]
        kept = ~np.isnan(columns[dimension:] or columns).any(axis=0)
        for name, column in zip(names, columns, strict=True):
            if len(faults := np.flatnonzero(~np.isfinite(column) & kept)):
                raise SampletError(
                    f"{path}: {self.where(faults[:1])} of {name!r} is missing or infinite; mend or remove it"
                )
        dates = {j: np.datetime_as_string(a[kept]).tolist() for j, a in enumerate(arrays) if a.dtype.kind == "M"}
        return Picked([column[kept] for column in columns], dates, np.flatnonzero(kept), np.flatnonzero(~kept), [])

    def preview(self, count: int) -> tuple[list[list[str]], list[int]]:
        arrays = [load() for load in self._columns[:SHOWN]]
        rows = range(min(count, max(map(len, arrays))))
        numeric = [j for j, array in enumerate(arrays) if array.dtype.kind in "biufM"]
        return [[str(array[row]) if row < len(array) else "" for array in arrays] for row in rows], numeric

    def _loaded(self, variable: Variable) -> Array:
        self.source.require(24.0 * np.prod(variable.shape, dtype=float))
        return variable.load()


def _column(load: Callable[[], Array], width: int, j: int) -> Array:
    return load().reshape(-1, width)[:, j]


def _numbers(array: Array) -> Floats:
    if array.dtype.kind == "M":
        return (array - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
    return array.astype(np.float64)


def listed(noun: str, numbers: Ints | Sequence[int]) -> str:
    """As in "lines 1-3, 7 and 20 more"."""
    numbers = np.asarray(numbers)
    starts = np.flatnonzero(np.diff(numbers, prepend=-2) != 1)[: _RUNS + 1]
    runs = np.split(numbers, starts[1:])
    text = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:_RUNS])
    return f"{noun}{'s' * (len(numbers) > 1)} {text}" + (f" and {len(runs[-1])} more" if len(runs) > _RUNS else "")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
