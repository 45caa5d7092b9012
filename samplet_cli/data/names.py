"""How columns are named and picked."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from ..errors import SampletError

FORMULA = r"\s*[=+\-@]"  # how a cell starts that a spreadsheet would evaluate
_LISTED = 30  # names in a message


def plain(name: str) -> str:
    """Strip a column's name of what people vary: case, blanks, and the apostrophe that guards a formula."""
    return "".join(unicodedata.normalize("NFKC", re.sub(f"^'(?={FORMULA})", "", name)).casefold().split())


def bare(name: str) -> str:
    """Strip a name as `plain` does, and also of a unit after it and of HDF5 groups before it."""
    return re.sub(r"(?<=.)[(\[].*[)\]]$", "", plain(name)).rpartition("/")[2]


def matching(word: str, names: Sequence[str]) -> list[int]:
    """Find the columns of this name, by the strictest comparison that finds any."""
    for wanted, simplify in ((word, str), (plain(word), plain), (plain(word), bare)):
        if found := [i for i, name in enumerate(names) if simplify(name) == wanted]:
            return found
    return []


def pick(wanted: Sequence[str], names: Sequence[str], source: Path) -> list[int]:
    """Find the positions of columns given by name, or by number from 1."""
    positions = []
    for word in wanted:
        is_number = word.isdecimal() and 1 <= int(word) <= len(names)
        matches = [int(word) - 1] if is_number else matching(word, names)
        if len(matches) > 1:
            raise SampletError(f"{source} has {len(matches)} columns named {word!r}; pick one by its number")
        if not matches:
            listed = ", ".join(map(repr, names[:_LISTED]))
            raise SampletError(
                f"{source} has no column {word!r}; use a number from 1 to {len(names)} or one of {listed}"
            )
        if matches[0] in positions:
            raise SampletError(f"column {word!r} is picked twice; name each column once")
        positions += matches
    return positions


def numbered(names: Sequence[str], width: int) -> list[str]:
    """Fill the names up to `width`, with column_1 and so on for those that are missing."""
    return [(names[i].strip() if i < len(names) else "") or f"column_{i + 1}" for i in range(width)]
