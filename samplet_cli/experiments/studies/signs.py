"""The same points twice: with positive diagonals in every R, and with the signs of Householder's QR."""

from ...construction import filters
from ...figures.panels import Curve, Guide, Panel, slope_note
from ...sampling import leaves
from ...sampling.convergence import fitted_rate, projection_errors
from ..config import Config
from ..cost import BASE_MEMORY, Cost, tree_bytes
from ..results import Result
from ..store import Store
from . import Piece, Row, Study


class Signs(Study):
    required, optional, column = ("level", "samples", "reference"), ("sampler",), "householder_error"

    def cost(self, config: Config, threads: int) -> Cost:
        size, runs = len(config.indices), sum(map(config.runs_of, config.samplers))
        sample = 8 * config.all_sizes[-1] * (5 * config.dimension + 2 + 4 * size / config.leaves)
        seconds = runs * sum(n * (2e-7 + 3e-8 * size) for n in config.all_sizes)
        memory = BASE_MEMORY + min(threads, 2) * sample + 8 * tree_bytes(config)
        disk = 2 * runs * len(config.all_sizes) * (tree_bytes(config) + 2e3)
        return Cost(runs * sum(config.all_sizes), memory, disk, 1 + seconds)

    def tasks(self, config: Config) -> dict[str, int]:
        return {f"runs/0/{size}": size for size in config.all_sizes}

    def measure(self, config: Config, size: int) -> Piece:
        """Householder's signs depend on the points and their order, which moments forget: so this QR is direct."""
        try:
            factors = leaves.from_points(config.stream().points(0, size), config.indices, config.level)
        except leaves.Undetermined as reason:
            return {"left_out": reason.as_array()}
        return {
            f"{signs}_filters": filters.dyadic_filters(
                factors, config.indices, config.level, positive=signs == "positive"
            )
            for signs in ("positive", "householder")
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
