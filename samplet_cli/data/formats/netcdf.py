"""Classic netCDF, and the conventions that it shares with netCDF 4."""

from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from ...arrays import Array
from ..names import matching
from ..source import Source
from ..tables import Table
from ..variables import ArrayTable, OddAttribute, Variable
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
_SINGLE_ROUNDING = 2e-7  # a scale in single precision may put the last valid value that far beyond its range


class NetCDF(Format):
    title = "netCDF"
    magic = b"CDF[\x01\x02]"

    def open(self, source: Source, stack: ExitStack) -> Table:
        from scipy.io import netcdf_file

        file = stack.enter_context(source.open())
        source.require(2.0 * source.path.stat().st_size)
        variables = {}
        for name, stored in stack.enter_context(netcdf_file(file, mmap=False)).variables.items():
            notes: list[str] = []
            load = partial(unpacked, name, stored.data, vars(stored), notes, has_default_fill=True)
            variables[name] = Variable(stored.shape, load, on_grid=True, notes=notes)
        return NetCDFTable(source, variables)


class NetCDFTable(ArrayTable):
    def about_grid(self, name: str) -> str:
        """Tell how to turn a grid into a table.

        The recipe takes only the wanted variables: all together have no row if any dimension is empty.
        """
        known = self.names + self.grids
        wanted = [known[at] for word in self.source.wanted or [name] for at in matching(word, known)] or [name]
        recipe = f"xarray.open_dataset({str(self.source.path)!r})[{wanted}].to_dataframe().to_csv('points.csv')"
        return f"{name!r} is a grid, not a column; write a row for each node, as {recipe} does"


def unpacked(
    name: str, array: Array, attributes: Mapping[str, Any], notes: list[str], *, has_default_fill: bool
) -> Array:
    """Turn stored numbers into what they mean, with a mask over what is missing. This may add to the `notes`."""
    if " since " in (units := _text(_attribute(attributes, "units", ""))):
        notes.append(f"{name!r} counts {units}, and is read as those numbers")
    if array.dtype.kind not in "iuf":
        return array
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    stored_type = array.dtype
    if stored_type.kind == "i" and _text(attributes.get("_Unsigned", "")).lower() == "true":
        array = array.view(stored_type.str.replace("i", "u"))

    def as_stored(given: Array) -> Array:
        """Convert an attribute to the array's type.

        A double beside single values means what it rounds to, and a negative number may stand for an unsigned.
        """
        if stored_type.kind == "f":
            with np.errstate(over="ignore"):
                return given.astype(stored_type)
        return given if array.dtype == stored_type else np.where(given < 0, given + 2.0 ** (8 * array.itemsize), given)

    default_fill: Any = _DEFAULT_FILL.get(stored_type.name, []) if has_default_fill else []
    is_missing = np.isin(array, as_stored(_numbers(attributes.get("_FillValue", default_fill))))
    is_missing |= np.isin(array, as_stored(_numbers(attributes.get("missing_value", []))))

    is_packed = "scale_factor" in attributes or "add_offset" in attributes
    scale = _single_number(name, attributes, "scale_factor", 1)
    offset = _single_number(name, attributes, "add_offset", 0)
    values = array.astype(float) * scale + offset if is_packed else array

    valid = _numbers(attributes.get("valid_range", []))
    named_ends = [_numbers(attributes.get(key, [])) for key in ("valid_min", "valid_max")]
    low, high = np.split(valid, 2) if len(valid) == 2 else named_ends
    if_packed, if_unpacked = np.array([is_missing, is_missing])  # what is missing, by the units of the range
    for end, is_beyond, sign in ((low, np.less, -1), (high, np.greater, 1)):
        if not len(end):
            continue
        beyond = is_beyond(array, as_stored(end)[0])
        if_packed |= beyond
        if is_packed and end.dtype.kind == "f" and stored_type.kind != "f":  # files differ in what this means
            beyond = is_beyond(values, end[0] + sign * _SINGLE_ROUNDING * (abs(end[0]) + abs(offset)))
        if_unpacked |= beyond
    is_missing = _keeping_more(name, if_packed, if_unpacked, notes)
    return np.ma.masked_array(values, is_missing) if is_missing.any() else values


def _keeping_more(name: str, if_packed: Array, if_unpacked: Array, notes: list[str]) -> Array:
    """Choose the mask that keeps more values, or else that of netCDF's convention."""
    if np.array_equal(if_packed, if_unpacked):
        return if_packed
    masks = {"packed": if_packed, "unpacked": if_unpacked}
    kept = {units: np.count_nonzero(~mask) for units, mask in masks.items()}
    taken, other = sorted(kept, key=lambda units: -kept[units])
    notes.append(
        f"the valid range of {name!r} is taken in {taken} units, which keeps {kept[taken]} values; "
        f"in {other} units it would keep {kept[other]}"
    )
    return masks[taken]


def _single_number(name: str, attributes: Mapping[str, Any], key: str, default: float) -> float:
    given = _numbers(_attribute(attributes, key, []) if key in attributes else default)
    if not len(given):
        raise OddAttribute(f"the attribute {key} of {name!r} is no number; mend it, or pick another column")
    return float(given[0])


def _attribute(attributes: Mapping[str, Any], key: str, default: Any) -> Any:
    """Return an attribute, or the default if it is absent or of a type that h5py can't read."""
    try:
        return attributes.get(key, default)
    except (OSError, TypeError):
        return default


def _numbers(attribute: Any) -> Array:
    """Return an attribute's numbers, which are none if it holds other text."""
    given = np.ravel(attribute)
    try:
        return given if given.dtype.kind in "iuf" else given.astype(float)
    except (ValueError, TypeError):
        return np.empty(0)


def _text(attribute: Any) -> str:
    first = np.ravel(attribute)[0] if np.size(attribute) else ""
    return first.decode(errors="replace") if isinstance(first, bytes) else str(first)
