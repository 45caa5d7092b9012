"""One module for each format of data file. Each imports its library only when it opens a file."""

import re
from contextlib import ExitStack

from ..source import Source
from ..tables import Table


class Format:
    """A subclass needs `title`, `magic` or `suffixes`, and `open`."""

    title: str
    magic: bytes = b"(?!)"  # a pattern for how such files start
    suffixes: tuple[str, ...] = ()
    precedence = 0  # formats with a higher number get only what the others leave

    def recognises(self, source: Source) -> bool:
        return bool(re.match(self.magic, source.head, re.DOTALL)) or source.suffix in self.suffixes

    def open(self, source: Source, stack: ExitStack) -> Table:
        """What must stay open while the table is read goes on the `stack`."""
        raise NotImplementedError
