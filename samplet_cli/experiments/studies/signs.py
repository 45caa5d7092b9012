"""The same points twice: with positive diagonals in every R, and with the signs of Householder's QR."""

from ...construction import filters
from ...figures.panels import Curve, Guide, Panel, slope_note
from ...sampling import leaves
from ...sampling.convergence import fitted_rate, projection_errors
from ...sampling.moments import Moments
from .. import streaming
from ..config import Config
from ..cost import BASE_MEMORY, Cost, tree_bytes, tree_seconds
from ..results import Result
from ..store import Store
from . import Piece, Row, Study


class Signs(Study):
    required, optional, column = ("level", "samples", "reference"), ("sampler",), "householder_error"

    def cost(self, config: Config, threads: int) -> Cost:
        points, trees = sum(config.all_sizes), 2 * len(config.all_sizes)
        memory = BASE_MEMORY + min(threads, trees) * (8 * tree_bytes(config) + streaming.buffer_bytes(config))
        seconds = points * streaming.point_seconds(config) + trees * tree_seconds(config)
        return Cost(points, memory, trees * tree_bytes(config), 1 + seconds / min(threads, 2))

    def check(self, config: Config) -> None:
        streaming.check(config)

    def tasks(self, config: Config) -> dict[str, int]:
        return {f"runs/0/{size}": size for size in config.all_sizes}

    def measure(self, config: Config, size: int) -> Piece:
        layout, stream = Moments(config.indices, config.level), config.stream()
        moments = stream.moments(layout, 0, size)
        try:
            positive = leaves.from_moments(layout, moments, stream, size)
        except leaves.Undetermined as reason:
            return {"left_out": reason.as_array()}
        signed = leaves.with_householder_signs(positive, layout, moments[:, 0], stream, size)
        return {
            "positive_filters": filters.dyadic_filters(positive, config.indices, config.level),
            "householder_filters": filters.dyadic_filters(signed, config.indices, config.level, positive=False),
        }

    def tabulate(self, config: Config, store: Store) -> tuple[list[Row], list[str]]:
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

    def panels(self, result: Result) -> list[Panel]:
        """Slopes are fitted up to a seventh of the largest trial, short of where the reference bends the curves."""
        table, curves = result.table, []
        early = table[table["n"] <= table["n"].max() / 7]
        names = {"positive_error": "positive diagonals", "householder_error": "Householder's signs"}
        for number, (column, name) in enumerate(names.items()):
            curves.append(
                Curve(table["n"], table[column], name + slope_note(fitted_rate(early["n"], early[column])), number)
            )
        span = (early["n"][0], early["n"][-1], "range of the fit") if len(early) > 1 else None
        guides = [Guide(table["n"], table["positive_error"], -1)]
        return [Panel(result.title, "points, $N$", "average projection error", curves, guides, span=span)]
