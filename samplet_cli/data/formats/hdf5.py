"""Reading HDF5, and so netCDF 4 and MATLAB 7.3."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial

import h5py
import numpy as np

from ...arrays import Array
from ...errors import SampletError
from ...system.foreign_hdf5 import check_sources, open_file
from ..names import bare
from ..source import Source
from ..tables import Table
from ..variables import ArrayTable, Variable
from . import Format
from .netcdf import NetCDFTable, unpacked

_WIDEST = 256  # columns of a table
_DEEPEST = 64  # groups within groups; the time to walk them grows with the square of the depth


class HDF5(Format):
    title = "HDF5"
    magic = rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n"

    def open(self, source: Source, stack: ExitStack) -> Table:
        file = stack.enter_context(h5py.File(source.open()) if source.is_packed else open_file(source.path))
        datasets = {name: dataset for name, dataset in _datasets(file, source) if _holds_data(name, dataset)}
        is_netcdf = "_NCProperties" in file.attrs or any("_Netcdf4Dimid" in one.attrs for one in datasets.values())
        variables = {}
        for name, dataset in datasets.items():
            shape = dataset.shape[::-1] if "MATLAB_class" in dataset.attrs else dataset.shape
            on_grid = "DIMENSION_LIST" in dataset.attrs or shape[-1] > _WIDEST
            for field in dataset.dtype.names or [None]:
                column = f"{name}/{field}" if field else name
                notes: list[str] = []
                load = partial(_load, source, name, dataset, field, is_netcdf, notes)
                variables[column] = Variable(shape, load, on_grid, notes, partial(_fill, name, dataset))
        has_dimensions = any("DIMENSION_LIST" in dataset.attrs for dataset in datasets.values())
        table = (NetCDFTable if has_dimensions else ArrayTable)(source, variables)
        table.families = _shared_names(datasets, table.names) | table.families
        return table


def _datasets(file: h5py.File, source: Source) -> Iterator[tuple[str, h5py.Dataset]]:
    """Yield each dataset under its own name, and then again under the names of its soft links."""
    links: list[str] = []
    seen: set[h5py.HLObject] = set()

    def walk(group: h5py.Group, prefix: str, *, is_linked: bool) -> Iterator[tuple[str, h5py.Dataset]]:
        if prefix.count("/") > _DEEPEST:
            raise SampletError(f"{source.path} nests more than {_DEEPEST} groups; copy the columns to a flat file")
        for key in sorted(group):
            link = group.get(key, getlink=True)
            if isinstance(link, h5py.SoftLink) and not is_linked:
                links.append(prefix + key)
            elif isinstance(link, h5py.HardLink) and (item := group[key]) not in seen:
                seen.add(item)
                if isinstance(item, h5py.Dataset):
                    yield prefix + key, item
                elif isinstance(item, h5py.Group):
                    yield from walk(item, f"{prefix}{key}/", is_linked=is_linked)

    yield from walk(file, "", is_linked=False)
    for name in links:
        seen.clear()
        try:
            target = file[name]
        except (KeyError, RuntimeError):  # it leads nowhere, or in a circle
            continue
        if isinstance(target, h5py.Dataset):
            yield name, target
        elif isinstance(target, h5py.Group):
            yield from walk(target, f"{name}/", is_linked=True)


def _holds_data(name: str, dataset: h5py.Dataset) -> bool:
    is_matlabs_own = name.startswith("#")
    is_mere_dimension = dataset.is_scale and "not a netCDF variable" in str(dataset.attrs.get("NAME"))
    return bool(dataset.shape) and not is_matlabs_own and not is_mere_dimension


def _shared_names(datasets: dict[str, h5py.Dataset], columns: list[str]) -> dict[str, list[str]]:
    """Find the short names that only a dataset and its own links end in, and that are so not ambiguous."""
    by_ending: dict[str, list[str]] = {}
    for name in datasets:
        by_ending.setdefault(bare(name), []).append(name)
    return {
        ending: names[:1]
        for ending, names in by_ending.items()
        if len(names) > 1 and names[0] in columns and len({datasets[name] for name in names}) == 1
    }


def _fill(name: str, dataset: h5py.Dataset) -> float | None:
    """Return what unwritten entries read as, if the file's author chose that. It may be data too, so it is no mask."""
    is_chosen = dataset.id.get_create_plist().fill_value_defined() == h5py.h5d.FILL_VALUE_USER_DEFINED
    if not is_chosen or dataset.dtype.kind not in "iuf":
        return None
    fill = unpacked(name, np.array([dataset.fillvalue]), dataset.attrs, notes=[], has_default_fill=False)
    return float(np.asarray(fill)[0])


def _load(
    source: Source, name: str, dataset: h5py.Dataset, field: str | None, is_netcdf: bool, notes: list[str]
) -> Array:
    if dataset.is_virtual and source.is_packed:
        raise SampletError(f"{source.path}: {dataset.name!r} is a virtual dataset; unpack the file beside its sources")
    check_sources(dataset)
    array = dataset[field] if field else dataset[()]
    if "MATLAB_class" in dataset.attrs:
        array = array.T
    return unpacked(name, array, dataset.attrs, notes, has_default_fill=is_netcdf and not field)
