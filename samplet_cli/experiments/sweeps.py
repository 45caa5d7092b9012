"""Sweeps: one config for every combination of some keys' values.

A member is named NAME__key=value__key=value, so its file alone tells where it belongs.
"""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import product

from . import entries, keys
from .config import Config
from .entries import Entry

MAX_COMBINATIONS = 100
_LONGEST_LABEL = 40
Choice = list[tuple[str, Entry]]  # keys that change together, each with its value


def members(root: Entry, name: str, overridden: Sequence[str]) -> list[Config]:
    given = root.fields([], None)
    sweep = given.pop("sweep")
    axes = [_choices(paths, values) for paths, values in dict(_flattened(sweep, "")).items()]
    count = math.prod(map(len, axes))
    if not axes or count > MAX_COMBINATIONS:
        sweep.fail(f"the sweep has {count * bool(axes)} combinations; make it from 1 to {MAX_COMBINATIONS}")
    paths = [path for choices in axes for path, _ in choices[0]]
    for path, other in product(paths, map(entries.canonical, overridden)):
        if f"{other}.".startswith(f"{path}."):
            sweep.fail(f"the sweep would undo the override of {other}; override sweep.{path} instead")
    labels = [_labels(choices, paths) for choices in axes]
    found = []
    for combination, parts in zip(product(*axes), product(*labels), strict=True):
        member = Entry(given, root.place)
        for path, value in sorted((pair for choice in combination for pair in choice), key=lambda p: p[0].count(".")):
            if not _names_the_type_of(value, given.get(path)):
                member = entries.put(member, path, value)
        found.append(keys.resolve(member, "__".join([name, *parts]), spare_runs=True))
    return found


def split(name: str) -> tuple[str, dict[str, str]]:
    """A result's name as that of its sweep, and its value of each swept key. Other results have none."""
    sweep, *parts = re.split(r"__(?=[\w.]+=)", name)
    return sweep, {key: value for key, _, value in (part.partition("=") for part in parts)}


def _flattened(entry: Entry, prefix: str) -> Iterator[tuple[str, Entry]]:
    for key, value in entry.fields([], None).items():
        if isinstance(value.value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _choices(listed: str, values: Entry) -> list[Choice]:
    """A key such as `dimension, level` sweeps several keys together."""
    paths = [path.strip("_") for path in listed.split(",")]
    rows = [[value] if len(paths) == 1 else value.items() for value in values.items()]
    if any(len(row) != len(paths) for row in rows):
        values.fail(f"an item of {values.key} has the wrong length; give {len(paths)} values in each")
    if len({tuple(map(_words, row)) for row in rows}) < len(rows):
        values.fail(f"{values.key} repeats a value; list each once")
    return [list(zip(paths, row, strict=True)) for row in rows]


def _labels(choices: list[Choice], paths: list[str]) -> list[str]:
    """The shortest that tell the choices apart: by their types, by all their words, or by number."""
    last_words = [path.rpartition(".")[2] for path in paths]
    short = {
        p: w if last_words.count(w) == 1 and not w.isdigit() else p for p, w in zip(paths, last_words, strict=True)
    }
    for describe in (_type_or_words, _words):
        texts = [[re.sub(r"[^\w.+-]+", "-", describe(value).lower()) for _, value in choice] for choice in choices]
        if len(set(map(tuple, texts))) == len(texts) and all(len(t) <= _LONGEST_LABEL for row in texts for t in row):
            break
    else:
        texts = [[f"no{number + 1}"] * len(choice) for number, choice in enumerate(choices)]
    names = [short[path] for path, _ in choices[0]]
    return ["__".join(f"{name}={text}" for name, text in zip(names, row, strict=True)) for row in texts]


def _type_or_words(entry: Entry) -> str:
    return _words(entry.value.get("type", entry) if isinstance(entry.value, dict) else entry)


def _words(entry: Entry) -> str:
    if isinstance(entry.value, dict):
        return "-".join(_words(item) if key == "type" else f"{key}-{_words(item)}" for key, item in entry.value.items())
    return entry.value if isinstance(entry.value, str) else "-".join(map(_words, entry.value))


def _names_the_type_of(value: Entry, base: Entry | None) -> bool:
    """A bare `random` in a sweep keeps the seed of the config's own random sampler."""
    return isinstance(value.value, str) and base is not None and _type_or_words(base).lower() == value.value.lower()
