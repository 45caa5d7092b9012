"""Writing a dataset as CSV."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Floats
from ..files import atomic
from ..system import threads
from .dataset import Dataset
from .names import FORMULA

_ROWS = 2**16  # formatted at a time


def write_csv(data: Dataset, path: Path) -> None:
    """Write a dataset as CSV. Numbers get the shortest digits that read back exactly, and dates their original text."""

    def lines(first: int) -> pa.Buffer:
        rows = slice(first, first + _ROWS)
        columns = [
            _quoted(data.dates[j][rows]) if j in data.dates else _digits(column)
            for j, column in enumerate([*data.points[rows].T, *data.values[rows].T])
        ]
        joined = pc.binary_join_element_wise(*columns, ",")
        return pc.binary_join(pa.ListArray.from_arrays([0, len(joined)], joined), "\n")[0].as_buffer()

    header = io.StringIO()
    guarded = [f"'{name}" if re.match(FORMULA, name) else name for name in data.names]
    csv.writer(header, lineterminator="\n").writerow(guarded)
    with atomic.replacing(path) as aside, aside.open("wb") as file:
        file.write(header.getvalue().encode())
        for text in threads.parallel_map(lines, range(0, len(data.points), _ROWS)):
            file.writelines([text, b"\n"])


def _digits(column: Floats) -> pa.Array:
    """Spell a column's numbers. A whole number ends in .0, so that readers keep the column's type."""
    text = pc.cast(pa.array(np.ascontiguousarray(column)), pa.string())
    is_whole = column == np.rint(column)
    if not is_whole.any():
        return text
    lacks_point = pc.and_not(is_whole, pc.match_substring(text, "e"))
    return pc.if_else(lacks_point, pc.binary_join_element_wise(text, ".0", ""), text)


def _quoted(dates: list[str]) -> pa.Array:
    return pa.array(['"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text for text in dates])
