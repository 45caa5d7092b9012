"""The commands `transform` and `inverse` on a large CSV file, beside the first release."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
from pyarrow import csv

from .checkouts import FIRST_RELEASE, HERE, release, samplet
from .measuring import best_times, heading, row


def write(path: Path, rows: int) -> None:
    x, y = np.random.default_rng(0).random((2, rows))
    table = pa.table({"x": x, "y": y, "z": np.sin(9 * x) * np.abs(y - 0.3) ** 0.5})
    with path.open("wb") as file:
        file.write(b"x,y,z\n")
        csv.write_csv(table, file, csv.WriteOptions(include_header=False))


def main() -> None:
    with TemporaryDirectory() as scratch:
        folder, tasks = Path(scratch), {}
        old, options = (
            release(folder, FIRST_RELEASE),
            ["--coords", "x,y", "--values", "z", "--tolerance", "1e-3", "--force"],
        )
        for rows in (10**6, 10**7):
            write(folder / f"{rows}.csv", rows)
        for name, checkout, rows in (("old", old, 10**6), ("new", HERE, 10**6), ("large", HERE, 10**7)):
            source, stored = folder / f"{rows}.csv", folder / f"{name}.h5"
            tasks[name] = partial(samplet, checkout, "transform", source, *options, "--output", stored)
            if rows == 10**6:
                back = ["--force", "--output", folder / "back.csv"]
                tasks[f"{name} inverse"] = partial(samplet, checkout, "inverse", stored, *back)
        seconds = best_times(tasks, 6)
    old_times, new_times = (np.array([seconds[name], seconds[f"{name} inverse"]]) for name in ("old", "new"))
    heading("a CSV file of 1e6 rows", ["transform", "inverse"])
    row(f"at commit {FIRST_RELEASE}, s", old_times)
    row("today, s", new_times)
    row("**speed-up**", old_times / new_times, least=(3, 2))
    print(f"\nTransforming 1e7 rows takes {seconds['large'] / seconds['new']:.1f} times as long; the target is 12.")
