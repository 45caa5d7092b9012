"""The paper's Table 1, with our values beside its own."""

import math
from typing import NamedTuple

import numpy as np

from ..experiments.result import Result
from ..experiments.storage.record import read_piece
from ..sampling.convergence import mean_and_std
from .paper import EXPERIMENTS, PUBLISHED, Experiment

_HEADER = ["points", "d", "J, ours", "N, ours", "N, paper", "smallest leaf, ours", "smallest leaf, paper"]
CAPTION = "For random points the smallest leaf is the mean over the runs, ± its standard error."


class SmallestLeaf(NamedTuple):
    """Of the reference, over the runs."""

    mean: float
    standard_error: float
    runs: int

    @classmethod
    def of(cls, result: Result) -> "SmallestLeaf":
        assert result.config
        groups = (f"runs/{run}/{result.config.reference}" for run in range(result.config.runs))
        counts = np.array([read_piece(result.path, group)["leaf_counts"].min() for group in groups])
        mean, deviation = mean_and_std(counts)
        return cls(mean, deviation / math.sqrt(len(counts)), len(counts))

    def __str__(self) -> str:
        return f"{self.mean:,.0f}" + (f" ± {self.standard_error:.0f}" if self.runs > 1 else "")


def rows(results: dict[Experiment, Result]) -> list[list[str]]:
    """No rows at all unless one of the six has its HDF5 file."""
    ours = {result.name: _our_cells(result) for result in results.values() if result.config}
    if not ours.keys() & PUBLISHED.keys():
        return []
    table = []
    for name, (size, smallest) in PUBLISHED.items():
        experiment = EXPERIMENTS[name]
        level, our_size, our_smallest = ours.get(name, ["not run"] * 3)
        row = [
            experiment.points,
            str(experiment.dimension),
            level,
            our_size,
            f"{size:,}",
            our_smallest,
            f"{smallest:,}",
        ]
        table.append(row)
    return table


def markdown(table: list[list[str]]) -> str:
    return f"# Table 1: the reference samples\n\nThe paper has J = 10, 5 and 3.\n{CAPTION}\n\n{markdown_body(table)}\n"


def markdown_body(table: list[list[str]]) -> str:
    header, *body = (f"| {' | '.join(row)} |" for row in (_HEADER, *table))
    return "\n".join([header, "|---|" + "--:|" * (len(_HEADER) - 1), *body])


def latex(table: list[list[str]]) -> str:
    """A float that needs no package."""
    header = ["points", "$d$", "$J$", "$N$, ours", "$N$, paper", "smallest leaf, ours", "smallest leaf, paper"]
    body = [" & ".join(row).replace(",", r"\,") + r" \\" for row in table]
    lines = [
        r"\begin{table}",
        r"\centering",
        r"\small",
        r"\begin{tabular}{lrrrrrr}",
        " & ".join(header) + r" \\",
        r"\hline",
        *body,
        r"\end{tabular}",
        rf"\caption{{The reference samples, beside Table~1 of arXiv:2604.02150. {CAPTION}}}",
        r"\end{table}",
    ]
    return "\n".join(lines).replace("±", r"$\pm$") + "\n"


def _our_cells(result: Result) -> list[str]:
    assert result.config
    level = str(result.config.level)
    if result.config.reference is None:
        return [level, "no reference", "no reference"]
    return [level, f"{result.config.reference:,}", str(SmallestLeaf.of(result))]
