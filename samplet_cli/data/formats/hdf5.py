"""HDF5, and so netCDF 4 and MATLAB 7.3."""

from contextlib import ExitStack
from functools import partial

import h5py

from ...arrays import Array
from ..source import Source
from ..tables import ArrayTable, Table, Variable
from . import Format
from .netcdf import unpacked

_WIDEST = 256  # columns of a table


class HDF5(Format):
    title, magic = "HDF5", rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n"

    def open(self, source: Source, stack: ExitStack) -> Table:
        file, variables = stack.enter_context(h5py.File(stack.enter_context(source.open()))), {}

        def visit(name: str, item: h5py.HLObject) -> None:
            if not isinstance(item, h5py.Dataset) or not item.shape or name.startswith("#"):
                return
            if "not a netCDF variable" not in str(item.attrs.get("NAME")):
                shape = item.shape[::-1] if "MATLAB_class" in item.attrs else item.shape
                on_grid = "DIMENSION_LIST" in item.attrs or shape[-1] > _WIDEST
                for key in item.dtype.names or [None]:
                    variables[f"{name}/{key}" if key else name] = Variable(shape, partial(_load, item, key), on_grid)

        file.visititems(visit)
        return ArrayTable(source, variables)


def _load(dataset: h5py.Dataset, key: str | None) -> Array:
    """HDF5's own fill value is 0 unless somebody chose one."""
    array, attributes = dataset[key] if key else dataset[()], dict(dataset.attrs)
    if not key and array.dtype.kind in "iuf" and dataset.fillvalue:
        attributes.setdefault("_FillValue", dataset.fillvalue)
    return unpacked(array.T if "MATLAB_class" in attributes else array, attributes)
