"""Peak memory of `approximate` in five and six dimensions, beside the release that kept no witnesses."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from .checkouts import HERE, SECOND_RELEASE, release
from .measuring import heading, peak_memory, row

TOLERANCES = {5: 1e-3, 6: 5e-3}  # by dimension; each takes some hundred cells

APPROXIMATE_A_GAUSSIAN = """
import sys
sys.path.insert(0, sys.argv[1])
import numpy as np
from samplet_cli import approximate
gaussian = lambda x: np.exp(-4 * ((x - 0.5) ** 2).sum(axis=1))
approximate(gaussian, int(sys.argv[2]), degree=3, tolerance=float(sys.argv[3]))
"""


def megabytes(checkout: Path, dimension: int) -> float:
    peak, _ = peak_memory("-c", APPROXIMATE_A_GAUSSIAN, str(checkout), str(dimension), str(TOLERANCES[dimension]))
    return peak / 1e6


def main() -> None:
    megabytes(HERE, 5)  # compiling takes memory too, once
    new = np.array([megabytes(HERE, dimension) for dimension in TOLERANCES])
    with TemporaryDirectory() as scratch:
        checkout = release(Path(scratch), SECOND_RELEASE)
        old = np.array([megabytes(checkout, dimension) for dimension in TOLERANCES])
    heading("peak memory of `approximate`", [f"d = {dimension}" for dimension in TOLERANCES])
    row(f"at commit {SECOND_RELEASE}, MB", old, ".0f")
    row("today, MB", new, ".0f")
    row("**their ratio**", new / old, ".2f", most=2)
