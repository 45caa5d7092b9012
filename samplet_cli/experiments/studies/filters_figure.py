"""The figure of a filter experiment: its errors against N, beside what theory predicts."""

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array
from ...errors import SampletError
from ...figures.panels import Curve, Guide, Panel, slope_note
from ...limit import error_law
from ...sampling.convergence import fitted_rate
from ..config.checked import FMCA, Config
from ..storage.record import columns_of
from .fmca import FLIPPED

PREDICTED = "predicted by the central limit theorem"
_PATIENCE = 1  # seconds that a run or a figure waits for the prediction


def panel(table: Array, config: Config | None) -> Panel:
    """Describe the figure. The samplet error equals the scaling error, so one curve serves."""
    exact = f"against the exact limit{slope_note(fitted_rate(table['n'], table['limit_error']))}"
    label = "against the reference" if _has_a_reference(table) else exact
    if FLIPPED in columns_of(table):
        label = "with Householder's signs"
        exact = f"without them, {exact}"
    labels = {"solid": label, "shadow": exact, "law": PREDICTED}
    lines = [line._replace(label=labels[line.look]) for line in curves(table, config, "n", "scaling")]
    lines[0] = lines[0]._replace(about={} if config or _has_a_reference(table) else {"reference": "exact"})
    rate = config.samplers[0].rate if config else None
    has_law = any(line.look == "law" for line in lines)
    guides = [Guide(table["n"], table["scaling_error"], rate)] if rate and not has_law else []
    return Panel("points, $N$", "average projection error", lines, guides, legend="upper right")


def curves(table: Array, config: Config | None, x: str, kind: str) -> list[Curve]:
    """Return one kind of error against the column `x`, then the error against the limit and the prediction."""
    spread = table[f"{kind}_std"] if table["runs"].max() > 1 else None
    lines = [Curve(table[x], table[f"{kind}_error"], spread=spread)]
    if _has_a_reference(table):
        lines.append(Curve(table[x], table["limit_error"], look="shadow"))
    if config and (prediction := predicted(config, table["n"])) is not None:
        lines.append(Curve(table[x], prediction, look="law"))
    return lines


def predicted(config: Config, sizes: ArrayLike) -> Array | None:
    """Predict the mean error at these sizes, or return None where no law applies.

    Flipped signs are no small fluctuation, so the central limit theorem says nothing of FMCA's convention.
    """
    law_applies = config.samplers[0].INDEPENDENT and config.convention != FMCA
    if not law_applies or error_law.seconds(config.indices, config.level, config.measure) >= _PATIENCE:
        return None
    try:
        law = error_law.law_of(config.indices, config.level, config.measure)
    except SampletError:
        return None
    points = np.asarray(sizes, dtype=float)
    holds = points >= law.least_size
    return np.where(holds, law.errors(points, config.reference or np.inf), np.nan) if holds.any() else None


def _has_a_reference(table: Array) -> bool:
    return not np.array_equal(table["scaling_error"], table["limit_error"])
