"""The vertices of a PLY file."""

from contextlib import ExitStack
from typing import BinaryIO, NamedTuple

import numpy as np

from ...errors import SampletError
from ..source import Source
from ..tables import Table
from ..text.choice import open_table
from ..text.lines import read_lines
from ..variables import ArrayTable
from . import Format

_TYPES = {"char": "b", "uchar": "B", "short": "h", "ushort": "H", "int": "i", "uint": "I", "float": "f", "double": "d"}


class _Header(NamedTuple):
    layout: str  # ascii, binary_little_endian or binary_big_endian
    vertices: int
    properties: list[tuple[str, str]]  # the name and the type of each
    lines: int


class Ply(Format):
    title = "PLY"
    magic = rb"ply\s+(comment|format)"

    def open(self, source: Source, stack: ExitStack) -> Table:
        file = stack.enter_context(source.open())
        header = _header(file, source)
        if header.layout == "ascii":
            return _as_text(source, header)
        vertex = np.dtype([(name, _TYPES.get(kind, kind)) for name, kind in header.properties])
        vertex = vertex.newbyteorder("little" if "little" in header.layout else "big")
        size = header.vertices * vertex.itemsize
        source.require(2.0 * size)
        return ArrayTable.of(source, {"": np.frombuffer(file.read(size), vertex, header.vertices)})


def _header(file: BinaryIO, source: Source) -> _Header:
    lines = []
    while (line := file.readline().decode("latin-1")) and line.strip() != "end_header":
        lines.append(line.split())
    elements = [i for i, words in enumerate(lines) if words[:1] == ["element"]] + [len(lines)]
    first = lines[elements[0] : elements[1]] if len(elements) > 1 else [[]]
    properties = [(" ".join(words[2:]), words[1]) for words in first if words[:1] == ["property"]]
    if not line or first[0][1:2] != ["vertex"] or any(kind == "list" for _, kind in properties):
        raise SampletError(f"{source.path} does not start with plain vertices; export it again, as from MeshLab")
    layout = next(words[1] for words in lines if words[:1] == ["format"])
    return _Header(layout, int(first[0][2]), properties, len(lines) + 1)


def _as_text(source: Source, header: _Header) -> Table:
    lines, notes = read_lines(source)
    last = header.lines + header.vertices
    if len(lines) < last:
        raise EOFError(f"it has fewer than the {header.vertices} vertices that it announces")
    source = source.with_options(delimiter=" ", decimal=".", header=0, lines=(header.lines + 1, last))
    return open_table(source, lines, notes, [name for name, _ in header.properties])
