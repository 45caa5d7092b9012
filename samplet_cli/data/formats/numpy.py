"""A dataset from a .npy or .npz file."""

import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import SampletError
from ..dataset import Dataset, left_out_note, numbered, pick, plain
from . import Dialect, Format


class NumPy(Format):
    def recognises(self, path: Path) -> bool:
        return path.suffix.lower() in (".npy", ".npz")

    def read(self, path: Path, coords: Sequence[str], values: Sequence[str], dialect: Dialect) -> Dataset:
        return read(path, coords, values)


def read(path: Path, coords: Sequence[str], values: Sequence[str]) -> Dataset:
    """Columns are 1-D arrays, fields, and the columns NAME_1, NAME_2, … of a 2-D array, which NAME picks together."""
    columns: list[tuple[str, Array]] = []
    families = {}
    for name, array in _arrays(path).items():
        if array.dtype.names and array.ndim == 1:
            columns += [(field, array[field]) for field in array.dtype.names]
        elif array.ndim == 1 or (array.ndim == 2 and array.shape[1] == 1):
            columns.append((name, array.ravel()))
        elif array.ndim == 2:
            families[plain(name)] = [f"{name or 'column'}_{j + 1}" for j in range(array.shape[1])]
            columns += zip(families[plain(name)], array.T, strict=True)
    if not columns:
        raise SampletError(f"{path} holds no array of shape (N,) or (N, k); save the data as columns")
    coords, values = ([n for word in words for n in families.get(plain(word), [word])] for words in (coords, values))
    all_names = numbered([name for name, _ in columns], len(columns))
    positions = pick([*coords, *values], all_names, path)
    names, picked = [all_names[at] for at in positions], [columns[at][1] for at in positions]

    for j, (name, column) in enumerate(zip(names, picked, strict=True)):
        if column.shape != picked[0].shape[:1]:
            raise SampletError(f"{path}: {name!r} and {names[0]!r} differ in shape; pick columns of one length")
        if column.dtype.kind not in ("biufM" if j < len(coords) else "biuf"):
            raise SampletError(f"{path}: {name!r} holds {column.dtype} items; pick a column of real numbers")
    table = np.column_stack([_days(column) if column.dtype.kind == "M" else column for column in picked]).astype(float)
    kept = ~np.isnan(table[:, len(coords) :]).any(axis=1)
    if len(faults := np.argwhere(~np.isfinite(table) & kept[:, None])):
        row, j = faults[0]
        raise SampletError(f"{path}: row {row} (counted from 0) of {names[j]!r} is NaN or infinite; mend or remove it")
    if not kept.any():
        raise SampletError(f"{path} has no row with a value; check --values")
    dates = {j: np.datetime_as_string(c[kept]).tolist() for j, c in enumerate(picked) if c.dtype.kind == "M"}
    notes = left_out_note(int(np.count_nonzero(~kept)))
    return Dataset(table[kept, : len(coords)], table[kept, len(coords) :], names, dates, notes)


def _days(dates: Array) -> Array:
    return (dates - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")


def _arrays(path: Path) -> dict[str, Array]:
    try:
        with path.open("rb") as file:
            loaded = np.load(file, allow_pickle=False)
            return {"": loaded} if isinstance(loaded, np.ndarray) else {n: np.asarray(a) for n, a in loaded.items()}
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error):
        raise SampletError(f"{path} is damaged or holds Python objects; save plain numeric arrays") from None
