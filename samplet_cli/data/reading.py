"""From a file of any format to a dataset."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import compress
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import plugins
from ..errors import SampletError
from . import markers
from .dataset import Dataset
from .formats import Format
from .names import matching, pick, plain
from .source import Options, Source
from .tables import GRID, SHOWN, Table, counted

Columns = Sequence[str | int] | str | int


def read_data(
    path: str | PathLike[str],
    coords: Columns,
    values: Columns,
    *,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    lines: tuple[int | None, int | None] | str | None = None,
    missing: Sequence[str | float] | str | float | None = None,
    date_format: str | None = None,
) -> Dataset:
    """Read sites and values from a file, as `samplet transform` does. Options that are None are found out.

    Args:
        path: A text table, perhaps compressed, or a NumPy, Parquet, HDF5, netCDF, MATLAB, xlsx, PLY, OBJ or VTK file.
        coords: The d columns of coordinates, by name or by number from 1.
        values: The k columns of values, likewise.
        delimiter: One character, or "comma", "semicolon", "tab" or "blank".
        decimal: "." or ",".
        encoding: Such as "cp1250".
        header: The line that holds the names, from 1, or 0 for none.
        lines: The first and the last line of the table, from 1.
        missing: The numbers and words that mark a missing value, or "none".
        date_format: As for `strptime`, such as "%d/%m/%Y", or "none".

    Returns:
        A `Dataset` with `points` (N, d) and `values` (N, k). Its `notes` tell what was skipped.

    Raises:
        SampletError: If the file is faulty or ambiguous. The message gives the line and a remedy.

    Example:
        >>> _ = open("survey.csv", "w").write("x,y,z\\n0,0,1.5\\n0,1,-999\\n1,0,2.5\\n")
        >>> samplet_cli.read_data("survey.csv", coords=["x", "y"], values=[3]).values.tolist()
        [[1.5], [2.5]]
    """
    options = Options.checked(
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        header=header,
        lines=lines,
        missing=missing,
        date_format=date_format,
    )
    sites, numbers = ([str(c)] if isinstance(c, str | int) else list(map(str, c)) for c in (coords, values))
    if not sites or not numbers:
        raise SampletError("coords or values is empty; name at least one column in each")
    with _opened(Source(Path(path), options, [*sites, *numbers])) as table:
        sites, numbers = (
            [n for word in words for n in table.families.get(plain(word), [word])] for words in (sites, numbers)
        )
        if grids := [word for word in (*sites, *numbers) if matching(word, table.grids)]:
            raise SampletError(f"{path}: {grids[0]!r} {GRID}")
        return _dataset(table, pick([*sites, *numbers], table.names, Path(path)), len(sites))


class Survey(NamedTuple):
    names: list[str]
    rows: list[list[str]]
    notes: list[str]


def survey(path: Path, options: Options, count: int = 5) -> Survey:
    """A file's columns and first rows, and what reading each column would skip or refuse."""
    with _opened(Source(path, options)) as table:
        (rows, numeric), said = table.preview(count), dict[str, list[str]]()
        numeric = [at for at in numeric if at < SHOWN]
        for at in numeric:
            try:
                notes = _dataset(table, [at], 1).notes
            except SampletError as error:
                notes = [f"would refuse: {error}"]
            for note in notes:
                said.setdefault(note, []).append(table.names[at])
        notes = [note if len(names) == len(numeric) else f"{', '.join(names)}: {note}" for note, names in said.items()]
        return Survey(table.names, rows, notes + [f"{name!r} {GRID}" for name in table.grids[:3]])


@contextmanager
def _opened(source: Source) -> Iterator[Table]:
    known = sorted((kind() for kind in plugins.members(Format).values()), key=lambda one: one.precedence)
    found = next(one for one in known if one.recognises(source))
    try:
        with ExitStack() as stack:
            yield found.open(source, stack)
    except (SampletError, MemoryError):
        raise
    except ImportError as error:
        raise SampletError(
            f'{found.title} files need {error.name}; install the extra `formats`: pip install ".[formats]"'
        ) from None
    except Exception as error:  # each library has exceptions of its own for a damaged file
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise SampletError(f"cannot read {source.path} as {found.title} ({cause}); save it again, or as CSV") from error


def _dataset(table: Table, positions: list[int], dimension: int) -> Dataset:
    picked, names = table.read(positions, dimension), [table.names[at] for at in positions]
    notes, kept, words = picked.notes, np.ones(len(picked.rows), bool), table.source.options.missing
    if len(lost := picked.without_value):
        notes.append(f"left out {counted(len(lost), 'row')} without a value: {table.where(lost)}")
    for j, (name, column) in enumerate(zip(names, picked.columns, strict=True)):
        if j in picked.dates:
            continue
        found, doubtful = markers.guessed(column) if words is None else (markers.named(column, words), [])
        for marker in found:
            rows = picked.rows[column == marker]
            remedy = "; --missing none keeps them" if words is None else ""
            notes.append(
                f"left out {counted(len(rows), 'row')} in which {name!r} is {marker:.7g}, "
                f"a mark for a missing value: {table.where(rows)}{remedy}"
            )
            kept &= column != marker
        notes += [
            f"kept {marker:.7g} in {name!r} as data; if it marks missing values, pass --missing {marker!r}"
            for marker in doubtful
        ]
    if not kept.any():
        raise SampletError(f"{table.source.path} has no row with a value; check --values and --missing")
    array, dates = np.column_stack(picked.columns), picked.dates
    if not kept.all():
        array, dates = array[kept], {axis: list(compress(texts, kept)) for axis, texts in dates.items()}
    return Dataset(array[:, :dimension], array[:, dimension:], names, dates, notes)
