"""Our HDF5 files: each says what it is, in which format version, and what wrote it."""

import io
import json
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py

from .. import __version__
from ..errors import SampletError
from .atomic import replacing

FORMAT_VERSION = 1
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
