"""HDF5's virtual datasets, which are stitched together from other files."""

from pathlib import Path

import h5py

from ..errors import SampletError


def check_sources(dataset: h5py.Dataset) -> None:
    """Refuse a virtual dataset that lacks a source. HDF5 would put its fill value there, and say nothing."""
    own_file = Path(dataset.file.filename)
    for source in dataset.virtual_sources() if dataset.is_virtual else []:
        name = Path(own_file.name if source.file_name == "." else source.file_name)
        places = (own_file.parent / name, name, own_file.parent / name.name)  # where HDF5 looks
        if not any(_holds(place, source.dset_name) for place in places):
            raise SampletError(
                f"{own_file}: {dataset.name!r} takes data from {source.dset_name!r} in {name}, which is not there; "
                "put that file beside it"
            )


def _holds(path: Path, dataset: str) -> bool:
    if not path.is_file() or not h5py.is_hdf5(path):
        return False
    with h5py.File(path, "r", locking=False) as file:
        return dataset in file
