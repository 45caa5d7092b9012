"""Sites with values, and how their columns are named and picked."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..arrays import Floats
from ..errors import SampletError
from ..files import atomic

_FORMULA = r"\s*[=+\-@]"  # how a cell starts that a spreadsheet would evaluate


@dataclass(frozen=True)
class Dataset:
    points: Floats  # (N, d)
    values: Floats  # (N, k)
    names: list[str]  # of the d coordinates, then the k values
    dates: dict[int, list[str]] = field(default_factory=dict)  # by axis: the text behind days since 1970
    notes: list[str] = field(default_factory=list)  # what the reader left out or assumed

    @property
    def value_names(self) -> list[str]:
        return self.names[self.points.shape[1] :]


def plain(name: str) -> str:
    """A column's name without what people vary: case, blanks, and the apostrophe that guards a formula."""
    return "".join(unicodedata.normalize("NFKC", re.sub(f"^'(?={_FORMULA})", "", name)).casefold().split())


def pick(wanted: Sequence[str], names: Sequence[str], source: Path) -> list[int]:
    """The positions of columns given by name, or by number from 1."""
    positions = []
    for word in wanted:
        if word.isdecimal() and 1 <= int(word) <= len(names):
            matches = [int(word) - 1]
        else:
            matches = [i for i, name in enumerate(names) if name == word]
            matches = matches or [i for i, name in enumerate(names) if plain(name) == plain(word)]
        if len(matches) > 1:
            raise SampletError(f"{source} has {len(matches)} columns named {word!r}; pick one by its number")
        if not matches:
            listed = ", ".join(map(repr, names[:30]))
            raise SampletError(
                f"{source} has no column {word!r}; use a number from 1 to {len(names)} or one of {listed}"
            )
        if matches[0] in positions:
            raise SampletError(f"column {word!r} is picked twice; name each column once")
        positions += matches
    return positions


def numbered(names: Sequence[str], width: int) -> list[str]:
    """`width` names, with column_1 and so on for those that are missing."""
    return [(names[i].strip() if i < len(names) else "") or f"column_{i + 1}" for i in range(width)]


def left_out_note(count: int) -> list[str]:
    return [f"left out {count} row{'s' * (count != 1)} without a value"] if count else []


def write_csv(data: Dataset, path: Path) -> None:
    """Numbers get the shortest digits that read back exactly, and dates their original text."""
    columns = [data.dates.get(axis) or column.tolist() for axis, column in enumerate(data.points.T)]
    with atomic.replacing(path) as aside, aside.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow("'" + name if re.match(_FORMULA, name) else name for name in data.names)
        writer.writerows(zip(*columns, *data.values.T.tolist(), strict=True))
