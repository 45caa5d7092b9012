"""What the conditioning of a config's leaves means for a run, known before any point is drawn.

With many points, a leaf's Gram matrix tends to the limit's, and so does its condition. Under a steep measure that is
poor whatever N is, so more points are no remedy.
"""

import numpy as np

from ...construction import legendre
from ...construction.measures import Uniform
from ...errors import SampletError
from ...limit import recurrences
from ...sampling import leaves
from ..config.checked import Config
from .streaming import point_seconds

REMEDY = "lower the degree, or widen the measure"


def limit_condition(config: Config) -> float:
    """About the worst condition of a leaf's R in the limit, from that of the polynomials of one variable."""
    if config.measure == Uniform():
        return 1.0
    worst = 1.0
    for axis, degrees in enumerate(config.indices.T):
        degree = int(degrees.max())
        on_cells, _ = recurrences.on_cells(config.measure, axis, 2**config.level, degree + 1)
        nodes, weights = on_cells.gauss()
        worst = max(worst, np.linalg.cond(legendre.univariate(nodes, degree) * np.sqrt(weights)[..., None]).max())
    return float(worst)


def check_conditioning(config: Config) -> None:
    """Refuse a config of which no row could be computed."""
    least_needed = config.reference or config.sizes[0]
    if least_needed > leaves.LONGEST_REPLAY and leaves.needs_a_replay(limit_condition(config), least_needed):
        raise SampletError(
            f"{config.place}: a leaf's moments are too ill-conditioned under this measure, and the slower way ends at "
            f"{leaves.LONGEST_REPLAY:.1e} points; keep the sizes and the reference below that, {REMEDY}"
        )


def replay_seconds(config: Config) -> float:
    """For making the points of every size again, and rotating them into the factors."""
    condition = limit_condition(config)
    sizes = [n for n in config.all_sizes if n <= leaves.LONGEST_REPLAY and leaves.needs_a_replay(condition, n)]
    size = len(config.indices)
    return config.runs * sum(sizes) * (point_seconds(config) + 8e-8 + 2e-8 * size + 1e-9 * size**2)
