"""The paper's experiment: the filters of growing samples against a reference and against the limit."""

from collections import Counter

import numpy as np

from ...construction import filters
from ...errors import SampletError
from ...limit.limit import TOLERANCE, limit
from ...sampling import leaves
from ...sampling.convergence import mean_and_std, projection_errors
from ...sampling.moments import Moments
from ..config import Config
from ..job import Job
from ..results import Piece, Row
from ..store import Store
from ..streaming import prefix_moments


def groups(config: Config) -> list[str]:
    return ["limit", *(f"runs/{run}/{size}" for run in range(config.runs) for size in config.all_sizes)]


def compute(job: Job) -> None:
    config, store = job.config, job.store
    if "limit" not in store:
        exact = limit(config.indices, config.level, config.measure)
        if exact.error > TOLERANCE:
            raise SampletError(f"{config.name}: {exact.complaint}")
        store["limit"] = {"filters": exact.filters}
    layout, target = Moments(config.indices, config.level), store["limit"]["filters"]
    missing = {run: [n for n in config.all_sizes if f"runs/{run}/{n}" not in store] for run in range(config.runs)}
    for stream, size, moments in prefix_moments(job, {run: sizes for run, sizes in missing.items() if sizes}):
        piece: Piece = {"leaf_counts": moments[:, 0].astype(np.int64)}
        try:
            factors = leaves.from_moments(layout, moments, stream, size)
            piece["filters"] = filters.align(filters.dyadic_filters(factors, config.indices, config.level), target)
        except leaves.Undetermined as reason:
            piece["left_out"] = reason.as_array()
        store[f"runs/{stream.run}/{size}"] = piece


def tabulate(config: Config, store: Store) -> tuple[list[Row], list[str]]:
    exact = store["limit"]
    measured: dict[int, list[tuple[float, ...]]] = {size: [] for size in config.sizes}
    left_out: Counter[tuple[int, str]] = Counter()
    for run in range(config.runs):
        reference = store[f"runs/{run}/{config.reference}"] if config.reference else exact
        for size in config.sizes:
            trial = store[f"runs/{run}/{size}"]
            if "filters" not in trial:
                left_out[size, trial["left_out"].item().decode()] += 1
            elif "filters" not in reference:
                left_out[size, f"in the reference, {reference['left_out'].item().decode()}"] += 1
            else:
                errors = projection_errors(trial["filters"], reference["filters"])
                limit_errors = projection_errors(trial["filters"], exact["filters"]) if config.reference else errors
                measured[size].append((trial["leaf_counts"].min(), *errors, limit_errors[0]))
    rows = []
    for size, runs in measured.items():
        if runs:
            smallest, *columns = np.array(runs).T
            row: Row = {"n": size, "runs": len(runs), "min_leaf": float(smallest.mean())}
            for name, values in zip(("scaling", "samplet", "limit"), columns, strict=True):
                row[f"{name}_error"], row[f"{name}_std"] = mean_and_std(values)
            rows.append(row)
    notes = [
        f"N = {size} is left out in {count} of {config.runs} runs: {reason}"
        for (size, reason), count in sorted(left_out.items())
    ]
    return rows, notes
