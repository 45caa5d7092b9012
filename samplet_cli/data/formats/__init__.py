"""One module for each format of data file."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..dataset import Dataset

DEFAULT = "text"


class Dialect(NamedTuple):
    """What the user says of a file. What is None is found out."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None


class Format:
    def recognises(self, path: Path) -> bool:
        return False

    def read(self, path: Path, coords: Sequence[str], values: Sequence[str], dialect: Dialect) -> Dataset:
        raise NotImplementedError
