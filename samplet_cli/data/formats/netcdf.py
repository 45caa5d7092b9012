"""Classic netCDF."""

from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from ...arrays import Array
from ..source import Source
from ..tables import ArrayTable, Table, Variable
from . import Format


class NetCDF(Format):
    title, magic = "netCDF", b"CDF[\x01\x02]"

    def open(self, source: Source, stack: ExitStack) -> Table:
        from scipy.io import netcdf_file

        file = stack.enter_context(source.open())
        source.require(2.0 * source.path.stat().st_size)
        variables = stack.enter_context(netcdf_file(file, mmap=False)).variables
        return ArrayTable(
            source,
            {
                name: Variable(v.shape, partial(unpacked, v.data, vars(v)), on_grid=True)
                for name, v in variables.items()
            },
        )


def unpacked(array: Array, attributes: Mapping[str, Any]) -> Array:
    """What the stored numbers mean under the netCDF conventions, with NaN for what is missing."""
    if array.dtype.kind not in "iuf":
        return array

    def numbers(*keys: str) -> Array:
        found = [np.ravel(attributes[key]).astype(float) for key in keys if key in attributes]
        with np.errstate(over="ignore"):
            return np.concatenate([[], *found]).astype(array.dtype if array.dtype.kind == "f" else float)

    missing = np.isin(array, numbers("_FillValue", "missing_value"))
    if array.dtype.kind == "i" and "true" in str(attributes.get("_Unsigned")).lower():
        array = array.view(array.dtype.str.replace("i", "u"))
    elif "scale_factor" not in attributes:  # beside it, writers disagree on whether the range is scaled
        missing |= array < numbers("valid_min", "valid_range")[:1].max(initial=-np.inf)
        missing |= array > numbers("valid_range", "valid_max")[-1:].min(initial=np.inf)
    scale, offset = (
        float(np.ravel(attributes.get(key, unset))[0]) for key, unset in (("scale_factor", 1), ("add_offset", 0))
    )
    return np.where(missing, np.nan, array.astype(float) * scale + offset)
