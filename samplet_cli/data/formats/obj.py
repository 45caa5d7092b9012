"""The vertices of a Wavefront OBJ file. Columns count as they stand in a line, so x is number 2."""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from ..source import Source
from ..tables import Table, counted, listed
from ..text.lines import read_lines
from ..text.table import TextTable
from . import Format


class Obj(Format):
    title, suffixes = "OBJ", (".obj",)
    magic = rb"(\s*(#|mtllib |usemtl |[ogs] )[^\n]*\n)*\s*(v( +[-+.\deE]+){3}[^\n]*\n\s*)+(v[nt]|f) +[-\d]"

    def open(self, source: Source, stack: ExitStack) -> Table:
        lines, notes = read_lines(source)
        is_vertex = pc.match_substring_regex(lines, r"^\s*v\s")
        if len(others := np.flatnonzero(pc.and_not(pc.match_substring_regex(lines, r"\S"), is_vertex)) + 1):
            notes.append(f"skipped {counted(len(others), 'line')} with no vertex: {listed('line', others)}")
        source = replace(source, options=replace(source.options, delimiter=" ", decimal=".", header=0))
        return TextTable(source, pc.if_else(is_vertex, lines, ""), notes, ["v", "x", "y", "z"])
