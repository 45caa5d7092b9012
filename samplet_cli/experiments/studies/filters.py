"""The paper's experiment: the filters of growing samples against a reference and against the limit."""

from collections import Counter
from contextlib import suppress
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, Floats, Ints
from ...construction import filters
from ...errors import SampletError
from ...figures.panels import Curve, Guide, Panel, slope_note
from ...limit import error_law
from ...limit.limit import TOLERANCE, limit
from ...sampling import leaves
from ...sampling.convergence import mean_and_std, projection_errors
from ...sampling.moments import Moments
from ...sampling.samplers import Stream
from .. import streaming
from ..config import Config
from ..cost import BASE_MEMORY, Cost, tree_bytes, tree_seconds
from ..job import Job
from ..results import Result
from ..store import Store
from . import Piece, Row, Study

PREDICTED = "predicted, with nothing fitted"


class Filters(Study):
    required, optional = ("level", "samples"), ("sampler", "measure", "runs", "reference", "chunk_size")
    column = "limit_error"

    def cost(self, config: Config, threads: int) -> Cost:
        points, trees = config.runs * config.all_sizes[-1], config.runs * len(config.all_sizes) + 1
        memory = (
            BASE_MEMORY + 4 * tree_bytes(config) + threads * (6 * tree_bytes(config) + streaming.buffer_bytes(config))
        )
        seconds = (points * streaming.point_seconds(config) + trees * tree_seconds(config)) / threads
        return Cost(points, memory, trees * (tree_bytes(config) + 8 * config.leaves + 8e3), 1 + seconds)

    def check(self, config: Config) -> None:
        streaming.check(config)

    def tasks(self, config: Config) -> dict[str, None]:
        trees = (f"runs/{run}/{size}" for run in range(config.runs) for size in config.all_sizes)
        return dict.fromkeys(["limit", *trees])

    def compute(self, job: Job) -> None:
        config, store = job.config, job.store
        if "limit" not in store:
            exact = limit(config.indices, config.level, config.measure)
            if exact.error > TOLERANCE:
                raise SampletError(f"{config.name}: {exact.complaint}")
            store["limit"] = {"filters": exact.filters}
        _compile(config)
        missing = {run: [n for n in config.all_sizes if f"runs/{run}/{n}" not in store] for run in range(config.runs)}
        wanted = {run: sizes for run, sizes in missing.items() if sizes}
        streaming.fill(job, wanted, partial(_tree, config.indices, store["limit"]["filters"]))

    def tabulate(self, config: Config, store: Store) -> tuple[list[Row], list[str]]:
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

    def predicted(self, config: Config, sizes: ArrayLike) -> Array | None:
        if config.samplers[0].INDEPENDENT and error_law.seconds(config.indices, config.level, config.measure) < 1:
            with suppress(SampletError):
                return error_law.predicted_error(
                    sizes,
                    config.dimension,
                    config.level,
                    index_set=config.indices,
                    measure=config.measure,
                    reference=config.reference,
                )
        return None

    def panels(self, result: Result) -> list[Panel]:
        """The samplet error equals the scaling error, so one curve serves."""
        table, exact = result.table, f"against the exact limit{slope_note(result.rates().get('limit_error'))}"
        label = exact if np.array_equal(table["scaling_error"], table["limit_error"]) else "against the reference"
        found = curves(result, "n", "scaling", 0, label, exact, PREDICTED)
        rate = result.config.samplers[0].rate if result.config and result.predicted is None else None
        guides = [Guide(table["n"], table["scaling_error"], rate)] if rate else []
        return [Panel(result.title, "points, $N$", "average projection error", found, guides, "upper right")]


def _compile(config: Config) -> None:
    """On the pool's threads, compiling would keep them from another experiment's points."""
    config.stream().moments(Moments(config.indices, config.level), 0, 1)
    filters.dyadic_filters(np.ones((2, 1, 1)), np.zeros((1, 1), np.int64), 1)


def _tree(indices: Ints, target: Floats, stream: Stream, size: int, moments: Floats) -> Piece:
    piece: Piece = {"leaf_counts": moments[:, 0].astype(np.int64)}
    try:
        factors = leaves.from_moments(Moments(indices, stream.level), moments, stream, size)
    except leaves.Undetermined as reason:
        return piece | {"left_out": reason.as_array()}
    return piece | {"filters": filters.align(filters.dyadic_filters(factors, indices, stream.level), target)}


def curves(
    result: Result,
    x: str,
    kind: str,
    series: int,
    label: str,
    limit_label: str | None = None,
    law_label: str | None = None,
) -> list[Curve]:
    """One kind of error against the column `x`, with the error against the limit and the prediction."""
    table = result.table
    spread = table[f"{kind}_std"] if table["runs"].max() > 1 else None
    found = [Curve(table[x], table[f"{kind}_error"], label, series, spread=spread)]
    if (table["scaling_error"] != table["limit_error"]).any():
        found.append(Curve(table[x], table["limit_error"], limit_label, series, "shadow"))
    if result.predicted is not None:
        found.append(Curve(table[x], result.predicted, law_label, series, "law"))
    return found
