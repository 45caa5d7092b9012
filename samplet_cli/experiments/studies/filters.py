"""The paper's experiment: the filters of growing samples against a reference and against the limit."""

from collections import Counter
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, Floats, Ints
from ...construction import filters
from ...errors import SampletError
from ...figures.panels import Curve, Guide, Panel, slope_note
from ...limit import error_law
from ...limit.limit import TOLERANCE, limit
from ...sampling import householder_signs, leaves
from ...sampling.convergence import mean_and_std, projection_errors
from ...sampling.moments import Moments
from ...sampling.samplers import Stream
from ..config.checked import FMCA, Config
from ..storage.record import Piece, Record, Row
from ..storage.unfinished import Store
from . import Study, fmca, streaming, why_left_out
from .conditioning import check_conditioning, replay_seconds
from .cost import BASE_MEMORY, BASE_SECONDS, DOUBLE, Cost, tree_bytes, tree_seconds
from .job import Job

PREDICTED = "predicted, with nothing fitted"
FLIPPED = "flipped_share"  # the column that only FMCA's convention has
_PATIENCE = 1  # seconds that a run or a figure waits for the prediction


class Filters(Study):
    required = ("level", "samples")
    optional = ("sampler", "measure", "runs", "reference", "chunk_size", "convention")
    column = "limit_error"

    def cost(self, config: Config, threads: int) -> Cost:
        points = config.runs * config.all_sizes[-1]
        trees = config.runs * len(config.all_sizes) + 1
        bytes_a_thread = 6 * tree_bytes(config) + streaming.buffer_bytes(config)
        leaf_counts_and_headers = DOUBLE * config.leaves + 8e3
        seconds = points * streaming.point_seconds(config) + trees * tree_seconds(config)
        return Cost(
            points=points,
            memory=BASE_MEMORY + 4 * tree_bytes(config) + threads * bytes_a_thread,
            disk=trees * (tree_bytes(config) + leaf_counts_and_headers),
            seconds=BASE_SECONDS + (seconds + replay_seconds(config)) / threads,
        )

    def check(self, config: Config) -> None:
        streaming.check(config)
        check_conditioning(config)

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
        streaming.fill(job, wanted, partial(_tree, config.indices, config.convention, store["limit"]["filters"]))

    def tabulate(self, config: Config, store: Store) -> tuple[list[Row], list[str]]:
        exact = store["limit"]
        measured: dict[int, list[Row]] = {size: [] for size in config.sizes}
        left_out: Counter[tuple[int, str]] = Counter()
        for run in range(config.runs):
            reference = store[f"runs/{run}/{config.reference}"] if config.reference else exact
            lacks_signs = config.convention == FMCA and reference is exact
            for size in config.sizes:
                trial = store[f"runs/{run}/{size}"]
                if reason := why_left_out(trial):
                    left_out[size, reason] += 1
                elif reason := why_left_out(reference):
                    left_out[size, f"in the reference, {reason}"] += 1
                else:
                    if lacks_signs:  # only now is it sure that every leaf has its first points
                        reference = fmca.limit_tree(config, run)
                        lacks_signs = False
                    measured[size].append(_compared(trial, reference, exact))
        rows = [_averaged(size, runs) for size, runs in measured.items() if runs]
        notes = [
            f"N = {size} is left out in {count} of {config.runs} runs: {reason}"
            for (size, reason), count in sorted(left_out.items())
        ]
        return rows, notes

    def predicted(self, config: Config, sizes: ArrayLike) -> Array | None:
        """Flipped signs are no small fluctuation, so the central limit theorem says nothing of FMCA's convention."""
        law_applies = config.samplers[0].INDEPENDENT and config.convention != FMCA
        if not law_applies or error_law.seconds(config.indices, config.level, config.measure) >= _PATIENCE:
            return None
        try:
            law = error_law.law_of(config.indices, config.level, config.measure)
        except SampletError:
            return None
        points = np.asarray(sizes, dtype=float)
        holds = points >= law.least_size
        return np.where(holds, law.errors(points, config.reference or np.inf), np.nan) if holds.any() else None

    def panels(self, result: Record) -> list[Panel]:
        """The samplet error equals the scaling error, so one curve serves."""
        table = result.table
        exact = f"against the exact limit{slope_note(self.rates(table).get('limit_error'))}"
        label = "against the reference" if _has_a_reference(table) else exact
        if FLIPPED in result.columns:
            label = "with Householder's signs"
            exact = f"without them, {exact}"
        lines = curves(result, "n", "scaling", 0, label, exact, PREDICTED)
        rate = result.config.samplers[0].rate if result.config else None
        has_law = any(line.look == "law" for line in lines)
        guides = [Guide(table["n"], table["scaling_error"], rate)] if rate and not has_law else []
        return [Panel(result.title, "points, $N$", "average projection error", lines, guides, "upper right")]


def _compared(trial: Piece, reference: Piece, exact: Piece) -> Row:
    """What one run gives at one size."""
    scaling_error, samplet_error = projection_errors(trial["filters"], reference["filters"])
    row = {"min_leaf": trial["leaf_counts"].min(), "scaling_error": scaling_error, "samplet_error": samplet_error}
    if "leaf_signs" in trial:
        return row | {"limit_error": trial["limit_error"].item(), FLIPPED: fmca.flipped_share(trial, reference)}
    limit_error = scaling_error if reference is exact else projection_errors(trial["filters"], exact["filters"])[0]
    return row | {"limit_error": limit_error}


def _averaged(size: int, runs: list[Row]) -> Row:
    """The means over the runs, and beside each error its standard deviation."""
    row: Row = {"n": size, "runs": len(runs)}
    for column in runs[0]:
        row[column], deviation = mean_and_std(np.array([run[column] for run in runs], dtype=float))
        if column.endswith("_error"):
            row[column.replace("_error", "_std")] = deviation
    return row


def _has_a_reference(table: Array) -> bool:
    return not np.array_equal(table["scaling_error"], table["limit_error"])


def _compile(config: Config) -> None:
    """On the pool's threads, compiling would keep them from another experiment's points."""
    config.stream().moments(Moments(config.indices, config.level), 0, 1)
    filters.dyadic_filters(np.ones((2, 1, 1)), np.zeros((1, 1), np.int64), 1)


def _tree(indices: Ints, convention: str, exact: Floats, stream: Stream, size: int, moments: Floats) -> Piece:
    """What is stored of the first `size` points. `exact` are the limit's filters."""
    counts = moments[:, 0].astype(np.int64)
    try:
        factors = leaves.from_moments(Moments(indices, stream.level), moments, stream, size)
    except leaves.Undetermined as reason:
        return {"leaf_counts": counts, "left_out": reason.as_array()}
    positive = filters.dyadic_filters(factors, indices, stream.level)
    if convention != FMCA:
        return {"leaf_counts": counts, "filters": filters.align(positive, exact)}
    signed = fmca.tree(positive, householder_signs.top_rows(factors, indices, stream, size), counts)
    limit_error, _ = projection_errors(positive, exact)
    return {"leaf_counts": counts, **signed, "limit_error": np.array(limit_error)}


def curves(
    result: Record,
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
    lines = [Curve(table[x], table[f"{kind}_error"], label, series, spread=spread)]
    if _has_a_reference(table):
        lines.append(Curve(table[x], table["limit_error"], limit_label, series, "shadow"))
    predicted = Filters().predicted(result.config, table["n"]) if result.config else None
    if predicted is not None:
        lines.append(Curve(table[x], predicted, law_label, series, "law"))
    return lines
