"""Evaluating an approximation at random points, beside release 0.2.0 and beside the package treeweave."""

import math
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from samplet_cli import approximate
from samplet_cli.arrays import Floats

from .checkouts import SECOND_RELEASE, python, release
from .measuring import best_times, heading, row

CASES = [(2, 7, 1e-8), (3, 5, 1e-5)]  # dimension, degree and tolerance
POINTS = 10**6
ROUNDS = 3

TIME_THE_RELEASE = """
import sys, timeit, numpy as np
from samplet_cli import approximate
dimension, degree, tolerance = int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])
bump = lambda x: 1 / (1 + 25 * ((x - 0.4) ** 2).sum(axis=1))
found = approximate(bump, dimension, degree=degree, tolerance=tolerance)
points = np.random.default_rng(0).random((int(sys.argv[4]), dimension))
print(min(timeit.repeat(lambda: found(points), number=1, repeat=2)))
"""


def bump(points: Floats) -> Floats:
    return 1 / (1 + 25 * ((points - 0.4) ** 2).sum(axis=1))


def error_of(values: Floats, points: Floats) -> float:
    return math.sqrt(np.mean((np.ravel(values) - bump(points)) ** 2))


def treeweave_with(error: float, points: Floats) -> object:
    """Its coarsest fit, among tolerances a factor of two apart, whose error is at most ours."""
    import treeweave

    dimension = points.shape[1]
    tolerance = 1024 * error
    while True:
        fit = treeweave.fit(lambda x: float(bump(np.array([x]))[0]), [0] * dimension, [1] * dimension, tolerance)
        if error_of(fit(points), points) <= error:
            return fit
        tolerance /= 2


def one_case(old: Path, dimension: int, degree: int, tolerance: float) -> dict[str, float]:
    points = np.random.default_rng(0).random((POINTS, dimension))
    ours = approximate(bump, dimension, degree=degree, tolerance=tolerance)
    error = error_of(ours(points), points)
    tasks = {"ours": lambda: ours(points)}
    if find_spec("treeweave"):
        theirs = treeweave_with(error, points[:10_000])
        tasks["treeweave"] = lambda: theirs(points)
    seconds: dict[str, float] = {}
    for _ in range(ROUNDS):
        found = best_times(tasks, 5)
        found["release"] = float(python(old, "-c", TIME_THE_RELEASE, dimension, degree, tolerance, POINTS))
        seconds = {name: min(time, seconds.get(name, time)) for name, time in found.items()}
    return {name: 1e9 * time / POINTS for name, time in seconds.items()} | {"error": error}


def main() -> None:
    with TemporaryDirectory() as scratch:
        old = release(Path(scratch), SECOND_RELEASE)
        cases = [one_case(old, *case) for case in CASES]
    found = {key: np.array([case[key] for case in cases]) for key in cases[0]}
    heading("evaluating at 1e6 points", [f"d = {dimension}, degree {degree}" for dimension, degree, _ in CASES])
    row("error", found["error"], ".0e")
    row("ns a point", found["ours"], ".0f")
    row(f"at commit {SECOND_RELEASE}, ns", found["release"], ".0f")
    row("**speed-up**", found["release"] / found["ours"], least=10)
    if "treeweave" in found:
        row("treeweave, ns", found["treeweave"], ".0f")
        row("**our time over treeweave's**", found["ours"] / found["treeweave"], ".2f", most=1)
