"""YAML as a tree of entries that know where they were typed.

Scalars stay text until a key asks for a type. So `5.37e8` can be a size, and none of YAML 1.1's
guesses (`010` is 8, `1:30` is 90) applies.
"""

import difflib
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import NoReturn

import numpy as np
import yaml

from ..errors import SampletError

MAX_VALUES = 100_000
_MAX_DEPTH = 12
_BOOLEANS = {"true": True, "false": False, "yes": True, "no": False, "on": True, "off": False}
_NUMBER = re.compile(r"[-+]?(\d[\d_]*\.?[\d_]*|\.\d+)([eE][-+]?\d{1,9})?")


class EntryError(SampletError):
    """An error whose message already says where."""


@dataclass(frozen=True)
class Entry:
    value: "str | list[Entry] | dict[str, Entry]"
    place: str  # "file, line 3", or the option that set it
    key: str = "the config"
    weight: int = 1  # values in it, with aliases written out
    folder: Path = Path()  # where its relative paths start

    def fail(self, problem: str) -> NoReturn:
        raise EntryError(f"{self.place}: {problem}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put this entry's place before any complaint of the mathematics."""
        try:
            yield
        except EntryError:
            raise
        except SampletError as error:
            self.fail(str(error))

    def number(self) -> float:
        return float(self._decimal("a number", -(10**300), 10**300))

    def numbers(self) -> list[float]:
        return [item.number() for item in self.items()]

    def integer(self, least: int, most: int) -> int:
        wanted = f"a whole number from {least:,} to {most:,}"
        number = self._decimal(wanted, least, most)
        return int(number) if number == number.to_integral_value() else self._mistyped(wanted)

    def choice(self, options: Collection[str]) -> str:
        if not isinstance(self.value, str):
            self._mistyped(f"one of {', '.join(options)}")
        if canonical(self.value) not in options:
            self.fail(f"unknown {self.key} {self.value[:40]!r}; {suggestion(canonical(self.value), options)}")
        return canonical(self.value)

    def boolean(self) -> bool:
        word = self.text("true or false").lower()
        return _BOOLEANS[word] if word in _BOOLEANS else self._mistyped("true or false")

    def text(self, wanted: str = "a name") -> str:
        return self.value if self.value and isinstance(self.value, str) else self._mistyped(wanted)

    def path(self) -> Path:
        return (self.folder / Path(self.text("the path of a file")).expanduser()).absolute()

    def items(self) -> "list[Entry]":
        if not isinstance(self.value, list) or not self.value:
            self._mistyped("a list such as [1, 2]")
        return [replace(item, key=f"an item of {self.key}") for item in self.value]

    def fields(self, required: Collection[str], optional: Collection[str] | None = ()) -> "dict[str, Entry]":
        """The entries of a mapping that has the required keys and, unless `optional` is None, no unknown ones."""
        if not isinstance(self.value, dict):
            self._mistyped("`key: value` pairs")
        for key, entry in self.value.items():
            if optional is not None and key not in (known := [*required, *optional]):
                entry.fail(f"unknown key {key[:40]!r} in {self.key}; {suggestion(key, known)}")
        for key in required:
            if key not in self.value:
                self.fail(f"{self.key} lacks the key {key!r}; add it")
        prefix = "" if self.key == "the config" else f"{self.key}."
        return {key: replace(entry, key=prefix + key) for key, entry in self.value.items()}

    def spelled_out(self) -> "Entry":
        """`halton` is short for `{type: halton}`."""
        return replace(self, value={"type": self}) if isinstance(self.value, str) else self

    def _decimal(self, wanted: str, least: int, most: int) -> Decimal:
        if isinstance(self.value, str) and _NUMBER.fullmatch(self.value):
            number = Decimal(self.value.replace("_", ""))
            if least <= number <= most:
                return number
        self._mistyped(wanted)

    def _mistyped(self, wanted: str) -> NoReturn:
        if not self.value:
            found = "empty"
        elif not isinstance(self.value, str):
            found = "a list" if isinstance(self.value, list) else "a mapping"
        elif self.value.lower() in _BOOLEANS:
            found = f"the boolean {self.value}"
        else:
            found = repr(self.value[:40])
        self.fail(f"{self.key} is {found}; use {wanted}")


def canonical(name: str) -> str:
    return re.sub(r"[-\s]", "_", name.strip().lower())


def suggestion(word: str, options: Collection[str]) -> str:
    close = difflib.get_close_matches(word[:40], options, n=1)
    return f"did you mean {close[0]!r}?" if close else f"use one of {', '.join(options)}"


def parse(lines: list[str], source: str, *, numbered: bool = True, folder: Path = Path()) -> Entry:
    """The one YAML document in these lines. Aliases are shared, and refused if they would expand too far."""
    anchors: dict[str, Entry] = {}

    def at(line: int) -> Entry:
        return Entry("", f"{source}, line {line + 1}" if numbered else source, folder=folder)

    def read(event: yaml.Event, depth: int) -> Entry:
        assert isinstance(event, yaml.NodeEvent) and event.start_mark is not None
        entry = at(event.start_mark.line)
        if isinstance(event, yaml.AliasEvent):
            return anchors.get(str(event.anchor)) or entry.fail(f"*{event.anchor} has no anchor; define it above")
        if getattr(event, "tag", None):
            entry.fail("YAML tags are not used in configs; remove the part that starts with !")
        if isinstance(event, yaml.ScalarEvent):
            entry = replace(entry, value=event.value.strip())
        else:
            children, weight = [], 1
            while depth < _MAX_DEPTH and not isinstance(inner := next(events), yaml.CollectionEndEvent):
                children.append(read(inner, depth + 1))
                if (weight := weight + children[-1].weight) > MAX_VALUES:
                    entry.fail(f"more than {MAX_VALUES:,} values with the aliases expanded; write a plainer config")
            if depth == _MAX_DEPTH:
                entry.fail(f"values are nested more than {_MAX_DEPTH} deep; write a plainer config")
            value = _pairs(children) if isinstance(event, yaml.MappingStartEvent) else children
            entry = replace(entry, value=value, weight=weight)
        if event.anchor:
            anchors[event.anchor] = entry
        return entry

    lines = [line.rstrip().replace("\xa0", " ") for line in lines]
    for number, line in enumerate(lines):
        if "\t" in line.partition("#")[0]:
            at(number).fail("a tab, which YAML does not allow; use spaces")
        if yaml.reader.Reader.NON_PRINTABLE.search(line):
            at(number).fail("a control character; remove it")
    events = yaml.parse("\n".join(lines), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    try:
        documents = [read(next(events), 0) for event in events if isinstance(event, yaml.DocumentStartEvent)]
    except yaml.MarkedYAMLError as error:
        mark = error.context_mark if "flow" in (error.context or "") else error.problem_mark
        at(mark.line if mark else 0).fail(f"not valid YAML ({error.problem}); check the colons, brackets and indents")
    documents = [document for document in documents if document.value != ""]
    if len(documents) > 1:
        documents[1].fail("a second YAML document; give each experiment its own file")
    return documents[0] if documents else at(0)


def _pairs(children: list[Entry]) -> dict[str, Entry]:
    pairs: dict[str, Entry] = {}
    for key, value in zip(children[::2], children[1::2], strict=True):
        if not isinstance(key.value, str):
            key.fail("a key must be a plain word; remove the extra brackets")
        if canonical(key.value) in pairs:
            key.fail(f"the key {key.value!r} is repeated; keep one of them")
        pairs[canonical(key.value)] = replace(value, place=key.place)
    return pairs


def of(value: object, place: str, depth: int = 0) -> Entry:
    """A Python value, as if it had been typed."""
    if depth == _MAX_DEPTH or (isinstance(value, range) and value[MAX_VALUES:]):
        Entry("", place).fail("values are too many or nested too deep; write a plainer config")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return Entry(_pairs([of(item, place, depth + 1) for pair in value.items() for item in pair]), place)
    if isinstance(value, list | tuple | range):
        return Entry([of(item, place, depth + 1) for item in value], place)
    return Entry("" if value is None else str(value), place)


def put(root: Entry, path: str, new: Entry) -> Entry:
    """The config with `new` at `key.subkey`. A number in the path picks an item of a list, from 0."""
    keys = [canonical(key) for key in path.split(".")]
    if not all(keys) or len(keys) > _MAX_DEPTH:
        new.fail("this is no assignment; write --set key=value")

    def into(entry: Entry, keys: list[str]) -> Entry:
        if not keys:
            return new
        key, old = keys[0], entry.spelled_out().value
        if isinstance(old, dict):
            return replace(entry, value={**old, key: into(old.get(key, replace(new, value={})), keys[1:])})
        assert isinstance(old, list)
        if key not in map(str, range(len(old))):
            new.fail(f"{key!r} is not in a list of {len(old)} items; set the whole list, or an item by number from 0")
        return replace(entry, value=[into(item, keys[1:]) if str(i) == key else item for i, item in enumerate(old)])

    return into(root, keys)
