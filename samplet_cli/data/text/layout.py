"""The layout of a text: its lines and their shape, with brackets and the blanks inside dates out of the way."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from ...errors import SampletError
from ..source import Source
from . import header
from .cutting import BLANK
from .header import Header
from .rows import Kind, Line
from .shape import Shape, sample_of, shape_of
from .spelling import NAMED_DATE

PREAMBLE = 2000  # lines that are looked at one by one, above a table
_DATE_AND_TIME = r"(\d[-/.]\d+[-/.]\d+) +(\d+:\d)"
_COMPONENT = r"[-+.\d][-+.\deE]*"
_VECTOR = rf"[(\[]\s*{_COMPONENT}(?:[\s,;]+{_COMPONENT})+\s*[)\]]"
_ITEM = r"[^\s,;()\[\]]+"


@dataclass(frozen=True)
class Layout:
    source: Source
    lines: pa.Array  # the whole file
    span: range  # the positions in which the table is looked for
    shape: Shape

    def line(self, position: int) -> Line:
        return Line.of(position, self.lines[position].as_py(), self.shape)

    def top(self) -> list[Line]:
        """List the lines down to the first with all the numbers of a row, that one included."""
        top = []
        for position in self.span[:PREAMBLE]:
            top.append(self.line(position))
            if top[-1].is_full and top[-1].kind == Kind.ROW:
                break
        return top

    @cached_property
    def header(self) -> Header | None:
        """The header that --header names, or else the likeliest above the first full row."""
        number = self.source.options.header
        if number is None:
            return header.find(self.top(), self.source.wanted)
        lines = [self.line(number - 1)] if number else []
        return Header(lines, header.names_in(lines[0], self.source.wanted)) if lines else None


def layout_of(source: Source, lines: pa.Array) -> Layout:
    span = _span(source, len(lines))
    delimiter = source.options.delimiter or _declared_delimiter(lines)
    sample = sample_of(lines[span.start : span.stop])
    layout = Layout(source, lines, span, shape_of(sample, delimiter))
    if _is_spoilt_by_brackets(sample, layout.shape):
        layout = _without_brackets(layout, sample, delimiter)
    if not layout.shape.numeric:
        raise SampletError(f"{source.path} holds no table of numbers; check the file, or pass --delimiter")
    layout = _with_dates_glued(layout)
    found = layout.header
    if not found:
        return layout
    named_width = 0 if layout.shape.delimiter == BLANK else len(found.names)
    return replace(layout, shape=replace(layout.shape, named_width=named_width, has_labels=found.labels_rows))


def _span(source: Source, count: int) -> range:
    options = source.options
    if (options.header or 0) > count:
        raise SampletError(f"{source.path} has only {count} lines; mend --header")
    first, last = options.lines or ((options.header or 0) + 1, None)
    return range(count)[first - 1 : last]


def _declared_delimiter(lines: pa.Array) -> str | None:
    """Read the delimiter from a first line such as "sep=;", as Excel writes it."""
    declared = re.fullmatch(r"sep=(.)", lines[0].as_py()) if len(lines) else None
    return declared[1] if declared else None


def _is_spoilt_by_brackets(sample: list[str], shape: Shape) -> bool:
    """Tell whether the brackets of vectors must go before the lines can be cut.

    A vector that fills one cell beside enough numbers is left as it is, so that columns keep their numbers.
    """
    if 2 * sum(bool(re.search(_VECTOR, line)) for line in sample) <= len(sample):
        return False
    is_whole = any(re.fullmatch(_VECTOR, cell) for cell in shape.rows[0])
    return not (is_whole and len(shape.numeric) > 1)


def _without_brackets(layout: Layout, sample: list[str], delimiter: str | None) -> Layout:
    has_vector = pc.match_substring_regex(layout.lines, _VECTOR)
    lines = pc.if_else(has_vector, pc.replace_substring_regex(layout.lines, r"[()\[\]]", " "), layout.lines)
    example = next(line for line in sample if re.search(_VECTOR, line))
    items = re.findall(f"{_VECTOR}|{_ITEM}", example)
    widths = tuple(len(re.findall(_ITEM, item)) for item in items)
    layout = _reshaped(layout, lines, delimiter)
    return replace(layout, shape=replace(layout.shape, vector_widths=widths))


def _with_dates_glued(layout: Layout) -> Layout:
    """Take the blanks out of dates, if the header has one name for each date."""
    sample = layout.shape.lines
    if layout.shape.delimiter != BLANK or not any(re.search(f"{_DATE_AND_TIME}|{NAMED_DATE}", line) for line in sample):
        return layout
    if (found := layout.header) and len(found.names) >= layout.shape.width:
        return layout
    glued = _reshaped(layout, _glued(layout.lines, sample), BLANK)
    if not (found := glued.header):
        return layout
    named = len(found.names)
    ends_in_free_text = named <= glued.shape.width and max(glued.shape.numeric) < named - 1
    return glued if named == glued.shape.width or ends_in_free_text else layout


def _glued(lines: pa.Array, sample: list[str]) -> pa.Array:
    lines = pc.replace_substring_regex(lines, _DATE_AND_TIME, r"\1T\2")
    if not any(re.search(NAMED_DATE, line) for line in sample):
        return lines
    texts = [re.sub(NAMED_DATE, lambda date: "_".join(date[0].split()), text) for text in lines.to_pylist()]
    return pa.array(texts, pa.large_string())


def _reshaped(layout: Layout, lines: pa.Array, delimiter: str | None) -> Layout:
    sample = sample_of(lines[layout.span.start : layout.span.stop])
    return replace(layout, lines=lines, shape=shape_of(sample, delimiter))
