"""Discrete orthonormal polynomials converge uniformly, at the rate of the discrepancy."""

import numpy as np
from scipy.linalg import solve_triangular

from ...arrays import Floats, Ints
from ...construction import filters, legendre
from ...sampling import leaves
from ...sampling.convergence import discrepancy, mean_and_std
from ...sampling.streams import Stream
from ..config import Config, sampler_name
from ..job import Job
from ..results import Piece, Row
from ..store import Store

_GRID_POINTS = 2**14


def groups(config: Config) -> list[str]:
    return list(_tasks(config))


def compute(job: Job) -> None:
    job.fill(_measure, _tasks(job.config))


def tabulate(config: Config, store: Store) -> tuple[list[Row], list[str]]:
    kind = "star_discrepancy" if config.dimension == 1 else "l2_star_discrepancy"
    counts = {sampler_name(sampler): config.runs_of(sampler) for sampler in config.samplers}
    rows, notes = [], []
    for size in config.sizes:
        pieces = {name: [store[f"{name}/{run}/{size}"] for run in range(count)] for name, count in counts.items()}
        if failed := [piece for runs in pieces.values() for piece in runs if "left_out" in piece]:
            notes.append(f"N = {size} is left out: {failed[0]['left_out'].item().decode()}")
            continue
        row: Row = {"n": size}
        for name, runs in pieces.items():
            row[f"{name}_error"], row[f"{name}_std"] = mean_and_std(np.array([piece["error"] for piece in runs]))
            row[f"{name}_{kind}"] = float(np.mean([piece["discrepancy"] for piece in runs]))
        rows.append(row)
    return rows, notes


def _tasks(config: Config) -> dict[str, tuple[Stream, Ints, int]]:
    return {
        f"{sampler_name(sampler)}/{run}/{size}": (Stream(sampler, config.dimension, run), config.indices, size)
        for sampler in config.samplers
        for run in range(config.runs_of(sampler))
        for size in config.sizes
    }


def _measure(task: tuple[Stream, Ints, int]) -> Piece:
    """The largest difference between any discrete orthonormal polynomial and its Legendre limit."""
    stream, indices, size = task
    points, identity = stream.points(0, size), np.eye(len(indices))
    try:
        factor = filters.with_positive_diagonal(leaves.from_points(points, indices, 0)[0])
    except leaves.Undetermined as reason:
        return {"left_out": reason.as_array()}
    differences = np.sqrt(size) * solve_triangular(factor, identity) - identity
    error = np.abs(legendre.vandermonde(_grid(stream.dimension), indices) @ differences).max()
    return {"error": np.array(error), "discrepancy": np.array(discrepancy(points))}


def _grid(dimension: int) -> Floats:
    """Chebyshev extreme points, corners included: polynomials can't hide a peak between them."""
    side = np.cos(np.linspace(0, np.pi, max(3, round(_GRID_POINTS ** (1 / dimension)))))
    return np.stack(np.meshgrid(*[side] * dimension), axis=-1).reshape(-1, dimension)
