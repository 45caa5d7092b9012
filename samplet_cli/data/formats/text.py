"""Text tables, and so whatever no other format claims."""

from contextlib import ExitStack

from ..source import Source
from ..tables import Table
from ..text.choice import open_table
from ..text.lines import read_lines
from . import Format


class Text(Format):
    title = "text"
    magic = b""
    precedence = 2

    def open(self, source: Source, stack: ExitStack) -> Table:
        return open_table(source, *read_lines(source))
