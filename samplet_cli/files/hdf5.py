"""Our HDF5 files: each says what it is, in which format version, and what wrote it."""

import io
import json
import platform
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .. import __version__
from ..arrays import Array
from ..errors import SampletError
from ..system import threads
from .atomic import replacing

FORMAT_VERSION = 1
_CHUNK_BYTES = 2**21
_MAKERS = {"experiment": "samplet run", "transform": "samplet transform"}


def versions() -> dict[str, str]:
    packages = {name: version(name) for name in ("numpy", "scipy", "numba", "h5py")}
    return {"samplet": __version__, "python": platform.python_version(), **packages}


def check_version(path: Path, found: int) -> None:
    if found > FORMAT_VERSION:
        raise SampletError(
            f"{path} has the newer format version {found}, and this samplet reads up to {FORMAT_VERSION}; "
            "upgrade samplet"
        )


class _PatientFile(io.FileIO):
    """Keeps a failed write to itself. HDF5 can't close a file after one, and may crash at exit."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0


@contextmanager
def writing(path: Path, kind: str, scratch: Path | None = None) -> Iterator[h5py.File]:
    """A new file that takes the place of `path` once it is complete."""
    with replacing(path, scratch) as aside, _PatientFile(aside, "w+") as raw:
        try:
            with h5py.File(raw, "w") as file:
                file.attrs.update(format_version=FORMAT_VERSION, kind=kind, versions=json.dumps(versions()))
                yield file
        finally:
            if raw.failure:
                raise raw.failure


@contextmanager
def reading(path: Path, kind: str | None = None) -> Iterator[h5py.File]:
    """Open one of our files, of the given kind if any. Files never change in place, so no lock is needed."""
    if not path.is_file():
        raise SampletError(f"there is no file {path}; check the name")
    with path.open("rb") as raw:
        try:
            with h5py.File(raw, "r") as file:
                check_version(path, int(file.attrs["format_version"]) if "format_version" in file.attrs else 0)
                if "format_version" not in file.attrs or str(file.attrs.get("kind")) not in _MAKERS:
                    raise SampletError(f"{path} was not written by samplet; name another file, or move this one away")
                if kind not in (None, file.attrs["kind"]):
                    raise SampletError(
                        f"{path} comes from `{_MAKERS[file.attrs['kind']]}`; name a file from `{_MAKERS[str(kind)]}`"
                    )
                yield file
        except SampletError:
            raise
        except (OSError, KeyError, RuntimeError, ValueError, TypeError, OverflowError) as error:
            raise SampletError(
                f"{path} is truncated, damaged or not a samplet result; restore it, or make it again with --force"
            ) from error


def kind_of(path: Path) -> str:
    with reading(path) as file:
        return str(file.attrs["kind"])


def is_foreign(path: Path) -> bool:
    """Whether somebody else wrote it. A damaged .h5 file may be ours."""
    try:
        with path.open("rb") as raw, h5py.File(raw, "r") as file:
            return "format_version" not in file.attrs or "kind" not in file.attrs
    except OSError:
        return path.suffix.lower() != ".h5"


def write_compressed(file: h5py.File, name: str, array: Array, *, shuffle: bool) -> None:
    """With HDF5's own gzip filter, which has a checksum, but compressed here on all cores."""
    chunks = _chunks(array)
    rows = chunks[0]
    dataset = file.create_dataset(name, array.shape, array.dtype, chunks=chunks, compression="gzip", shuffle=shuffle)

    def packed(first: int) -> bytes:
        chunk = np.zeros(chunks, array.dtype)
        chunk[: len(array) - first] = array[first : first + rows]
        raw = chunk.view(np.uint8).reshape(-1, array.itemsize)
        return _deflated(np.ascontiguousarray(raw.T)) if shuffle else zlib.compress(raw.data, 4)

    starts = range(0, len(array), rows)
    for first, data in zip(starts, threads.each(packed, starts), strict=True):
        dataset.id.write_direct_chunk((first, *[0] * (array.ndim - 1)), data)


def _deflated(planes: Array) -> bytes:
    """A zlib stream of the rows. Those that look like noise, as the last bytes of doubles do, are only copied."""
    parts = [b"\x78\x01"]
    for plane in planes:
        sample = plane[:16384].data
        packer = zlib.compressobj(int(len(zlib.compress(sample, 1)) < 0.98 * len(sample)), wbits=-15)
        parts += [packer.compress(plane.data), packer.flush(zlib.Z_SYNC_FLUSH)]
    return b"".join([*parts, zlib.compressobj(wbits=-15).flush(), zlib.adler32(planes.data).to_bytes(4, "big")])


def write_checked(file: h5py.File, name: str, array: Array) -> None:
    """Uncompressed, with a checksum."""
    file.create_dataset(name, data=array, chunks=_chunks(array) if array.ndim else None, fletcher32=array.ndim > 0)


def _chunks(array: Array) -> tuple[int, ...]:
    """Whole rows, in parts of equal size."""
    return -(-len(array) // (array.nbytes // _CHUNK_BYTES + 1)), *array.shape[1:]
