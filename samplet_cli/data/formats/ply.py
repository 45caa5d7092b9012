"""The vertices of a PLY file."""

import re
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from ...errors import SampletError
from ..source import Source
from ..tables import ArrayTable, Table
from ..text.lines import read_lines
from ..text.table import TextTable
from . import Format

_TYPES = dict(zip(["char", "uchar", "short", "ushort", "int", "uint", "float", "double"], "bBhHiIfd", strict=True))


class Ply(Format):
    title, magic = "PLY", rb"ply\s+(comment|format)"

    def open(self, source: Source, stack: ExitStack) -> Table:
        file, header = stack.enter_context(source.open()), []
        while (line := file.readline().decode("latin-1")) and line.strip() != "end_header":
            header.append(line.split())
        first = re.search(r"element (\w+) (\d+)(.*?)(\nelement|$)", "\n".join(map(" ".join, header)), re.DOTALL)
        if not line or not first or first[1] != "vertex" or "property list" in first[3]:
            raise SampletError(f"{source.path} does not start with plain vertices; export it again, as from MeshLab")
        count, properties = int(first[2]), re.findall(r"^property (\w+) (.+)$", first[3], re.MULTILINE)
        layout, start = next(words[1] for words in header if words[:1] == ["format"]), len(header) + 2
        if layout == "ascii":
            lines, notes = read_lines(source)
            if len(lines) < start + count - 1:
                raise EOFError(f"it has fewer than the {count} vertices that it announces")
            options = replace(source.options, delimiter=" ", decimal=".", header=0, lines=(start, start + count - 1))
            return TextTable(replace(source, options=options), lines, notes, [name for _, name in properties])
        order = "<" if "little" in layout else ">"
        kind = np.dtype([(name, order + np.dtype(_TYPES.get(word, word)).str[1:]) for word, name in properties])
        source.require(2.0 * count * kind.itemsize)
        return ArrayTable.of(source, {"": np.frombuffer(file.read(count * kind.itemsize), kind, count)})
