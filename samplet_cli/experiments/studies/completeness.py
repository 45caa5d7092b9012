"""The limit basis is complete: projections converge in L², the faster the smoother the function."""

import numpy as np

from ...arrays import Array, Floats
from ...construction.index_sets import approximation_order
from ...errors import SampletError
from ...figures.panels import Curve, Guide, Panel, slope_note
from ...limit.limit import TOLERANCE, default_order, limit
from ...limit.multiwavelets import MultiwaveletBasis
from ...limit.quadrature import MAX_NODES
from ..config import Config
from ..cost import BASE_MEMORY, Cost, tree_bytes
from ..results import Result
from ..store import Store
from . import Piece, Row, Study

_PANELS = 3


class Completeness(Study):
    required, optional, column = ("level",), ("measure",), "jump_error"

    def cost(self, config: Config, threads: int) -> Cost:
        nodes = _nodes(config) ** config.dimension
        leaves = sum(2 ** (config.dimension * j) for j in range(config.level + 1))
        memory = 5 * tree_bytes(config) + min(threads, 2) * 8 * nodes * (config.dimension + 6)
        seconds = (
            4 * leaves * (nodes * (1.5e-8 + 1e-8 * config.dimension) + 1e-8 * _nodes(config) * config.indices.max())
        )
        return Cost(0, BASE_MEMORY + memory, 2e4, 1 + seconds)

    def check(self, config: Config) -> None:
        if _nodes(config) ** config.dimension > MAX_NODES:
            raise SampletError(
                f"{config.place}: a leaf's integrals need {_nodes(config)}^{config.dimension} nodes, and the limit is "
                f"{MAX_NODES:,}; lower the dimension or the degree"
            )

    def tasks(self, config: Config) -> dict[str, int]:
        return {f"levels/{level}": level for level in range(config.level + 1)}

    def measure(self, config: Config, level: int) -> Piece:
        basis = MultiwaveletBasis(config.dimension, level, index_set=config.indices, measure=config.measure)
        if basis.quadrature_error > TOLERANCE:
            raise SampletError(f"{config.name}: {limit(config.indices, level, config.measure).complaint}")
        piece = {"functions": np.array(len(basis))}
        for function in (smooth, jump):
            error = basis.distance(function, basis.project(function, panels=_PANELS), panels=_PANELS)
            piece[f"{function.__name__}_error"] = np.array(error if error > basis.quadrature_error else 0.0)
        return piece

    def tabulate(self, config: Config, store: Store) -> tuple[list[Row], list[str]]:
        rows = [
            {"level": level} | {name: value.item() for name, value in sorted(store[group].items())}
            for group, level in self.tasks(config).items()
        ]
        lost = not all(row["smooth_error"] and row["jump_error"] for row in rows)
        return rows, ["an error that rounding could account for is given as 0"] if lost else []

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


def _nodes(config: Config) -> int:
    """Along one side of a leaf."""
    return _PANELS * default_order(config.indices, config.level, config.measure)


def smooth(points: Floats) -> Floats:
    return np.sin(1 + np.pi * points.sum(axis=1))


def jump(points: Floats) -> Floats:
    """No dyadic cut ever meets 1/3, and three panels to a cell always do, so its integrals are exact."""
    return np.where(points[:, 0] < 1 / 3, 1.0, 0.0)
