"""The names of a table's columns, from the text above it. Better no names than wrong ones."""

import re
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from ..names import matching
from .cutting import BLANK, split
from .rows import Kind, Line
from .spelling import is_missing, looks_numeric

_PROSE = re.compile(
    r"(?i)(?<=\s)(the|of|for|from|with|and|by|is|are|was|were)\s|^\W*(the|this|these|my|our)\s|[a-z][.:]\s*$"
)
_UNIT = re.compile(
    r"[(\[].*|[-=_]*|\S+/\S+|[%°].*|deg\w?|[kcm]?m|ft|m?s|sec|min|mn|hr|dy|mo|yr|kn|kts?|nmi"
    r"|[hkM]?Pa|[md]?bar|K|[mk]?[VW]|mA|[kM]?Hz|kg|nT|mGal|pp[mb]"
)
_KEYWORD = re.compile(
    r"(?i:(fields|columns?|variables|names)\s*[:=]|~A\w*)|(FIELDS|COLUMNS|VARIABLES|NAMES)\s|Data:"
    r"|[A-Z]+:\s+[A-Z]+(?=\s+[a-z])"
)
_PLAIN_KEYWORD = re.compile(r"(?i)(fields|columns?|variables|names)\s")  # it may start a sentence, or name a column
_LIKELY_KEYWORD = re.compile(r"[\w ]+[:=]|[A-Z_]{4,}\s|[^\w\s\"(\[]\w*\s")  # only the wanted names can prove it
_LABELS = re.compile(r"(?i)(.*_)?(id|no|nr|number|num|name|label|point|site|station)\W*")


class Header(NamedTuple):
    lines: list[Line]  # one, but for GSLIB's way
    names: list[str]

    @property
    def labels_rows(self) -> bool:
        return any(map(_LABELS.fullmatch, self.names[:1]))


def find(heading: list[Line], wanted: Sequence[str]) -> Header | None:
    """Find the line that holds the wanted names, or else the likeliest among the lines above a table."""
    if listing := _one_to_a_line(heading):
        return Header(listing, [line.text.strip() for line in listing])
    lines = [line for line in heading if not _is_decoration(line)]
    above = [line for line in lines if line.kind != Kind.ROW]
    # A comment counts only if nothing but units stands between it and the table.
    nearest = next((line for line in reversed(above) if not _is_units(names_in(line))), None)
    if named := _holding(wanted, lines, nearest):
        return named
    near = [line for line in lines if not line.is_comment]
    if heading and heading[0].shape.delimiter == BLANK:  # any line may fit by chance, so only units or types may follow
        near = list(takewhile(lambda line: _fit(names_in(line), line), reversed(near)))
    possible = [line for line in lines if line is nearest or line in near or _follows_keyword(line)]
    possible = list(filter(may_be_header, possible))
    best = max(possible, key=_rank, default=None)
    return Header([best], names_in(best)) if best else None


def _holding(wanted: Sequence[str], lines: list[Line], nearest: Line | None) -> Header | None:
    found = []
    for line in lines:
        names = names_in(line, wanted)
        is_plausible = len(names) == line.shape.width or not line.is_comment or line is nearest
        if is_plausible and holds(wanted, names):
            found.append(Header([line], names))
    return max(found, key=lambda header: (_fit(header.names, header.lines[0]), _rank(header.lines[0])), default=None)


def holds(wanted: Sequence[str], names: list[str]) -> bool:
    """Tell whether some columns are wanted by name, and all of those are among these names."""
    words = [word for word in wanted if not word.isdecimal()]
    return bool(words) and not all(map(looks_numeric, names)) and all(matching(word, names) for word in words)


def names_in(line: Line, wanted: Sequence[str] = ()) -> list[str]:
    """Cut a line into names, in the first way that gives one to each column. A keyword before them is no name."""
    text = line.text.strip()
    if keyword := _KEYWORD.match(text) or (not _PROSE.search(text) and _PLAIN_KEYWORD.match(text)):
        if fitting := [names for names in _cuts(text[keyword.end() :], line) if _fit(names, line)]:
            return fitting[0]
        if keyword.re is _KEYWORD and 0 in line.shape.numeric:  # over words, NAMES may be a column after all
            return split(text[keyword.end() :].strip(), line.shape.delimiter)
    ways = _cuts(line.text, line)
    if keyword := _LIKELY_KEYWORD.match(text):
        ways += [names for names in _cuts(text[keyword.end() :], line) if holds(wanted, names)]
    return next((names for names in ways if _fit(names, line)), line.cells)


