"""Text to lines, and lines to cells."""

import csv
import re
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Ints
from ...errors import SampletError
from ...files.text import decode
from ...system import threads
from ..source import Source

BLANK = " "
_COMMENT = re.compile(r"\s*(#+(?!#|N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?)|%+|//)")
_SEPARATOR = "\x1f"
_BATCH = 2**17


def read_lines(source: Source) -> tuple[pa.Array, list[str]]:
    """The lines, and a note if NUL padding was removed. Inside a line it stays, so that no digits are joined."""
    text, notes = decode(source.content(), source.path, source.options.encoding), []
    start = text[:8192].replace("\0", "")
    if len(re.findall(r"[\x01-\x08\x0e-\x19\ufffd]", start)) > len(start) / 20:
        raise SampletError(f"{source.path} is not a text file; save or export it as text")
    if "\0" in text:
        notes.append(f"skipped {text.count(chr(0))} NUL bytes of padding")
        text = re.sub(r"^\ufffe|\ufffe$", "", re.sub(r"\0+", "\ufffe", text), flags=re.MULTILINE)
    lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()
    return lines[:-1] if text.endswith("\n") else lines, notes


def comment(line: str) -> re.Match | None:
    return _COMMENT.match(line)


def split(line: str, delimiter: str) -> list[str]:
    return next(_reader([line], delimiter), [])


class Cells:
    """All lines of a table's body, cut at the delimiter."""

    def __init__(self, lines: pa.Array, delimiter: str, first: int, path: Path) -> None:
        batches = [lines[i : i + _BATCH] for i in range(0, max(len(lines), 1), _BATCH)]
        if len(lines) and any(map(_has_quotes, batches)):
            batches, delimiter = [_unquoted(lines.to_pylist(), delimiter, first, path)], _SEPARATOR

        def cut(batch: pa.Array) -> pa.Array:
            if delimiter == BLANK:
                return pc.ascii_split_whitespace(pc.ascii_trim_whitespace(batch))
            return pc.split_pattern(batch, delimiter)

        self._lists = list(threads.parallel_map(cut, batches))
        self._all = pa.chunked_array(self._lists)
        self.counts: Ints = pc.list_value_length(self._all).to_numpy()

    def column(self, position: int) -> pa.ChunkedArray:
        """Trimmed, and empty where a line is too short."""

        def take(lists: pa.Array) -> pa.Array:
            offsets = lists.offsets.to_numpy()
            cells = lists.values.take(pa.array(offsets[:-1] + position, mask=np.diff(offsets) <= position))
            return pc.utf8_trim_whitespace(cells.fill_null(""))

        return pa.chunked_array(list(threads.parallel_map(take, self._lists)))

    def rows(self, indices: Ints) -> list[list[str]]:
        return (
            self._all.filter(np.bincount(indices, minlength=len(self.counts)) > 0).to_pylist() if len(indices) else []
        )


def _has_quotes(lines: pa.Array) -> bool:
    """Straight from Arrow's bytes, which is many times faster than asking line by line."""
    _, offsets, characters = lines.buffers()
    start, stop = np.frombuffer(offsets, np.int64)[[lines.offset, lines.offset + len(lines)]]
    return b'"' in characters[start:stop].to_pybytes()


def _unquoted(lines: list[str], delimiter: str, first: int, path: Path) -> pa.Array:
    """The cells joined by a character that they don't hold. A row with a quoted line break stands in its first line."""
    body = [line.replace('"', "'") if comment(line) else line for line in lines]
    reader, done = _reader(body, delimiter), 0
    try:
        for row in reader:
            if reader.line_num > done + 1:  # a quoted line break, or a stray quote that swallows rows
                next(_reader(body[done : reader.line_num], delimiter, strict=True))
            lines[done : reader.line_num] = [_SEPARATOR.join(row), *[""] * (reader.line_num - done - 1)]
            done = reader.line_num
    except csv.Error:
        raise SampletError(f"{path}, line {first + done}: a quote is not closed; close or remove it") from None
    return pa.array(lines, pa.large_string())


def _reader(lines: list[str], delimiter: str, *, strict: bool = False) -> Any:
    if delimiter == BLANK:
        lines = [line.replace("\t", BLANK).strip() for line in lines]
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
