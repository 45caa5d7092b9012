"""The limit basis is complete: projections converge in L², the faster the smoother the function."""

import numpy as np

from ...arrays import Array, Floats
from ...construction.index_sets import approximation_order
from ...figures.panels import Curve, Guide, Panel, slope_note
from ...limit.multiwavelets import MultiwaveletBasis
from ..config import Config
from ..cost import BASE_MEMORY, Cost, tree_bytes
from ..results import Result
from ..store import Store
from . import Piece, Row, Study


class Completeness(Study):
    required, optional, column = ("level",), ("measure",), "jump_error"

    def cost(self, config: Config, threads: int) -> Cost:
        size, nodes = len(config.indices), (3 * (int(config.indices.max()) + 5)) ** config.dimension
        memory = 8 * tree_bytes(config) + 24 * nodes * (size + config.dimension)
        return Cost(0, BASE_MEMORY + memory, 1e4, 1 + 4 * config.leaves * nodes * (1e-7 + 2e-8 * size))

    def tasks(self, config: Config) -> dict[str, int]:
        return {f"levels/{level}": level for level in range(config.level + 1)}

    def measure(self, config: Config, level: int) -> Piece:
        basis = MultiwaveletBasis(config.dimension, level, index_set=config.indices, measure=config.measure)
        errors = {
            f"{function.__name__}_error": np.array(
                basis.distance(function, basis.project(function, panels=3), panels=3)
            )
            for function in (smooth, jump)
        }
        return {"functions": np.array(len(basis)), **errors}

    def tabulate(self, config: Config, store: Store) -> tuple[list[Row], list[str]]:
        rows = [{name: value.item() for name, value in sorted(store[group].items())} for group in self.tasks(config)]
        return [{"level": level} | row for level, row in enumerate(rows)], []

    def abscissa(self, table: Array) -> tuple[str, Array]:
        return "2^level", 2.0 ** table["level"]

    def panels(self, result: Result) -> list[Panel]:
        table, rates, sides = result.table, result.rates(), 2.0 ** result.table["level"]
        curves = [
            Curve(sides, table[column], name + slope_note(rates.get(column)), number)
            for number, (column, name) in enumerate({"smooth_error": "smooth function", "jump_error": "jump"}.items())
        ]
        guides = [Guide(sides, table["jump_error"], -0.5, "(2^J)")]
        if result.config:
            guides.append(Guide(sides, table["smooth_error"], -approximation_order(result.config.indices), "(2^J)"))
        ticks = dict(zip(sides, map(str, table["level"]), strict=True))
        return [Panel(result.title, "level, $J$", "$L^2$ error of the projection", curves, guides, ticks=ticks)]


def smooth(points: Floats) -> Floats:
    return np.sin(1 + np.pi * points.sum(axis=1))


def jump(points: Floats) -> Floats:
    """No dyadic cut ever meets 1/3, and three panels to a cell always do, so its integrals are exact."""
    return np.where(points[:, 0] < 1 / 3, 1.0, 0.0)
