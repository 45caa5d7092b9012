"""The points and point data of a VTK file, legacy or XML."""

from contextlib import ExitStack
from typing import Any

import numpy as np

from ..source import Source
from ..tables import ArrayTable, Table
from . import Format


class Vtk(Format):
    title, magic, suffixes = "VTK", rb"# vtk DataFile|(<\?xml[^>]*>)?\s*<VTKFile", (".vtk", ".vtu", ".vtp", ".vts")

    def open(self, source: Source, stack: ExitStack) -> Table:
        from vtkmodules import vtkIOLegacy, vtkIOXML
        from vtkmodules.util.numpy_support import vtk_to_numpy

        if source.head.startswith(b"#"):
            content: Any = source.content()  # VTK's stubs ask for text, but it takes bytes
            reader = vtkIOLegacy.vtkDataSetReader()
            for option in ("AllScalars", "AllVectors", "AllNormals", "AllFields", "FromInputString"):
                getattr(reader, f"Read{option}On")()
            # This reader makes up what a truncated file lacks. Only in a whole one is our word its first complaint.
            reader.SetBinaryInputString(probe := content + b"\n\nsamplet\n", len(probe))
            if "samplet" not in _complaints(reader).partition("\n\n")[0]:
                raise EOFError("it is truncated or damaged")
            reader.SetBinaryInputString(content, len(content))
        else:
            reader = vtkIOXML.vtkXMLGenericDataObjectReader()
            reader.SetFileName(str(source.path))
        if (complaints := _complaints(reader)) or not (mesh := reader.GetOutput()):
            raise ValueError(complaints.strip().rpartition("\n")[2].rpartition("): ")[2])
        if mesh.IsA("vtkPointSet"):
            points = vtk_to_numpy(mesh.GetPoints().GetData())
        else:
            points = np.array([mesh.GetPoint(i) for i in range(mesh.GetNumberOfPoints())])
        fields = filter(None, map(mesh.GetPointData().GetArray, range(mesh.GetPointData().GetNumberOfArrays())))
        arrays = dict(zip("xyz", points.T, strict=True)) | {field.GetName(): vtk_to_numpy(field) for field in fields}
        return ArrayTable.of(source, arrays)


def _complaints(reader: Any) -> str:
    """Read. VTK raises nothing, but writes to a window."""
    from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow

    usual, window = vtkOutputWindow.GetInstance(), vtkStringOutputWindow()
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    vtkOutputWindow.SetInstance(window)
    try:
        reader.Update()
    finally:
        vtkOutputWindow.SetInstance(usual)
    return window.GetOutput()
