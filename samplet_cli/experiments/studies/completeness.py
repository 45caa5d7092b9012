"""The limit basis is complete: projections converge in L², the faster the smoother the function."""

import numpy as np

from ...arrays import Floats
from ...limit.multiwavelets import MultiwaveletBasis
from ..config import Config
from ..job import Job
from ..results import Piece, Row
from ..store import Store


def smooth(points: Floats) -> Floats:
    return np.sin(1 + np.pi * points.sum(axis=1))


def jump(points: Floats) -> Floats:
    """No dyadic cut ever meets 1/3, and three panels to a cell always do, so its integrals are exact."""
    return np.where(points[:, 0] < 1 / 3, 1.0, 0.0)


def groups(config: Config) -> list[str]:
    return [f"levels/{level}" for level in range(config.level + 1)]


def compute(job: Job) -> None:
    job.fill(_measure, {group: (job.config, level) for level, group in enumerate(groups(job.config))})


def tabulate(config: Config, store: Store) -> tuple[list[Row], list[str]]:
    rows = [{name: value.item() for name, value in sorted(store[group].items())} for group in groups(config)]
    return [{"level": level} | row for level, row in enumerate(rows)], []


def _measure(task: tuple[Config, int]) -> Piece:
    config, level = task
    basis = MultiwaveletBasis(config.dimension, level, index_set=config.indices, measure=config.measure)
    errors = {
        f"{function.__name__}_error": np.array(basis.distance(function, basis.project(function, panels=3), panels=3))
        for function in (smooth, jump)
    }
    return {"functions": np.array(len(basis)), **errors}
