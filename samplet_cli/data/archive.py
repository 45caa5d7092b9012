"""A stored transform: the sites, the index set and the coefficients. The basis is built again on reading."""

import json
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from ..arrays import Array
from ..errors import SampletError
from ..files import hdf5
from ..samplets.basis import SampletBasis
from .dataset import Dataset
from .transforms import Transform


def write(transform: Transform, path: Path) -> None:
    data = transform.reconstruction
    arrays: dict[str, Array | None] = {
        "coordinates": data.points,
        "coefficients": transform.coefficients,
        "values": transform.original,
    }
    arrays |= {f"dates/{axis}": np.array([text.encode() for text in texts]) for axis, texts in data.dates.items()}
    with hdf5.writing(path, "transform") as file:
        file.attrs.update(config=json.dumps(transform.settings), fingerprint=_fingerprint(transform.basis))
        file["index_set"], file["names"] = (
            transform.basis.index_set,
            np.array(data.names, h5py.string_dtype()),
        )
        for name, array in arrays.items():
            if array is not None:  # shuffling bytes helps dense numbers, and spoils the runs of zeros
                hdf5.write_compressed(file, name, array, shuffle=name != "coefficients")


def read(path: Path) -> Transform:
    with hdf5.reading(path, "transform") as file:
        points, coefficients, indices = (file[name][()] for name in ("coordinates", "coefficients", "index_set"))
        dates = {int(axis): text.asstr()[()].tolist() for axis, text in file.get("dates", {}).items()}
        sites = Dataset(points, np.empty(0), file["names"].asstr()[()].tolist(), dates)
        original = file["values"][()] if "values" in file else None
        settings, fingerprint = json.loads(file.attrs["config"]), float(file.attrs["fingerprint"])
    basis = SampletBasis(points, index_set=indices)
    if not abs(_fingerprint(basis) - fingerprint) <= 1e-11 * len(basis) ** 0.5:
        raise SampletError(
            f"the sites in {path} no longer give the basis it was written with; restore it, or transform the data again"
        )
    return Transform(basis, coefficients, replace(sites, values=basis.inverse(coefficients)), original, settings)


def _fingerprint(basis: SampletBasis) -> float:
    """pᵀ Uᵀ p for a fixed irregular p. Any change to a single basis function moves it by far more than rounding."""
    index = np.arange(1, len(basis) + 1, dtype=np.int64) % 1_000_003
    probe = (index * index % 1_000_003 * 618_034 % 1_000_003) / 1_000_003 - 0.5
    return float(np.sum(probe * basis.transform(probe)))
