"""The same points twice: with positive diagonals in every R, and with the signs of Householder's QR."""

from ...construction import filters
from ...figures.panels import Curve, Guide, Panel, slope_note
from ...sampling import householder_signs, leaves
from ...sampling.convergence import fitted_rate, projection_errors
from ...sampling.moments import Moments
from ..config.checked import Config
from ..storage.record import Piece, Record, Row
from ..storage.unfinished import Store
from . import Study, streaming, why_left_out
from .cost import BASE_MEMORY, BASE_SECONDS, Cost, tree_bytes, tree_seconds


class Signs(Study):
    required = ("level", "samples", "reference")
    optional = ("sampler",)
    column = "householder_error"

    def cost(self, config: Config, threads: int) -> Cost:
        points = sum(config.all_sizes)
        trees = 2 * len(config.all_sizes)
        bytes_a_thread = 8 * tree_bytes(config) + streaming.buffer_bytes(config)
        seconds = points * streaming.point_seconds(config) + trees * tree_seconds(config)
        return Cost(
            points=points,
            memory=BASE_MEMORY + min(threads, trees) * bytes_a_thread,
            disk=trees * tree_bytes(config),
            seconds=BASE_SECONDS + seconds / min(threads, 2),  # the reference is about half of the work
        )

    def check(self, config: Config) -> None:
        streaming.check(config)

    def tasks(self, config: Config) -> dict[str, int]:
        return {f"runs/0/{size}": size for size in config.all_sizes}

    def measure(self, config: Config, size: int) -> Piece:
        layout = Moments(config.indices, config.level)
        stream = config.stream()
        moments = stream.moments(layout, 0, size)
        try:
            factors = leaves.from_moments(layout, moments, stream, size)
        except leaves.Undetermined as reason:
            return {"left_out": reason.as_array()}
        positive = filters.dyadic_filters(factors, config.indices, config.level)
        top = householder_signs.top_rows(factors, config.indices, stream, size)
        signs = householder_signs.leaf_signs(top, is_square=moments[:, 0] == len(config.indices))
        return {
            "positive_filters": positive,
            "householder_filters": householder_signs.signed_filters(positive, householder_signs.frames_of(signs)),
        }

    def tabulate(self, config: Config, store: Store) -> tuple[list[Row], list[str]]:
        reference = store[f"runs/0/{config.reference}"]
        rows = []
        notes = []
        for size in config.sizes:
            trial = store[f"runs/0/{size}"]
            if reason := why_left_out(trial) or why_left_out(reference):
                notes.append(f"N = {size} is left out: {reason}")
                continue
            row: Row = {"n": size}
            for signs in ("positive", "householder"):
                row[f"{signs}_error"] = projection_errors(trial[f"{signs}_filters"], reference[f"{signs}_filters"])[0]
            rows.append(row)
        return rows, notes

    def panels(self, result: Record) -> list[Panel]:
        """Slopes are fitted up to a seventh of the largest trial, short of where the reference bends the curves."""
        table = result.table
        early = table[table["n"] <= table["n"].max() / 7]
        names = {"positive_error": "positive diagonals", "householder_error": "Householder's signs"}
        curves = []
        for series, (column, name) in enumerate(names.items()):
            label = name + slope_note(fitted_rate(early["n"], early[column]))
            curves.append(Curve(table["n"], table[column], label, series))
        span = (early["n"][0], early["n"][-1], "range of the fit") if len(early) > 1 else None
        guides = [Guide(table["n"], table["positive_error"], -1)]
        return [Panel(result.title, "points, $N$", "average projection error", curves, guides, span=span)]
