"""The top of a table: its names, and the line where its rows start."""

import re
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from ..names import matching
from .cells import is_missing, looks_numeric
from .layout import Shape
from .lines import BLANK, comment, split

REMARK = re.compile(r"\s*[/>!]+")  # how some programs start a comment, but a first cell might start so too
SEGMENT = re.compile(r"(?i)\s*(line|tie|trend|base|test|random|segment|profile|flight|zone)[\s:,;]+\S*[\s,;]*$")
_PROSE = re.compile(
    r"(?i)(?<=\s)(the|of|for|from|with|and|by|is|are|was|were)\s|^\W*(the|this|these|my|our)\s|[a-z][.:]\s*$"
)


class Line(NamedTuple):
    """A line near the top of a file, and what it could be."""

    position: int
    text: str  # without the sign of a comment
    cells: list[str]
    live: bool  # not a comment
    shape: Shape

    @classmethod
    def of(cls, position: int, text: str, shape: Shape) -> "Line":
        line = cls(position, text, [cell.strip() for cell in split(text, shape.delimiter)], True, shape)
        if sign := comment(text) or (not line.is_full_row and REMARK.match(text)):
            return cls.of(position, text[sign.end() :].lstrip("#%/>! "), shape)._replace(live=False)
        return line

    @property
    def names(self) -> list[str]:
        """Its cells, or else another way to cut it that gives one name to a column."""
        if self.fits:
            return self.cells
        with_units = re.findall(r"\S+(?:\s+(?:\([^()]*\)|\[[^][]*\]))?", self.text)
        aligned = [cell for cell in re.split(r"\s{2,}|\t", self.text.strip()) if cell]
        ways = [with_units, aligned] if self.shape.delimiter in " \t" or not self.live else []
        if self.shape.delimiter == BLANK:
            ways.append([cell.strip() for cell in self.text.split(",")])
        return next((way for way in ways if len(way) == self.shape.width), self.cells)

    @property
    def fits(self) -> bool:
        return len(self.cells) == self.shape.width

    @property
    def names_fit(self) -> bool:
        return len(self.names) == self.shape.width

    @property
    def over_numbers(self) -> list[str]:
        """Its cells in the table's numeric columns."""
        return [cell for j, cell in enumerate(self.cells) if j in self.shape.numeric]

    @property
    def is_full_row(self) -> bool:
        return self.live and self.fits and all(map(looks_numeric, self.over_numbers))

    @property
    def is_numbers(self) -> bool:
        return self.live and len(self.cells) > 1 and all(map(looks_numeric, self.cells))

    @property
    def is_prose(self) -> bool:
        """Between blanks, a sentence may have as many words as the table has columns."""
        return self.names == self.text.split() and bool(_PROSE.search(self.text))

    @property
    def may_be_header(self) -> bool:
        """Words over the numbers, or years beside words."""
        labels = [cell for j, cell in enumerate(self.names) if j in self.shape.numeric and not is_missing(cell)]
        quoted = self.text.lstrip().startswith('"') and len(self.cells) == self.shape.width - 1
        return (
            (self.names_fit or quoted or (self.live and self.shape.delimiter != BLANK and len(labels) > 1))
            and 2 * (len(labels) + quoted) >= len(self.shape.numeric)
            and not all(map(looks_numeric, labels))
            and all(re.fullmatch(r"\d{4}", cell) for cell in labels if looks_numeric(cell))
            and not (self.is_prose or (SEGMENT.match(self.text) and any(map(looks_numeric, labels))))
        )

    @property
    def header_rank(self) -> tuple[int, ...]:
        """Of equals the first wins, as units come second; the last where a comment or title may fit by chance."""
        by_chance = not self.live or self.shape.delimiter == BLANK
        units = all(re.fullmatch(r"[(\[].*|[-=_]*", name) for name in self.names)
        place = self.position if by_chance else -self.position
        return self.names_fit, not units, self.live, len(set(self.names) - {""}), place

    def may_be_row(self, *, after_header: bool) -> bool:
        """Also with a fault in it, such as numbers that touch."""
        if after_header:
            return self.live and any(re.match(r"[-+−.,]*\d", cell) or looks_numeric(cell) for cell in self.over_numbers)
        numbers = sum(map(looks_numeric, self.over_numbers))
        touching = re.fullmatch(r"[-+\d\s.eE]+", self.text) and any(cell.count(".") > 1 for cell in self.cells)
        fitting = numbers > 0 and (self.fits or numbers == len(self.over_numbers) > 1)
        return self.live and (fitting or bool(touching and not all(map(looks_numeric, self.cells))))


def find(top: list[Line], wanted: Sequence[str]) -> Line | None:
    """The line that holds the wanted names, or else the likeliest header above the first full row."""
    names = [word for word in wanted if not word.isdecimal()]
    above = list(takewhile(lambda line: not line.is_full_row, top))
    last = next((line for line in reversed(above) if line.text.strip(" -=\t") and not SEGMENT.match(line.text)), None)
    possible = [line for line in top if names and (line.names_fit or line.live or line is last)]
    candidates = [line for line in possible if not line.is_numbers and all(matching(n, line.names) for n in names)]
    candidates = [line for line in candidates if line.position - top[0].position < len(above)] or candidates[:1]
    if not candidates:
        candidates = [line for line in above if line.may_be_header and (line.live or names or line is last)]
    return max(candidates, key=lambda line: line.header_rank, default=None)


def one_to_a_line(top: list[Line]) -> list[Line]:
    """The names in GSLIB's way: a title, the number of columns, then a line for each."""
    count = re.match(r"\s*(\d+)(\s|$)", top[1].text) if len(top) > 1 else None
    width = top[0].shape.width if top else 0
    names = top[2 : 2 + width]
    named = len(names) == width and all(line.text.strip() and not line.is_full_row for line in names)
    return names if count and int(count[1]) == width and named and all(line.live for line in names) else []
