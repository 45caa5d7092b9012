"""Discrete orthonormal polynomials converge uniformly, at the rate of the discrepancy."""

import numpy as np
from scipy.linalg import solve_triangular

from ...arrays import Floats
from ...construction import legendre
from ...figures.panels import Curve, Panel, slope_note
from ...sampling import leaves
from ...sampling.convergence import discrepancy, mean_and_std
from ...sampling.samplers import Stream
from ..config import Config
from ..cost import BASE_MEMORY, Cost
from ..results import Result
from ..store import Store
from . import Piece, Row, Study

_GRID_POINTS = 2**14


class Polynomials(Study):
    required, optional, column = ("samples",), ("samplers", "runs"), "star_discrepancy"
    samplers = ("random", "halton")
    max_dimension = 8  # for a sup-norm taken on a grid

    def cost(self, config: Config, threads: int) -> Cost:
        (size, dimension), runs = config.indices.shape, sum(map(config.runs_of, config.samplers))
        pairs = 8e-11 * dimension * (dimension > 1)
        each = [
            5e-3 + 3e-4 * size + 1e-6 * size**2 + n * (6e-8 + 1e-8 * size + 1.5e-9 * size**2 + pairs * n)
            for n in config.sizes
        ]
        memory = BASE_MEMORY + threads * (8 * config.sizes[-1] * (3 * dimension + 3 + size / 2) + 1e6 * size)
        return Cost(runs * sum(config.sizes), memory, 4e3 * runs * len(each), 1 + runs * sum(each) / min(threads, runs))

    def tasks(self, config: Config) -> dict[str, tuple[Stream, int]]:
        return {
            f"{sampler.name}/{run}/{size}": (Stream(sampler, config.dimension, run), size)
            for sampler in config.samplers
            for run in range(config.runs_of(sampler))
            for size in config.sizes
        }

    def measure(self, config: Config, task: tuple[Stream, int]) -> Piece:
        """The largest difference between any discrete orthonormal polynomial and its Legendre limit."""
        (stream, size), indices = task, config.indices
        points, identity = stream.points(0, size), np.eye(len(indices))
        try:
            factor = leaves.from_points(points, indices)
        except leaves.Undetermined as reason:
            return {"left_out": reason.as_array()}
        differences = np.sqrt(size) * solve_triangular(factor, identity) - identity
        error = np.abs(legendre.vandermonde(_grid(stream.dimension), indices) @ differences).max()
        return {"error": np.array(error), "discrepancy": np.array(discrepancy(points))}

    def tabulate(self, config: Config, store: Store) -> tuple[list[Row], list[str]]:
        kind = "star_discrepancy" if config.dimension == 1 else "l2_star_discrepancy"
        counts = {sampler.name: config.runs_of(sampler) for sampler in config.samplers}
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

    def panels(self, result: Result) -> list[Panel]:
        table, rates, curves = result.table, result.rates(), []
        for number, column in enumerate(column for column in result.columns if column.endswith(self.column)):
            sampler = column.removesuffix(f"_{self.column}").removesuffix("_l2")
            error, kind = f"{sampler}_error", "$L^2$-star" if "_l2_" in column else "star"
            name = sampler.capitalize()
            curves += [
                Curve(table["n"], table[error], f"{name}: error{slope_note(rates.get(error))}", number),
                Curve(
                    table["n"],
                    table[column],
                    f"{name}: {kind} discrepancy{slope_note(rates.get(column))}",
                    number,
                    "dotted",
                ),
            ]
        return [Panel(result.title, "points, $N$", "sup-norm error, discrepancy", curves, room=6)]


def _grid(dimension: int) -> Floats:
    """Chebyshev extreme points, corners included: polynomials can't hide a peak between them."""
    side = np.cos(np.linspace(0, np.pi, max(3, round(_GRID_POINTS ** (1 / dimension)))))
    return np.stack(np.meshgrid(*[side] * dimension), axis=-1).reshape(-1, dimension)
