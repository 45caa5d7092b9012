"""What most lines of a text look like: the delimiter, the width, and the columns that hold numbers."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from .cutting import BLANK, split
from .lines import COMMENT_SIGN
from .spelling import is_word, looks_numeric

_SAMPLE = 200  # lines; enough for a majority, and cut five ways in 20 ms
_DRAWN = 50 * _SAMPLE  # lines, of which many may be empty or comments


@dataclass(frozen=True)
class Shape:
    delimiter: str
    width: int  # cells in a row
    numeric: frozenset[int]  # the columns that hold numbers or dates
    lines: list[str]  # the sampled lines of this width
    rows: list[list[str]]  # and their cells
    named_width: int = 0  # a header may have more columns than most rows fill
    vector_widths: tuple[int, ...] = ()  # the columns that each item of a row gives, if some are vectors
    has_labels: bool = False  # whether the header says that the first column names the rows

    @property
    def support(self) -> int:
        """How many sampled lines speak for a table of this shape, which needs two numbers in a row."""
        return len(self.rows) if any(_is_tabular(row) for row in self.rows) else 0

    @cached_property
    def tag(self) -> str | None:
        """The first cell of a row, if two in three have the same word there, or nothing."""
        starts = Counter(row[0] for row in self.rows)
        start, count = starts.most_common(1)[0]
        is_tag = is_word(start) or not start
        return start if is_tag and count > 1 and 3 * count > 2 * len(self.rows) else None

    @cached_property
    def cell_ends(self) -> tuple[int, ...] | None:
        """The place at which each cell ends in its line, if the columns are padded to fixed widths."""
        ends = {tuple(cell.end() for cell in re.finditer(r"\S+", line)) for line in self.lines}
        is_padded = len(self.lines) > 2 and any("  " in line for line in self.lines)
        return ends.pop() if self.delimiter == BLANK and is_padded and len(ends) == 1 else None


def sample_of(lines: pa.Array) -> list[str]:
    """Draw lines from all over the text, in their order, that are neither empty nor comments."""
    drawn = np.random.default_rng(0).choice(len(lines), min(len(lines), _DRAWN), replace=False)
    some = lines.take(np.sort(drawn)).to_pylist()
    content = [line for line in some if line.strip(" \t,;") and not COMMENT_SIGN.match(line)]
    return content[:: len(content) // _SAMPLE + 1]


def shape_of(sample: list[str], delimiter: str | None) -> Shape:
    """Find the delimiter and the shape of the sampled lines.

    Tabs, semicolons and bars win where they give a table, since commas and blanks also stand inside cells.
    """
    if delimiter:
        return _shape(sample, delimiter)
    unmistakable = [_shape(sample, sign) for sign in "\t;|"]
    comma = _shape(sample, ",")
    blank = _shape(sample, BLANK)
    most = max(shape.support for shape in (*unmistakable, comma, blank))
    if not most:
        widest = max([*unmistakable, comma], key=lambda shape: shape.width)
        return widest if widest.width > 1 else blank
    for shape in unmistakable:
        if 2 * shape.support >= most:
            return shape
    return max(comma, blank, key=lambda shape: (2 * shape.support >= most, len(shape.numeric), -shape.width))


def _shape(sample: list[str], delimiter: str) -> Shape:
    cut = [(line, split(line, delimiter)) for line in sample]
    candidates = [(line, row) for line, row in cut if _is_tabular(row)] or cut
    widths = Counter(len(row) for _, row in reversed(candidates))  # a tie goes to the lower lines: titles are on top
    width = max(widths, key=widths.__getitem__, default=0)
    lines = [line for line, row in candidates if len(row) == width]
    rows = [row for _, row in candidates if len(row) == width]
    numeric = frozenset(j for j in range(width) if 2 * sum(looks_numeric(row[j]) for row in rows) >= len(rows))
    return Shape(delimiter, width, numeric, lines, rows)


def _is_tabular(row: list[str]) -> bool:
    return sum(map(looks_numeric, row)) >= 2