def _cuts(text: str, line: Line) -> list[list[str]]:
    delimiter = line.shape.delimiter
    ways = [split(text, delimiter)]
    if delimiter == BLANK:
        ways.insert(0, split(text, ","))
    if delimiter in " \t" or line.is_comment:
        with_units = re.findall(r"\S+(?:\s+(?:\([^()]*\)|\[[^][]*\]))?", text)
        aligned = re.split(r"\s{2,}|\t+", text.strip())
        ways += [with_units, aligned]
    widths = line.shape.vector_widths
    return ways + [_with_components(names, widths) for names in ways if widths and len(names) == len(widths)]


def _with_components(names: list[str], widths: tuple[int, ...]) -> list[str]:
    """Give a vector U the names U_1, U_2 and U_3."""
    expanded = []
    for name, width in zip(names, widths, strict=True):
        expanded += [name] if width == 1 else [f"{name}_{j + 1}" for j in range(width)]
    return expanded


def _fit(names: list[str], line: Line) -> bool:
    return len(names) == line.shape.width


def may_be_header(line: Line) -> bool:
    """Tell whether a line may name the columns.

    It must have words over the numbers, or years beside words, and be neither prose, settings nor units.
    """
    shape = line.shape
    names = names_in(line)
    labels = [name for j, name in enumerate(names) if j in shape.numeric and not is_missing(name)]
    numbers = [label for label in labels if looks_numeric(label) or re.fullmatch(r"\d+\w", label)]
    lacks_row_names = line.text.lstrip().startswith('"') and len(names) == shape.width - 1  # as R writes it
    is_delimited = not line.is_comment and shape.delimiter != BLANK and len(labels) > 1
    if not (_fit(names, line) or lacks_row_names or is_delimited):
        return False
    if 2 * (len(labels) + lacks_row_names) < len(shape.numeric) or len(numbers) == len(labels):
        return False
    if not all(re.fullmatch(r"\d{4}|\d+[^\W\d]", number) for number in numbers) or (numbers and line.starts_segment):
        return False
    is_prose = names == line.text.split() and _PROSE.search(line.text)
    is_settings = 2 * sum("=" in name for name in names) > len(names)
    return not (is_prose or is_settings or all(map(_UNIT.fullmatch, names)))


def _rank(line: Line) -> tuple[int, ...]:
    """Rank a line as the header. Of equals the first wins, but the last where a line may fit by chance."""
    names = names_in(line)
    by_chance = line.is_comment or line.shape.delimiter == BLANK
    return (
        _fit(names, line),
        _follows_keyword(line),
        not _is_units(names),
        not line.is_comment,
        len(set(names) - {""}),
        line.position if by_chance else -line.position,
    )


def _follows_keyword(line: Line) -> bool:
    """Tell whether a line has a keyword, and then a different name for each column."""
    names = names_in(line)
    has_keyword = bool(_KEYWORD.match(line.text.strip())) and names != line.cells
    return has_keyword and len(set(names)) == line.shape.width


def _is_units(names: list[str]) -> bool:
    return 2 * sum(bool(_UNIT.fullmatch(name)) for name in names) > len(names)


def _is_decoration(line: Line) -> bool:
    return not line.text.strip(" -=\t,;") or (line.starts_segment and any(map(looks_numeric, line.cells)))


def _one_to_a_line(heading: list[Line]) -> list[Line]:
    """Find names that are listed in GSLIB's way: a title, the number of columns, then a line for each."""
    if len(heading) < 3 or heading[0].position != 0:
        return []
    width = heading[0].shape.width
    count = heading[1].text.split()[:1]
    names = heading[2 : 2 + width]
    are_names = len(names) == width and all(line.kind == Kind.TEXT and not line.is_comment for line in names)
    return names if count == [str(width)] and are_names else []
