"""Choosing the block of a text that is the table. No line of numbers is dropped, or taken in, without a note."""

import csv
import re
from collections.abc import Sequence
from typing import NoReturn

import pyarrow as pa

from ...errors import SampletError
from ..remedies import Refusal
from ..source import Source
from . import header
from .blocks import Block, blocks_of, is_slight
from .body import SHORTEST_TABLE, Body
from .layout import layout_of
from .rows import Kind
from .spelling import is_word, looks_numeric
from .table import TextTable

_COMPARED = 40  # blocks: the first, and the longest
_SAYS_WRAPPED = re.compile(r"(?i)\b(DATAPACKING|F)\s*=\s*(FE)?BLOCK\b|^\s*WRAP\s*\.\s*YES")
_NO_POINT = "so a line is not a point; export the data with one point to a line"


def open_table(source: Source, lines: pa.Array, notes: list[str], names: Sequence[str] = ()) -> TextTable:
    """Find the table in these lines. `names` are those that the file's format prescribes."""
    try:
        blocks = blocks_of(Body(layout_of(source, lines)))
    except csv.Error:
        raise SampletError(f"{source.path} has a line too long for a table; check that it is one") from None
    if not blocks:
        raise SampletError(f"{source.path} has no row with a value; check the file, and --lines")
    chosen, rivals = _choose(blocks)
    _check_declared_layout(chosen)
    _check_neighbours(chosen, blocks)
    if rivals:
        _refuse_two_tables(chosen, rivals)
    if not chosen.has_table_shape and source.options.lines != chosen.lines:
        note = "read the table in lines {}-{}, and skipped all other lines".format(*chosen.lines)
        return open_table(source.with_options(lines=chosen.lines), lines, [*notes, note], names)
    return TextTable(chosen, notes, names)


def _choose(blocks: list[Block]) -> tuple[Block, list[Block]]:
    """Pick the block that has the wanted columns, and those that might be meant just as well."""
    longest = max(blocks, key=lambda block: (block.size, block.has_table_shape))
    if len(blocks) == 1:
        return longest, []
    wanted = longest.body.layout.source.wanted
    compared = [block for block in blocks[:_COMPARED] if block is not longest] + [longest]
    compared.sort(key=lambda block: block.first)
    if any(not word.isdecimal() for word in wanted):
        able = [block for block in compared if block.header and header.holds(wanted, block.header.names)]
    else:
        needed = max(map(int, wanted), default=2)
        able = [block for block in compared if block.shape.width >= needed and _has_numbers(block)]
        able = [block for block in able if not _is_preamble_or_footer(block, longest)]
    if not able:
        return longest, []
    chosen = max(able, key=_likelihood)
    return chosen, [block for block in able if block is not chosen]


def _is_preamble_or_footer(block: Block, longest: Block) -> bool:
    if block.first > longest.first:
        return is_slight(block.size, longest.size) and not _is_named(block)
    is_settings = _starts_with_a_word(block) and not _starts_with_a_word(longest)
    if _is_named(longest) and not _is_named(block):  # numbers above a header, as the bounds of a box
        is_settings |= block.size == SHORTEST_TABLE or not block.has_table_shape
    return is_slight(block.size, longest.size) or is_settings


def _likelihood(block: Block) -> tuple[int, ...]:
    """Rank a block as the table: the first with names wins, or else the longest.

    Whole numbers come last, since they may list a mesh's elements.
    """
    if _is_named(block):
        return 2, -block.first
    return not _is_whole(block), block.size


def _is_named(block: Block) -> bool:
    return block.header is not None and len(block.header.names) >= block.shape.width - 1


def _has_numbers(block: Block) -> bool:
    """Tell whether one of a block's first lines has two numbers, which a list such as "5 stations" has not."""
    lines = map(block.body.layout.line, range(block.first, block.last + 1)[:SHORTEST_TABLE])
    return any(sum(map(looks_numeric, line.cells)) > 1 for line in lines)


def _is_whole(block: Block) -> bool:
    return all(cell.isdecimal() for cell in block.body.layout.line(block.first).cells if cell)


def _starts_with_a_word(block: Block) -> bool:
    return is_word(block.body.layout.line(block.first).cells[0])


def _is_a_count(block: Block) -> bool:
    """Tell whether a block is one line with a single number."""
    return block.size == 1 and sum(map(looks_numeric, block.body.layout.line(block.first).cells)) <= 1


