"""The vertices of a Wavefront OBJ file. Columns count as they stand in a line, so x is number 2."""

from contextlib import ExitStack

import numpy as np
import pyarrow.compute as pc

from ..phrases import counted, listed
from ..source import Source
from ..tables import Table
from ..text.choice import open_table
from ..text.lines import read_lines
from . import Format

_PREAMBLE = rb"(\s*(#|mtllib |usemtl |[ogs] )[^\n]*\n)*\s*"
_VERTICES = rb"(v( +[-+.\deE]+){3}[^\n]*\n\s*)+"
_NORMAL_OR_FACE = rb"(v[nt]|f) +[-\d]"


class Obj(Format):
    title = "OBJ"
    suffixes = (".obj",)
    magic = _PREAMBLE + _VERTICES + _NORMAL_OR_FACE

    def open(self, source: Source, stack: ExitStack) -> Table:
        lines, notes = read_lines(source)
        is_vertex = pc.match_substring_regex(lines, r"^\s*v\s")
        is_other = pc.and_not(pc.match_substring_regex(lines, r"\S"), is_vertex)
        if len(others := np.flatnonzero(is_other) + 1):
            notes.append(f"skipped {counted(len(others), 'line')} with no vertex: {listed('line', others)}")
        source = source.with_options(delimiter=" ", decimal=".", header=0)
        return open_table(source, pc.if_else(is_vertex, lines, ""), notes, ["v", "x", "y", "z"])
