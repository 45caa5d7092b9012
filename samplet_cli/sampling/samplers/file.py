"""Points of one's own: the first rows of an array in a .npy or HDF5 file, read a block at a time."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, ClassVar

import h5py
import numpy as np

from ...arrays import Array, Floats
from ...errors import SampletError
from ..moments import BLOCK
from . import Sampler, Stream


@dataclass(frozen=True)
class File(Sampler):
    """Like any sampler's, the points are taken as uniform and mapped to the measure, unless they follow it already."""

    KEYS: ClassVar[dict[str, Any]] = {"path": Path, "dataset": str, "follows": ("uniform", "measure")}
    EXTERNAL = True
    title = "own"

    path: Path | None = None
    dataset: str | None = None
    follows: str = "uniform"
    stamp: tuple[int, int] | None = field(init=False)  # the file's size and time when the config was read

    def __post_init__(self) -> None:
        if self.path is None:
            raise SampletError("a file sampler lacks the key 'path'; add it, as in {type: file, path: points.npy}")
        object.__setattr__(self, "stamp", self._stamp())

    def settings(self) -> dict[str, Any]:
        return {key: str(value) for key, value in super().settings().items() if value is not None}

    def fingerprint(self, dimension: int, length: int) -> str:
        """Of the rows that are used, which are checked on the way."""
        return _digest(self, dimension, length)

    def changed(self) -> str:
        return f"the points in {self.path} are not those that it was made from"

    def blocks(self, stream: Stream, start: int, stop: int) -> Iterator[Floats]:
        with self._opened() as (shape, read):
            if shape[1:] != (stream.dimension,) and not len(shape) == stream.dimension == 1:
                raise SampletError(f"{self.path} has shape {shape}; save (n, {stream.dimension}), a point to a row")
            if shape[0] < stop:
                raise SampletError(
                    f"{self.path} has {shape[0]} rows, and {stop} are needed; add some or lower the sizes"
                )
            for first in range(start, stop, BLOCK):
                block = self._checked(read(first, min(first + BLOCK, stop)), first)
                yield stream.measure.quantile(block) if self.follows == "uniform" else block

    def _checked(self, rows: Array, first: int) -> Floats:
        if self._stamp() != self.stamp:
            raise SampletError(f"{self.path} changed while it was read; repeat the command when it is at rest")
        if rows.dtype.kind not in "fiu":
            raise SampletError(f"{self.path} holds {rows.dtype} items; save real numbers")
        block = np.ascontiguousarray(rows, np.float64).reshape(len(rows), -1)
        if not (block.min() >= 0 and block.max() <= 1):
            row = int(np.argmin(((block >= 0) & (block <= 1)).all(axis=1)))
            fault = (
                "holds NaN; mend it" if np.isnan(block[row]).any() else "lies outside the unit cube; scale the points"
            )
            raise SampletError(f"{self.path}: row {first + row} (counted from 0), {block[row].tolist()}, {fault}")
        return block

    @contextmanager
    def _opened(self) -> Iterator[tuple[tuple[int, ...], Callable[[int, int], Array]]]:
        """The array's shape, and a function from a range to its rows."""
        if not (self.path and self.path.is_file()):
            raise SampletError(f"there is no file {self.path}; give its path, relative to the config")
        try:
            if h5py.is_hdf5(self.path):
                with self.path.open("rb") as raw, h5py.File(raw) as file:
                    array = self._choose(file)
                    yield array.shape, lambda start, stop: array[start:stop]
            else:  # mapped anew for each block, or the pages that were read would count as our memory
                mapped = partial(np.lib.format.open_memmap, self.path, "r")
                yield mapped().shape, lambda start, stop: np.array(mapped()[start:stop])
        except SampletError:
            raise
        except (ValueError, OSError, EOFError) as error:
            raise SampletError(f"cannot read {self.path} ({error}); save the points as .npy or HDF5") from None

    def _choose(self, file: h5py.File) -> h5py.Dataset:
        names: list[str] = []
        file.visit(names.append)
        arrays = [name for name in names if isinstance(file[name], h5py.Dataset) and file[name].ndim]
        tables = [name for name in arrays if file[name].ndim == 2] or arrays
        wanted = self.dataset.strip("/") if self.dataset else tables[0] if len(tables) == 1 else "points"
        if wanted not in arrays:
            raise SampletError(f"{self.path} holds the arrays {arrays[:20]}; name one with the sampler's key `dataset`")
        return file[wanted]

    def _stamp(self) -> tuple[int, int] | None:
        with suppress(OSError):
            status = Path(str(self.path)).stat()
            return status.st_size, status.st_mtime_ns
        return None


@lru_cache(maxsize=16)
def _digest(sampler: File, dimension: int, length: int) -> str:
    digest = hashlib.sha256()
    for block in Stream(sampler, dimension).blocks(0, length):
        digest.update(block.astype("<f8").data)
    return digest.hexdigest()
