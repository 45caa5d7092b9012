"""From a file of any format to a dataset."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from .. import plugins
from . import formats
from .dataset import Dataset


def read_data(
    path: str | PathLike[str], coords: Sequence[str | int], values: Sequence[str | int], **options: str | None
) -> Dataset:
    """Read sites and values from a file, as `samplet transform` does."""
    known = {name: kind() for name, kind in plugins.members(formats.Format).items()}
    found = next((one for one in known.values() if one.recognises(Path(path))), known[formats.DEFAULT])
    return found.read(Path(path), list(map(str, coords)), list(map(str, values)), formats.Dialect(**options))
