"""The paper's Table 1, with our values beside its own."""

import numpy as np

from ..experiments.result import Result
from ..experiments.storage.record import read_piece
from ..sampling.convergence import mean_and_std

# Giacchi, Multerer and Quizi, Table 1: the reference's size and its (mean) smallest leaf.
PUBLISHED = {
    "d1_mc": (536_873_982, 521_903),
    "d2_mc": (536_877_054, 521_853),
    "d3_mc": (536_876_030, 1_045_541),
    "d1_halton": (536_874_982, 524_291),
    "d2_halton": (536_879_054, 524_291),
    "d3_halton": (536_878_030, 1_048_578),
}


def markdown(ours: dict[str, Result]) -> str:
    lines = [
        "# Table 1: the reference samples",
        "",
        "The paper has J = 10, 5 and 3.",
        "For random points the smallest leaf is the mean over the runs, ± its standard error.",
        "",
        "| points | d | J, ours | N, ours | N, paper | smallest leaf, ours | smallest leaf, paper |",
        "|---|--:|--:|--:|--:|--:|--:|",
    ]
    for name, (size, smallest) in PUBLISHED.items():
        level, our_size, our_smallest = _reference(ours[name]) if name in ours else ("not run",) * 3
        kind = "random" if name.endswith("mc") else "Halton"
        lines.append(f"| {kind} | {name[1]} | {level} | {our_size} | {size:,} | {our_smallest} | {smallest:,} |")
    return "\n".join(lines) + "\n"


def _reference(result: Result) -> tuple[str, str, str]:
    config = result.config
    assert config is not None
    if config.reference is None:
        return str(config.level), "no reference", "no reference"
    pieces = (read_piece(result.path, f"runs/{run}/{config.reference}") for run in range(config.runs))
    mean, std = mean_and_std(np.array([piece["leaf_counts"].min() for piece in pieces]))
    spread = f" ± {std / np.sqrt(config.runs):.0f}" if config.runs > 1 else ""
    return str(config.level), f"{config.reference:,}", f"{mean:,.0f}{spread}"
