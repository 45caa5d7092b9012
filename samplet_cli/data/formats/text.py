"""Text tables, and so whatever no other format claims."""

from contextlib import ExitStack

from ..source import Source
from ..tables import Table
from ..text.lines import read_lines
from ..text.table import TextTable
from . import Format


class Text(Format):
    title, magic, precedence = "text", b"", 2

    def open(self, source: Source, stack: ExitStack) -> Table:
        return TextTable(source, *read_lines(source))
