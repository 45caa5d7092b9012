"""Evaluating an approximation at random points, beside the package treeweave."""

import math
from importlib.util import find_spec

import numpy as np

from samplet_cli import approximate
from samplet_cli.arrays import Floats

from .measuring import best_times, heading, row

CASES = [(2, 7, 1e-8), (3, 5, 1e-5)]  # dimension, degree and tolerance
POINTS = 10**6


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


def one_case(dimension: int, degree: int, tolerance: float) -> dict[str, float]:
    points = np.random.default_rng(0).random((POINTS, dimension))
    ours = approximate(bump, dimension, degree=degree, tolerance=tolerance)
    error = error_of(ours(points), points)
    tasks = {"ours": lambda: ours(points)}
    if find_spec("treeweave"):
        theirs = treeweave_with(error, points[:10_000])
        tasks["treeweave"] = lambda: theirs(points)
    seconds = best_times(tasks, 15)
    return {name: 1e9 * time / POINTS for name, time in seconds.items()} | {"error": error}


def main() -> None:
    cases = [one_case(*case) for case in CASES]
    found = {key: np.array([case[key] for case in cases]) for key in cases[0]}
    heading("evaluating at 1e6 points", [f"d = {dimension}, degree {degree}" for dimension, degree, _ in CASES])
    row("error", found["error"], ".0e")
    row("ns a point", found["ours"], ".0f")
    if "treeweave" in found:
        row("treeweave, ns", found["treeweave"], ".0f")
        row("**our time over treeweave's**", found["ours"] / found["treeweave"], ".2f")
