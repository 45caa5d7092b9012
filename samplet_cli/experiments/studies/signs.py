"""The same points twice: with positive diagonals in every R, and with the signs of Householder's QR."""

from ...construction import filters
from ...sampling import leaves
from ...sampling.convergence import projection_errors
from ..config import Config
from ..job import Job
from ..results import Piece, Row
from ..store import Store


def groups(config: Config) -> list[str]:
    return [f"runs/0/{size}" for size in config.all_sizes]


def compute(job: Job) -> None:
    job.fill(_measure, {f"runs/0/{size}": (job.config, size) for size in job.config.all_sizes})


def tabulate(config: Config, store: Store) -> tuple[list[Row], list[str]]:
    reference, rows, notes = store[f"runs/0/{config.reference}"], [], []
    for size in config.sizes:
        trial = store[f"runs/0/{size}"]
        if reason := (reference | trial).get("left_out"):
            notes.append(f"N = {size} is left out: {reason.item().decode()}")
            continue
        row: Row = {"n": size}
        for signs in ("positive", "householder"):
            row[f"{signs}_error"] = projection_errors(trial[f"{signs}_filters"], reference[f"{signs}_filters"])[0]
        rows.append(row)
    return rows, notes


def _measure(task: tuple[Config, int]) -> Piece:
    """Householder's signs depend on the points and their order, which moments forget: so this QR is direct."""
    config, size = task
    try:
        factors = leaves.from_points(config.stream().points(0, size), config.indices, config.level)
    except leaves.Undetermined as reason:
        return {"left_out": reason.as_array()}
    return {
        f"{signs}_filters": filters.dyadic_filters(factors, config.indices, config.level, positive=signs == "positive")
        for signs in ("positive", "householder")
    }
