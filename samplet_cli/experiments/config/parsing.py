"""Parsing YAML text into entries. PyYAML gives the events, and we build the tree, so that each entry keeps its line."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import yaml

from .entries import MAX_DEPTH, MAX_VALUES, Entry, as_mapping


def parse(lines: list[str], source: str, *, numbered: bool = True, folder: Path = Path()) -> Entry:
    """Parse the one YAML document in these lines. Aliases are shared, and refused if they would expand too far."""
    lines = [line.rstrip().replace("\xa0", " ") for line in lines]
    events = yaml.parse("\n".join(lines), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    reader = _Reader(events, source, numbered, folder)
    for number, line in enumerate(lines):
        if "\t" in line.partition("#")[0]:
            reader.at(number).fail("a tab, which YAML does not allow; use spaces")
        if yaml.reader.Reader.NON_PRINTABLE.search(line):
            reader.at(number).fail("a control character; remove it")

    documents = [document for document in reader.documents() if document.value != ""]
    if len(documents) > 1:
        documents[1].fail("a second YAML document; give each experiment its own file")
    return documents[0] if documents else reader.at(0)


@dataclass
class _Reader:
    events: Iterator[yaml.Event]
    source: str
    numbered: bool
    folder: Path
    anchors: dict[str, Entry] = field(default_factory=dict)

    def at(self, line: int) -> Entry:
        """Make an empty entry in this line, counted from 0."""
        place = f"{self.source}, line {line + 1}" if self.numbered else self.source
        return Entry("", place, folder=self.folder)

    def documents(self) -> list[Entry]:
        try:
            starts = (event for event in self.events if isinstance(event, yaml.DocumentStartEvent))
            return [self._entry(next(self.events), depth=0) for _ in starts]
        except yaml.MarkedYAMLError as error:
            is_open_bracket = "flow" in (error.context or "")  # that is noticed far below where it stands
            mark = error.context_mark if is_open_bracket else error.problem_mark
            entry = self.at(mark.line if mark else 0)
            entry.fail(f"not valid YAML ({error.problem}); check the colons, brackets and indents")

    def _entry(self, event: yaml.Event, depth: int) -> Entry:
        """Build the entry that starts with this event."""
        assert isinstance(event, yaml.NodeEvent) and event.start_mark is not None
        entry = self.at(event.start_mark.line)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                entry.fail(f"*{event.anchor} has no anchor; define it above")
            return self.anchors[event.anchor]
        if getattr(event, "tag", None):
            entry.fail("YAML tags are not used in configs; remove the part that starts with !")

        if isinstance(event, yaml.ScalarEvent):
            entry = replace(entry, value=event.value.strip())
        else:
            children, weight = self._children(entry, depth)
            value = as_mapping(children) if isinstance(event, yaml.MappingStartEvent) else children
            entry = replace(entry, value=value, weight=weight)
        if event.anchor:
            self.anchors[event.anchor] = entry
        return entry

    def _children(self, parent: Entry, depth: int) -> tuple[list[Entry], int]:
        """Read the entries up to the end of a list or mapping, and add up their weights."""
        if depth == MAX_DEPTH:
            parent.fail(f"values are nested more than {MAX_DEPTH} deep; write a plainer config")
        children = []
        weight = 1
        for event in self.events:
            if isinstance(event, yaml.CollectionEndEvent):
                break
            children.append(self._entry(event, depth + 1))
            weight += children[-1].weight
            if weight > MAX_VALUES:
                parent.fail(f"more than {MAX_VALUES:,} values with the aliases expanded; write a plainer config")
        return children, weight
