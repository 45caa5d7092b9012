"""Remedies for a file that is refused. Each is tried before it is offered."""

import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from ..errors import SampletError
from .source import Source

Remedy = dict[str, Any]  # reading options, by the names of `Options`
Read = TypeVar("Read")

_DEPTH = 3  # faults in one file that are remedied together


class Refusal(SampletError):
    """A fault that other options might get around. `lead` joins those that do to the message."""

    def __init__(self, message: str, lead: str = "", remedies: Sequence[Remedy] = (), by_number: bool = False) -> None:
        super().__init__(message)
        self.lead = lead
        self.remedies = remedies
        self.by_number = by_number  # whether the remedies leave the columns without names


def with_tried_remedies(read: Callable[[Source], Read], source: Source) -> Read:
    """Return what `read` returns. If it refuses, add to its message the options with which it would not."""
    try:
        return read(source)
    except Refusal as refusal:
        offers = _as_choice(list(_working(refusal, read, source, _DEPTH)))
        raise SampletError(f"{refusal}{refusal.lead} {offers}" if offers else str(refusal)) from None


def _working(refusal: Refusal, read: Callable[[Source], object], source: Source, depth: int) -> Iterator[Remedy]:
    """Yield the remedies that work, each completed by what further faults need."""
    if refusal.by_number and not all(word.isdecimal() for word in source.wanted):
        source = replace(source, wanted=["1", "2"], dimension=1)
    for remedy in refusal.remedies if depth else ():
        remedied = source.with_options(**remedy)
        try:
            read(remedied)
        except Refusal as further:
            yield from (remedy | more for more in _working(further, read, remedied, depth - 1))
        except SampletError:
            continue
        else:
            yield remedy


def _as_choice(remedies: list[Remedy]) -> str:
    """Spell remedies as in "--decimal , or .": a flag that all of them have alone is named once."""
    offers = [_as_flags(remedy) for remedy in remedies]
    if all(len(remedy) == 1 for remedy in remedies):
        offers[1:] = [offer.partition(" ")[2] for offer in offers[1:]]
    return " or ".join(offers)


def _as_flags(remedy: Remedy) -> str:
    words = []
    for name, value in remedy.items():
        words.append("--" + name.replace("_", "-"))
        if name == "lines":
            words.append("{}:{}".format(*value))
        elif name == "missing":
            words.append(",".join(value))
        elif value is not True:
            words.append(str(value))
    return shlex.join(words)
