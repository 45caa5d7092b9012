"""SampletBasis at degree 2 on uniform points, beside the package fmca where that is installed."""

from importlib.util import find_spec

import numpy as np

from samplet_cli import SampletBasis

from .measuring import best_times, heading, peak_memory, row

SIZE = 10**6


def sample(size: int, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    generator = np.random.default_rng(0)
    return generator.random((size, dimension)), generator.random(size)


def timings(dimension: int) -> dict[str, float]:
    (points, values), (more_points, more_values) = sample(SIZE, dimension), sample(10 * SIZE, dimension)
    basis, trees = SampletBasis(points), []
    columns = sample(SIZE, 16)[0]
    transforms = {"transform": lambda: basis.transform(values), "columns": lambda: basis.transform(columns)}
    whole = {
        "build": lambda: SampletBasis(points),
        "small": lambda: SampletBasis(points).transform(values),
        "large": lambda: SampletBasis(more_points).transform(more_values),
    }
    seconds = best_times(whole, 3)
    if find_spec("FMCA"):
        import FMCA

        seconds |= best_times({"their build": lambda: trees.append(FMCA.SampletTree(points.T, 3))}, 1)
        order = np.array(trees[0].indices(), dtype=np.int64)
        transforms["their transform"] = lambda: FMCA.sampletTransform(trees[0], values[order][:, None])
    return seconds | best_times(transforms, 15)


def bytes_a_point(dimension: int) -> float:
    """The growth of a process's peak memory, points and values included."""
    code = "from benchmarks.scattered import *; points, values = sample({}, {}); SampletBasis(points).transform(values)"
    large, small = (peak_memory("-c", code.format(size, dimension))[0] for size in (SIZE, 100))
    return (large - small) / SIZE


def main() -> None:
    by_case = [timings(dimension) for dimension in (1, 2, 3)]
    seconds = {name: np.array([times[name] for times in by_case]) for name in by_case[0]}
    heading("1e6 scattered points")
    row("build, s", seconds["build"], ".2f")
    row("transform, ms", 1e3 * seconds["transform"], ".0f")
    row("**16 columns over one**", seconds["columns"] / seconds["transform"], most=12)
    if "their build" in seconds:
        row("fmca's build, s", seconds["their build"])
        row("fmca's transform with reordering, ms", 1e3 * seconds["their transform"], ".0f")
        row("**speed-up of the build**", seconds["their build"] / seconds["build"], ".0f", least=20)
        row("**speed-up of the transform**", seconds["their transform"] / seconds["transform"], ".2f", least=1.5)
    row("**peak bytes a point**", [bytes_a_point(dimension) for dimension in (1, 2, 3)], ".0f", most=400)
    row("**1e7 points over 1e6, build and transform**", seconds["large"] / seconds["small"], most=14)
    if "their build" not in seconds:
        print("\nfmca is not installed; `pip install fmca` in this environment adds the comparison.")
