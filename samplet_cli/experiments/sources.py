"""Configs from files, shipped names and Python mappings, with their overrides."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from ..errors import SampletError
from ..files.text import read_lines
from . import entries, keys, shipped, sweeps
from .config import Config
from .entries import Entry

MAX_BYTES = 2**18
Source = str | PathLike[str] | Mapping[str, Any]
Overrides = Mapping[str, Any] | Iterable[str]  # dotted keys with values, or "key=value"


def expand(source: Source, overrides: Overrides = (), name: str | None = None) -> list[Config]:
    """The one config, or all those of a sweep."""
    (root, name), assignments = read(source, name), _assignments(overrides)
    for path, value in assignments:
        root = entries.put(root, path, value)
    if "sweep" in root.fields([], None):
        return sweeps.members(root, name, [path for path, _ in assignments])
    return [keys.resolve(root, name)]


def load(source: Source, overrides: Overrides = ()) -> Config:
    return expand(source, overrides)[0]


def read(source: Source, name: str | None = None) -> tuple[Entry, str]:
    """The entries of a config, and the name of its result."""
    if isinstance(source, Mapping):
        name = name or source.get("name")
        root = entries.of({key: value for key, value in source.items() if key != "name"}, "the config")
    else:
        path = shipped.find(str(source))
        if path.stat().st_size > MAX_BYTES:
            raise SampletError(f"{path} exceeds the {MAX_BYTES // 1024} kB a config may have; check that it is one")
        root, name = entries.parse(read_lines(path), str(path), folder=path.parent), name or path.stem
    if not isinstance(name, str) or not name or Path(name).name != name:
        raise SampletError("the result needs a name without folders; pass one, as in name='mine'")
    root.fields([], None)
    return root, name


def _assignments(overrides: Overrides) -> list[tuple[str, Entry]]:
    if isinstance(overrides, Mapping):
        return [(str(path), entries.of(value, f"the override {path}")) for path, value in overrides.items()]
    found = []
    for assignment in [overrides] if isinstance(overrides, str) else overrides:
        path, equals, text = assignment.partition("=")
        found.append((path if equals else "", entries.parse([text], f"--set {assignment[:60]}", numbered=False)))
    return found
