"""The size of a compact transform, beside gzip of the CSV and beside SZ3."""

import gzip
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import numpy as np

from samplet_cli import SampletBasis, read_data
from samplet_cli.arrays import Floats
from samplet_cli.data.dataset import Dataset

from .measuring import best_times, heading, row, samplet


def rough_field(path: Path) -> None:
    """Like a gravity survey: 15,000 sites with five decimals, from west to east, and a fractal field with two."""
    rng = np.random.default_rng(0)
    sites = rng.random((15_000, 2)) * [15, 12] + [17, -34]
    sites = sites[np.argsort(sites[:, 0])].round(5)
    wavenumbers = np.geomspace(0.2, 100, 400)
    angles, phases = rng.uniform(0, 2 * np.pi, (2, len(wavenumbers)))
    waves = np.cos(sites @ (wavenumbers * [np.cos(angles), np.sin(angles)]) + phases)
    values = 979_000 + 10 * waves @ wavenumbers**-0.5
    np.savetxt(path, np.column_stack([sites, values]), ["%.5f", "%.5f", "%.2f"], ",")


def smooth_fields(path: Path) -> None:
    """A front in 16 places, at 5e4 random sites, in full precision."""
    sites = np.random.default_rng(0).random((50_000, 2))
    distance = sites[:, 0] - 0.1 * np.sin(6 * sites[:, 1])
    values = np.tanh(10 * (distance[:, None] - np.linspace(0.2, 0.8, 16)))
    np.savetxt(path, np.column_stack([sites, values]), "%.16g", ",")


def sz3_bytes(data: Dataset, bound: float) -> int:
    """Each column by itself, in the order of the cluster tree, which keeps neighbours together."""
    from pysz import sz, szConfig, szErrorBoundMode

    config = szConfig()
    config.errorBoundMode = szErrorBoundMode.ABS
    config.absErrorBound = bound
    ordered: Floats = data.values[SampletBasis(data.points)._tree.order]
    return sum(len(sz.compress(np.ascontiguousarray(column), config)[0]) for column in ordered.T)


def one_case(source: Path, columns: int, bound: float) -> dict[str, float]:
    values = list(range(3, 3 + columns))
    stored = source.with_suffix(".h5")
    options = ["--coords", "1,2", "--values", ",".join(map(str, values)), "--max-error", bound, "--force"]
    transform = partial(samplet, "transform", source, *options, "--output", stored)
    seconds = best_times({"usual": partial(transform, "--without-data"), "compact": partial(transform, "--compact")}, 5)
    with h5py.File(stored) as file:
        value_bytes = sum(dataset.id.get_storage_size() for dataset in file["rounded"].values())
    return {
        "file": stored.stat().st_size,
        "gzip": len(gzip.compress(source.read_bytes())),
        "values": value_bytes,
        "SZ3": sz3_bytes(read_data(source, [1, 2], values), bound) if find_spec("pysz") else np.nan,
        "time": seconds["compact"] / seconds["usual"],
    }


def main() -> None:
    with TemporaryDirectory() as scratch:
        rough, smooth = Path(scratch, "rough.csv"), Path(scratch, "smooth.csv")
        rough_field(rough)
        smooth_fields(smooth)
        cases = [one_case(rough, 1, 1.0), one_case(smooth, 16, 1e-4)]
    found = {key: np.array([case[key] for case in cases]) for key in cases[0]}
    heading("`--compact`", ["a rough field, E = 1", "16 smooth fields, E = 1e-4"])
    row("the file, bytes", found["file"], ",.0f")
    row("**the file over gzip of the CSV**", found["file"] / found["gzip"], ".2f", most=(0.6, 0.15))
    row("the values, bytes", found["values"], ",.0f")
    if find_spec("pysz"):
        row("**the values over SZ3's**", found["values"] / found["SZ3"], ".2f", most=(1.2, 0.5))
    row("**the command's time over that without the flag**", found["time"], ".2f", most=1.5)
