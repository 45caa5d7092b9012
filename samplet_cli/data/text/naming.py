"""Matching names to columns, where a header is shorter or longer than the rows."""

import re

from ..remedies import Refusal
from .cutting import BLANK
from .header import Header
from .layout import Layout
from .spelling import is_word

_COUNTERS = re.compile(r"(?i)(.*_)?(n|i|index|row|date|day|time|t|year|step)\W*")
_BY_NUMBER = [{"header": 0}]


def fitted_names(found: Header, layout: Layout) -> tuple[list[str], list[str]]:
    """Return the names of the first columns, and a note on what was assumed."""
    shape, names, number = layout.shape, found.names, found.lines[0].number
    place = f"{layout.source.path}, line {number}"
    width = max(j + 1 for j in range(shape.width) if any(row[j] for row in shape.rows))
    last_named = max(min(shape.numeric), min(len(names), width) - 1)
    free_text = next((j for j in range(last_named, width) if j not in shape.numeric), None)
    if len(names) > shape.width and shape.delimiter == BLANK and free_text is None:
        fault = f"{place}: {len(names)} names for {width} columns"
        raise Refusal(f"{fault}; mend the names", ", or pick columns by number with", _BY_NUMBER, by_number=True)
    if len(names) >= width or free_text == len(names) - 1:
        return names, []
    if len(names) == width - 1 and _has_row_names(found, layout):
        note = f"line {number} has one name too few, so column 1 is taken for row names, as R writes them"
        return ["row", *names], [note]
    if shape.delimiter == "," and all(cell.lstrip("-").isdigit() for row in shape.rows for cell in row):
        fault = f"{place}: {len(names)} names for {width} cells, which may hold decimal commas"
        raise Refusal(f"{fault}; quote those", ", or pick cells by number with", _BY_NUMBER, by_number=True)
    return names, [f"line {number} names only {len(names)} of the {width} columns, taken to be the first"]


def _has_row_names(found: Header, layout: Layout) -> bool:
    shape = layout.shape
    labels = [row[0] for row in shape.rows]
    if len(set(labels)) < len(labels) or not all(is_word(label) or label.isdigit() for label in labels):
        return False
    is_quoted = shape.lines[0].lstrip().startswith('"')
    is_named_already = found.labels_rows or any(map(_COUNTERS.fullmatch, found.names[:1]))
    return is_quoted or (shape.delimiter != "," and not is_named_already)
