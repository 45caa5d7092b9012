"""Sweeps: one config for every combination of some keys' values.

Each entry of the key `sweep` is an *axis*, with a list of *choices*. A choice sets one key, or several that change
together. A *member* takes one choice from each axis. It is named NAME__key=value__key=value, so its file alone
tells where it belongs.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, product

from . import entries, keys
from .checked import Config
from .entries import Entry
from .keys import Schemas

MAX_COMBINATIONS = 100
_LONGEST_LABEL = 40  # characters, so that some of them still make a file's name
Choice = list[tuple[str, Entry]]  # dotted keys, each with its value


def members(root: Entry, name: str, schemas: Schemas, overridden: Sequence[str]) -> list[Config]:
    given = root.mapping()
    sweep = given.pop("sweep")
    axes = [_choices(listed, values) for listed, values in dict(_flattened(sweep, "")).items()]
    count = math.prod(map(len, axes)) if axes else 0
    if not 1 <= count <= MAX_COMBINATIONS:
        sweep.fail(f"the sweep has {count} combinations; make it from 1 to {MAX_COMBINATIONS}")

    swept = [path for choices in axes for path, _ in choices[0]]
    for path, override in product(swept, map(entries.canonical, overridden)):
        if f"{override}.".startswith(f"{path}."):
            sweep.fail(f"the sweep would undo the override of {override}; override sweep.{path} instead")

    base = Entry(given, root.place)
    labels = [_labels(choices, swept) for choices in axes]
    return [
        keys.resolve(_member(base, combination), "__".join([name, *parts]), schemas, spare_runs=True)
        for combination, parts in zip(product(*axes), product(*labels), strict=True)
    ]


def split(name: str) -> tuple[str, dict[str, str]]:
    """A result's name as that of its sweep, and its value of each swept key. Other results have none."""
    sweep, *parts = re.split(r"__(?=[\w.]+=)", name)
    pairs = (part.partition("=") for part in parts)
    return sweep, {key: value for key, _, value in pairs}


def _member(base: Entry, combination: Sequence[Choice]) -> Entry:
    member = base
    outermost_first = sorted(chain(*combination), key=lambda assignment: assignment[0].count("."))
    for path, value in outermost_first:
        if not _names_the_type_of(value, base.mapping().get(path)):
            member = entries.put(member, path, value)
    return member


def _names_the_type_of(value: Entry, base: Entry | None) -> bool:
    """A bare `random` in a sweep keeps the seed of the config's own random sampler."""
    return isinstance(value.value, str) and base is not None and _type_or_words(base).lower() == value.value.lower()


def _flattened(entry: Entry, prefix: str) -> Iterator[tuple[str, Entry]]:
    """Nested mappings as dotted keys."""
    for key, value in entry.mapping().items():
        if isinstance(value.value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _choices(listed: str, values: Entry) -> list[Choice]:
    """A key such as `dimension, level` sweeps several keys together."""
    paths = [path.strip("_") for path in listed.split(",")]  # the blank after a comma has become an underscore
    rows = [[value] if len(paths) == 1 else value.items() for value in values.items()]
    if any(len(row) != len(paths) for row in rows):
        values.fail(f"an item of {values.key} has the wrong length; give {len(paths)} values in each")
    if len({tuple(map(_words, row)) for row in rows}) < len(rows):
        values.fail(f"{values.key} repeats a value; list each once")
    return [list(zip(paths, row, strict=True)) for row in rows]


def _labels(choices: list[Choice], swept: list[str]) -> list[str]:
    """The shortest that tell the choices apart: by their types, by all their words, or by number."""
    by_number = [[f"no{number + 1}"] * len(choice) for number, choice in enumerate(choices)]
    texts = _distinct_texts(choices, _type_or_words) or _distinct_texts(choices, _words) or by_number
    names = [_short_name(path, swept) for path, _ in choices[0]]
    return ["__".join(f"{name}={text}" for name, text in zip(names, row, strict=True)) for row in texts]


def _distinct_texts(choices: list[Choice], describe: Callable[[Entry], str]) -> list[list[str]] | None:
    """Each choice's values in characters that suit a file's name, if that tells the choices apart."""
    texts = [[re.sub(r"[^\w.+-]+", "-", describe(value).lower()) for _, value in choice] for choice in choices]
    are_distinct = len(set(map(tuple, texts))) == len(texts)
    are_short = all(len(text) <= _LONGEST_LABEL for row in texts for text in row)
    return texts if are_distinct and are_short else None


def _short_name(path: str, swept: list[str]) -> str:
    """The last word of a dotted key, if no other swept key ends in it."""
    word = path.rpartition(".")[2]
    is_unique = sum(other.rpartition(".")[2] == word for other in swept) == 1
    return word if is_unique and not word.isdigit() else path


def _type_or_words(entry: Entry) -> str:
    return _words(entry.value.get("type", entry) if isinstance(entry.value, dict) else entry)


def _words(entry: Entry) -> str:
    if isinstance(entry.value, str):
        return entry.value
    if isinstance(entry.value, list):
        return "-".join(map(_words, entry.value))
    return "-".join(_words(item) if key == "type" else f"{key}-{_words(item)}" for key, item in entry.value.items())
