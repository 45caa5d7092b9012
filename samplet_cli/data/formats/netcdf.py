"""Classic netCDF, and the conventions that it shares with netCDF 4. Values are masked as by the package netCDF4."""

from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from ...arrays import Array
from ..names import matching
from ..source import Source
from ..tables import Table
from ..variables import ArrayTable, Variable
from . import Format

# What netCDF leaves where nothing was written, by NumPy's name of the type. One-byte types have no value to spare.
_DEFAULT_FILL = {
    "int16": -32767,
    "uint16": 65535,
    "int32": -(2**31) + 1,
    "uint32": 2**32 - 1,
    "int64": -(2**63) + 2,
    "uint64": 2**64 - 2,
    "float32": 9.969209968386869e36,
    "float64": 9.969209968386869e36,
}


class NetCDF(Format):
    title = "netCDF"
    magic = b"CDF[\x01\x02]"

    def open(self, source: Source, stack: ExitStack) -> Table:
        from scipy.io import netcdf_file

        file = stack.enter_context(source.open())
        source.require(2.0 * source.path.stat().st_size)
        variables = {}
        for name, stored in stack.enter_context(netcdf_file(file, mmap=False)).variables.items():
            load = partial(unpacked, stored.data, vars(stored), has_default_fill=True)
            variables[name] = Variable(stored.shape, load, on_grid=True, note=note_on_time(name, vars(stored)))
        return NetCDFTable(source, variables)


class NetCDFTable(ArrayTable):
    def about_grid(self, name: str) -> str:
        """The recipe takes only the wanted variables: all together have no row if any dimension is empty."""
        known = self.names + self.grids
        wanted = [known[at] for word in self.source.wanted or [name] for at in matching(word, known)] or [name]
        recipe = f"xarray.open_dataset({str(self.source.path)!r})[{wanted}].to_dataframe().to_csv('points.csv')"
        return f"{name!r} is a grid, not a column; write a row for each node, as {recipe} does"


def note_on_time(name: str, attributes: Mapping[str, Any]) -> str:
    units = _text(attributes.get("units", ""))
    return f"{name!r} counts {units}, and is read as those numbers" if " since " in units else ""


def unpacked(array: Array, attributes: Mapping[str, Any], *, has_default_fill: bool) -> Array:
    """What the stored numbers mean, with a mask over what is missing."""
    if array.dtype.kind not in "iuf":
        return array
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    stored_type = array.dtype
    if stored_type.kind == "i" and _text(attributes.get("_Unsigned", "")).lower() == "true":
        array = array.view(stored_type.str.replace("i", "u"))

    def numbers(key: str, *, exactly: bool) -> Array:
        return _in_type(attributes.get(key, []), stored_type, exactly=exactly).view(array.dtype)

    # A marker in double precision beside single values still means what it rounds to.
    is_missing = np.isin(array, numbers("missing_value", exactly=stored_type.kind != "f"))
    is_missing |= np.isin(array, numbers("_FillValue", exactly=stored_type.kind != "f"))
    if has_default_fill and "_FillValue" not in attributes:
        is_missing |= np.isin(array, np.array(_DEFAULT_FILL.get(stored_type.name, []), stored_type).view(array.dtype))
    valid = numbers("valid_range", exactly=True)
    least = valid[:1] if len(valid) == 2 else numbers("valid_min", exactly=True)
    greatest = valid[1:] if len(valid) == 2 else numbers("valid_max", exactly=True)
    if len(least):
        is_missing |= array < least[0]
    if len(greatest):
        is_missing |= array > greatest[0]

    if "scale_factor" in attributes or "add_offset" in attributes:
        scale = float(np.ravel(attributes.get("scale_factor", 1))[0])
        offset = float(np.ravel(attributes.get("add_offset", 0))[0])
        array = array.astype(float) * scale + offset
    return np.ma.masked_array(array, is_missing) if is_missing.any() else array


def _in_type(attribute: Any, kind: np.dtype, *, exactly: bool) -> Array:
    """An attribute's numbers in the variable's type. None if it is text, or if they must not change but do."""
    given = np.ravel(attribute)
    try:
        given = given.astype(float) if given.dtype.kind not in "iuf" else given
    except (ValueError, TypeError):
        return np.empty(0, kind)
    with np.errstate(over="ignore", invalid="ignore"):
        cast = given.astype(kind)
    return cast[:0] if exactly and not np.array_equal(cast, given, equal_nan=True) else cast


def _text(attribute: Any) -> str:
    first = np.ravel(attribute)[0] if np.size(attribute) else ""
    return first.decode(errors="replace") if isinstance(first, bytes) else str(first)
