"""The points and point data of a VTK file, legacy or XML."""

import math
import re
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import SampletError
from ..names import plain
from ..source import Source
from ..tables import Table
from ..variables import ArrayTable
from . import Format

_BYTES_A_POINT = 100.0  # in VTK's arrays and in ours
_SECTION = re.compile(rb"^(CELL_DATA|POINT_DATA) +\d+[ \t\r]*$", re.MULTILINE)
_LAST_WORD = "samplet"


class Vtk(Format):
    title = "VTK"
    magic = rb"# vtk DataFile|(<\?xml[^>]*>)?\s*<VTKFile"
    suffixes = (".vtk", ".vtu", ".vtp", ".vts")

    def open(self, source: Source, stack: ExitStack) -> Table:
        from vtkmodules.util.numpy_support import vtk_to_numpy

        _check_is_one_mesh(source)
        source.require(_BYTES_A_POINT * _declared_points(source.head.decode("latin-1")))
        reader = _legacy_reader(source) if source.head.startswith(b"#") else _xml_reader(source)
        complaints = _complaints(reader)
        errors = [complaint for complaint in complaints if not _is_harmless(complaint)]
        if errors or not (mesh := reader.GetOutput()):
            raise ValueError(_gist(errors[0]) if errors else "it holds no mesh")
        notes = [f"VTK warns: {gist}" for gist in dict.fromkeys(map(_gist, complaints))]

        data = mesh.GetPointData()
        arrays = {
            array.GetName() or "data": vtk_to_numpy(array)
            for array in filter(None, map(data.GetArray, range(data.GetNumberOfArrays())))
        }
        # An array may be named like a coordinate. That name then means the array as a value, and else the coordinate.
        coords, values = source.wanted[: source.dimension], source.wanted[source.dimension :]
        axes = {axis: f"{axis}_coordinate" if axis in arrays and axis in map(plain, values) else axis for axis in "xyz"}
        renamed = {name: f"{name}_data" for name in arrays if name in axes.values()}
        notes += [f"{name!r} is the coordinate, and the point array of that name is '{name}_data'" for name in renamed]
        columns = dict(zip(axes.values(), _points(mesh).T, strict=True))
        columns |= {renamed.get(name, name): array for name, array in arrays.items()}
        source = replace(source, wanted=[*(axes.get(plain(word), word) for word in coords), *values])
        return ArrayTable.of(source, columns, notes)


def _check_is_one_mesh(source: Source) -> None:
    if re.search(rb"<VTKFile[^>]*type=.(vtk\w+|Collection)", source.head):
        parts = re.findall(r"\bfile=[\"']([^\"']+)", source.head.decode(errors="replace"))
        example = f", such as {source.path.parent / parts[0]}" if parts else ""
        raise SampletError(f"{source.path} only lists other VTK files; name one of those{example}")


def _declared_points(head: str) -> float:
    """Read how many points a file declares. VTK takes the memory that a file asks for, and crashes without it."""
    if sides := re.search(r"(?im)^DIMENSIONS +(\d+) +(\d+) +(\d+)", head):
        return math.prod(map(float, sides.groups()))
    if extent := re.search(r"Extent=.((\s*-?\d+){6})", head):
        ends = np.array(extent[1].split(), float)
        return float(np.prod(ends[1::2] - ends[0::2] + 1))
    count = re.search(r"(?im)(?:^POINTS +|NumberOfPoints=.)(\d+)", head)
    return float(count[1]) if count else 0.0


def _legacy_reader(source: Source) -> Any:
    from vtkmodules.vtkIOLegacy import vtkDataSetReader

    content: Any = _without_repeated_sections(source.content())  # VTK's stubs ask for text, but it takes bytes
    reader = vtkDataSetReader()
    for option in ("AllScalars", "AllVectors", "AllNormals", "AllFields", "FromInputString"):
        getattr(reader, f"Read{option}On")()
    # This reader makes up what a truncated file lacks. Only in a whole one is our word its first complaint.
    probe = content + f"\n\n{_LAST_WORD}\n".encode()
    reader.SetBinaryInputString(probe, len(probe))
    first = next((complaint for complaint in _complaints(reader) if not _is_harmless(complaint)), "")
    if _LAST_WORD not in first:
        raise EOFError(f"it is truncated or damaged: {_gist(first)}".strip(": "))
    reader.SetBinaryInputString(content, len(content))
    return reader


def _without_repeated_sections(content: bytes) -> bytes:
    """Drop the lines that open a section which is open already.

    Some programs open CELL_DATA or POINT_DATA anew for each array, where VTK stops reading.
    """
    sections = [b""]

    def unless_open(line: re.Match) -> bytes:
        sections.append(line[1])
        return b"" if sections[-2] == sections[-1] else line[0]

    is_repeated = content.count(b"CELL_DATA") > 1 or content.count(b"POINT_DATA") > 1
    return _SECTION.sub(unless_open, content) if is_repeated else content


def _xml_reader(source: Source) -> Any:
    from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

    reader = vtkXMLGenericDataObjectReader()
    reader.SetFileName(str(source.path))
    return reader


def _points(mesh: Any) -> Array:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    if mesh.IsA("vtkPointSet"):
        return vtk_to_numpy(mesh.GetPoints().GetData())
    count = mesh.GetNumberOfPoints()
    return np.fromiter(chain.from_iterable(map(mesh.GetPoint, range(count))), float, 3 * count).reshape(count, 3)


def _complaints(reader: Any) -> list[str]:
    """Run the reader, and collect its complaints. VTK raises nothing, but writes to a window and to its log."""
    from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow

    usual_window = vtkOutputWindow.GetInstance()
    usual_verbosity = vtkLogger.GetCurrentVerbosityCutoff()
    window = vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(window)
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    try:
        reader.Update()
    finally:
        vtkOutputWindow.SetInstance(usual_window)
        vtkLogger.SetStderrVerbosity(usual_verbosity)
    return [complaint.strip() for complaint in window.GetOutput().split("\n\n") if complaint.strip()]


def _is_harmless(complaint: str) -> bool:
    """Tell whether a complaint leaves the data whole. VTK reports lost data as an error or as a generic warning."""
    return complaint.startswith("Warning") and not re.search(r"(?i)error|premature|end of file", _gist(complaint))


def _gist(complaint: str) -> str:
    """Strip a complaint of the place in VTK's source and of the reader's address."""
    return complaint.rpartition("\n")[2].rpartition("): ")[2]
