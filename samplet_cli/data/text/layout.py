"""What most lines of a text look like: the delimiter, the width, and the columns that hold numbers."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from .cells import looks_numeric
from .lines import comment, split

_SAMPLE = 200


class Shape(NamedTuple):
    delimiter: str
    rows: int  # sampled lines of this shape
    width: int
    numeric: frozenset[int]  # the columns that hold numbers or dates
    sample: list[list[str]]  # some rows of this width


def shape_of(lines: pa.Array, delimiter: str | None) -> Shape:
    """Tabs, semicolons and bars win where they give a table. Commas and blanks also stand inside cells."""
    some = lines.take(
        np.sort(np.random.default_rng(0).choice(len(lines), min(len(lines), 50 * _SAMPLE), False))
    ).to_pylist()
    content = [line for line in some if line.strip(" \t,;") and not comment(line)]
    sample = content[:: len(content) // _SAMPLE + 1]
    if delimiter:
        return _shape(sample, delimiter)
    *clear, comma, blank = shapes = [_shape(sample, candidate) for candidate in "\t;|, "]
    most = max(shape.rows for shape in shapes)
    if not most:
        return max(shapes[:-1], key=lambda shape: shape.width) if max(s.width for s in shapes[:-1]) > 1 else blank
    for shape in clear:
        if 2 * shape.rows >= most:
            return shape
    return max(comma, blank, key=lambda shape: (2 * shape.rows >= most, len(shape.numeric), -shape.width))


def _shape(sample: list[str], delimiter: str) -> Shape:
    cut = [[cell.strip() for cell in split(line, delimiter)] for line in sample]
    tabular = [row for row in cut if sum(map(looks_numeric, row)) >= 2]
    widths = Counter(map(len, (tabular or cut)[::-1]))  # a tie goes to the lower lines: titles are on top
    width = max(widths, key=widths.__getitem__, default=0)
    alike = [row for row in tabular or cut if len(row) == width]
    numeric = [j for j in range(width) if 2 * sum(looks_numeric(row[j]) for row in alike) >= len(alike)]
    return Shape(delimiter, len(alike) if tabular else 0, width, frozenset(numeric), alike)
