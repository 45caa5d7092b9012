"""Opening what the commands have written."""

from os import PathLike
from pathlib import Path

from .data import archive
from .data.transforms import Transform
from .experiments import results
from .experiments.results import Result
from .files import hdf5


def load(path: str | PathLike[str]) -> Result | Transform:
    """Open a file from `samplet run` or `samplet transform`, of this release or an earlier one.

    Args:
        path: An HDF5 file. An experiment's CSV file will do too; alone, it gives the table and the figure.

    Returns:
        A `Result` or a `Transform`.

    Raises:
        SampletError: If the file is missing, damaged, foreign or from a later release.

    Example:
        >>> path = samplet_cli.run("smoke", output="mine").path
        >>> samplet_cli.load(path).table["runs"][0].item()
        3
    """
    path = Path(path)
    if path.suffix.lower() != ".csv" and hdf5.kind_of(path) == "transform":
        return archive.read(path)
    return results.read(path)