def _check_declared_layout(chosen: Block) -> None:
    for line in chosen.heading:
        if said := _SAYS_WRAPPED.search(line.text):
            raise SampletError(f"{_place(chosen, line.position)}: it says {said[0].strip()}, {_NO_POINT}")


def _check_neighbours(chosen: Block, blocks: list[Block]) -> None:
    """Refuse other numbers that touch the table, with no text between: they may be faulty rows of it."""
    stretch = _stretch(chosen, blocks)
    _check_not_wrapped(stretch)
    others = [block for block in stretch if block is not chosen]
    suspects = [block for block in others if not block.has_table_shape or not chosen.has_table_shape]
    suspects = [block for block in suspects if not _is_harmless(block, chosen, stretch)]
    if not suspects:
        return
    suspect = suspects[0]
    is_inside = any(block.runs[0].width == chosen.runs[0].width and not _is_lead(block, chosen) for block in others)
    if chosen.size == 1 and suspect.size >= SHORTEST_TABLE:  # the line below the header is the odd one
        chosen, suspect, is_inside = suspect, chosen, True
    if suspect.size >= SHORTEST_TABLE and not is_inside:
        _refuse_two_tables(chosen, [suspect])
    cells = chosen.body.widths[suspect.first]
    fault = f"{_place(chosen, suspect.first)}: {cells} cells, where the table has {chosen.shape.width} columns"
    remedies = [] if is_inside else [{"lines": chosen.lines}]  # around a line inside, it would drop good rows
    raise Refusal(f"{fault}; mend that line", ", or read the table without it:", remedies)


def _stretch(chosen: Block, blocks: list[Block]) -> list[Block]:
    """List the blocks around this one that no text parts from it."""
    start = stop = next(i for i, block in enumerate(blocks) if block is chosen)
    while start > 0 and not blocks[start].is_parted:
        start -= 1
    while stop + 1 < len(blocks) and not blocks[stop + 1].is_parted:
        stop += 1
    return blocks[start : stop + 1]


def _is_harmless(block: Block, chosen: Block, stretch: list[Block]) -> bool:
    """Tell whether a block beside the table holds no rows of it, but a count, or leading whole numbers or settings."""
    if _is_a_count(block) and (block is stretch[0] or block is stretch[-1]):
        return True
    are_counts = _is_whole(block) and block.shape.width < chosen.shape.width
    has_words = any(map(is_word, block.body.layout.line(block.first).over_numbers))
    return _is_lead(block, chosen) and (are_counts or has_words)


def _is_lead(block: Block, chosen: Block) -> bool:
    return block.first < chosen.first and is_slight(block.size, chosen.size) and not block.header and not chosen.header


def _check_not_wrapped(stretch: list[Block]) -> None:
    """Refuse lines whose lengths repeat in turn: they are wrapped rows, or one variable after another."""
    body = stretch[0].body
    lines = slice(stretch[0].first, stretch[-1].last + 1)
    pattern = [(block.runs[0].width, block.size) for block in stretch[:_COMPARED]]
    for period in range(2, len(pattern) // SHORTEST_TABLE + 1):
        if pattern[period:] == pattern[:-period]:
            widths = body.widths[lines][body.kinds[lines] >= Kind.ROW]
            turn = widths[: sum(size for _, size in pattern[:period])].tolist()
            listed = " and ".join(map(str, dict.fromkeys(turn)))
            raise SampletError(f"{_place(stretch[0], lines.start)}: lines of {listed} numbers take turns, {_NO_POINT}")


def _refuse_two_tables(chosen: Block, rivals: list[Block]) -> NoReturn:
    tables = sorted([chosen, *rivals], key=lambda block: block.first)
    second = tables[1]
    starts = second.header.lines[0].position if second.header and second.is_parted else second.first
    spans = ", ".join("{}-{}".format(*table.lines) for table in tables[:4])
    count = "two tables" if len(tables) == 2 else "several tables"
    raise Refusal(
        f"{_place(chosen, starts)}: the file holds {count} or frames, as in lines {spans}; keep one",
        ", as with",
        [{"lines": chosen.lines}],
    )


def _place(block: Block, position: int) -> str:
    return f"{block.body.layout.source.path}, line {position + 1}"
