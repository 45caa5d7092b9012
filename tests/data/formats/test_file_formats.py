"""The same four points in every format, written by other libraries or by hand."""

import bz2
import gzip
import lzma
import sys
from datetime import date
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet
from scipy import io

from samplet_cli import SampletError, read_data

X, Z = [0.5, 1.5, 2.5, 3.5], [1.25, 2.5, 5.0, 7.75]
TEXT = ("x,z\n" + "".join(f"{x},{z}\n" for x, z in zip(X, Z, strict=True))).encode()
POINTS = "".join(f"{x} 0 {z}\n" for x, z in zip(X, Z, strict=True))


def hdf5(path):
    with h5py.File(path, "w") as file:
        file["survey/x"], file["image"] = [*X, 9], np.zeros((3, 3, 3))
        file.create_dataset("survey/z", data=[*Z, 3], fillvalue=Z[0]).attrs["_FillValue"] = 3


def netcdf(path):
    with io.netcdf_file(path, "w") as file:
        file.createDimension("n", 5)
        file.createVariable("x", "f", ["n"])[:] = [*X, 9]
        file.createVariable("field", "f", ["n", "n"])[:] = 0
        z = file.createVariable("z", "h", ["n"])
        z[:], z.scale_factor, z.add_offset, z._FillValue = [1, 6, 16, 27, 7], 0.25, 1.0, np.int16(7)


def matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["x"], file["z"] = [X], np.c_[Z]
        file["x"].attrs["MATLAB_class"] = "double"


def xlsx(path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("data")
    for row in [["A title"], ["day", "x", "z"], *([date(2020, 1, 2), x, z] for x, z in zip(X, Z, strict=True))]:
        sheet.append(row)
    book.save(path)


def binary_ply(path):
    head = "ply\nformat binary_big_endian 1.0\nelement vertex 4\nproperty float x\nproperty float64 z\nelement face 0\n"
    path.write_bytes(f"{head}end_header\n".encode() + np.array(list(zip(X, Z, strict=True)), ">f4,>f8").tobytes())


def xml_vtk(path):
    points = f'<Points><DataArray type="Float64" NumberOfComponents="3" format="ascii">{POINTS}</DataArray></Points>'
    path.write_text(
        f'<VTKFile type="PolyData"><PolyData><Piece NumberOfPoints="4">{points}</Piece></PolyData></VTKFile>'
    )


LEGACY = f"# vtk DataFile Version 3.0\nt\nASCII\nDATASET POLYDATA\nPOINTS 4 float\n{POINTS}"
WRITERS = {
    "t.csv.gz": lambda path: path.write_bytes(gzip.compress(TEXT)),
    "t.bz2": lambda path: path.write_bytes(bz2.compress(TEXT)),
    "t.xz": lambda path: path.write_bytes(lzma.compress(TEXT)),
    "t.parquet": lambda path: parquet.write_table(pa.table({"x": [*X, 9], "z": [*Z, None], "s": [""] * 5}), path),
    "t.h5": hdf5,
    "t.nc": netcdf,
    "t.mat": lambda path: io.savemat(path, {"x": X, "more": {"z": np.c_[Z]}}, do_compression=True),
    "t73.mat": matlab_73,
    "t.xlsx": xlsx,
    "t.ply": binary_ply,
    "t.obj": lambda path: path.write_text("".join(f"v {row}\nvn 0 0 1\n" for row in POINTS.splitlines()) + "f 1 2 3\n"),
    "t.vtk": lambda path: path.write_text(LEGACY),
    "t.vtp": xml_vtk,
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_is_read_and_shown_and_a_truncated_file_refused(samplet, name):
    WRITERS[name](Path(name))
    data = read_data(name, "x", "z")
    assert (data.points.ravel().tolist(), data.values.ravel().tolist()) == (X, Z)
    assert "7.75" in samplet("show", name)
    if name != "t.obj":
        Path(name).write_bytes(Path(name).read_bytes()[:-20])
        assert name in samplet.refuses("transform", name, "--coords", "x", "--values", "z", "--output", "o.h5")


def test_point_data_and_dates(samplet):
    Path("t.vtk").write_text(f"{LEGACY}POINT_DATA 4\nSCALARS heat int\nLOOKUP_TABLE default\n4 3 2 1\n")
    assert read_data("t.vtk", "x", "heat").values.ravel().tolist() == [4, 3, 2, 1]
    xlsx("t.xlsx")
    assert read_data("t.xlsx", "day", "z").points[0, 0] == 18263


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"LASF\0\0", "LAS.*pdal"),
        (b"ncols 2\nnrows 2\ncellsize 1\n1 2\n3 4\n", "grid.*gdal"),
        (bytes(range(99)), "not a text"),
    ],
)
def test_other_files_are_named(samplet, content, message):
    Path("t").write_bytes(content)
    with pytest.raises(SampletError, match=message):
        read_data("t", 1, 2)


def test_a_grid_is_named(samplet):
    netcdf("t.nc")
    with pytest.raises(SampletError, match=r"grid.*xarray"):
        read_data("t.nc", "x", "field")


def test_a_missing_extra(samplet, monkeypatch):
    xlsx("t.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "[formats]" in samplet.refuses("show", "t.xlsx")


def test_an_archive_that_expands_beyond_memory_is_refused_early(samplet):
    Path("t.gz").write_bytes(gzip.compress(b"1,2\n" * 2**22) * 2**11 + b"its damaged end is never reached")
    with pytest.raises(SampletError, match="GB of memory"):
        read_data("t.gz", 1, 2)
