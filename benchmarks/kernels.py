"""Kernel matrices at degree 2 on uniform points, at the error that the package fmca reaches."""

from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy.sparse import csr_array, triu
from scipy.spatial.distance import cdist

from samplet_cli import Matern, SampletBasis

from .measuring import best_times, heading, peak_memory, row

# points, length, fmca's eta and threshold, and the tolerance to take without it
CASES = {
    1: (100_000, 0.1, 0.8, 1e-5, 1.3e-4),
    2: (100_000, 0.1, 0.5, 1e-4, 1.3e-4),
    3: (50_000, 0.3, 0.8, 1e-3, 7.1e-4),
}
COLUMNS = 200


def sites(size: int, dimension: int) -> np.ndarray:
    return np.random.default_rng(0).random((size, dimension))


def ours(points: np.ndarray, length: float, tolerance: float) -> tuple[SampletBasis, csr_array]:
    basis = SampletBasis(points)
    return basis, basis.kernel_matrix(Matern(0.5, length), tolerance=tolerance)


def theirs(points: np.ndarray, length: float, eta: float, threshold: float) -> tuple[Any, Any]:
    import FMCA

    tree, kernel = FMCA.SampletTree(points.T, 3), FMCA.CovarianceKernel("EXPONENTIAL", length)
    return tree, FMCA.SampletKernelCompressor(tree, kernel, points.T, eta=eta, thres=threshold).matrix()


def error(points: np.ndarray, length: float, matrix: csr_array, transform: Any) -> float:
    """In the Frobenius norm, on the same exact columns for both."""
    exact = transform(np.exp(-cdist(points, points[:COLUMNS]) / length))
    found = csr_array(transform(np.eye(len(points), COLUMNS)).T) @ matrix
    return float(np.linalg.norm(found.toarray().T - exact) / np.linalg.norm(exact))


def peer(points: np.ndarray, length: float, eta: float, threshold: float) -> dict[str, float]:
    import FMCA

    tree, upper = theirs(points, length, eta, threshold)
    matrix, order = csr_array(upper + triu(upper, 1).T), np.array(tree.indices(), dtype=np.int64)
    reached = error(points, length, matrix, lambda values: FMCA.sampletTransform(tree, values[order]))
    return {"their error": reached, "their entries": matrix.nnz / len(points)}


def timings(dimension: int) -> dict[str, float]:
    size, length, eta, threshold, tolerance = CASES[dimension]
    points, found, tasks = sites(size, dimension), {}, {}
    if find_spec("FMCA"):
        found, tasks["theirs"] = peer(points, length, eta, threshold), lambda: theirs(points, length, eta, threshold)
        tolerance = found["their error"]
    basis, matrix = ours(points, length, tolerance)
    found |= {"error": error(points, length, matrix, basis.transform), "entries": matrix.nnz / size}
    code = "from benchmarks.kernels import *; ours(sites({}, {}), {}, {})"
    large, small = (peak_memory("-c", code.format(n, dimension, length, tolerance))[0] for n in (size, 100))
    found["matrix"] = sum(array.nbytes for array in (matrix.data, matrix.indices, matrix.indptr))
    found["extra"] = large - small - found["matrix"]
    return found | best_times(tasks | {"ours": lambda: ours(points, length, tolerance)}, 3)


def main() -> None:
    by_case = [timings(dimension) for dimension in CASES]
    found = {name: np.array([case[name] for case in by_case]) for name in by_case[0]}
    heading("kernel matrix", ["1e5, d = 1", "1e5, d = 2", "5e4, d = 3"])
    row("tree and matrix, s", found["ours"])
    row("entries a row", found["entries"])
    row("error", found["error"], ".1e")
    if "theirs" in found:
        row("fmca: tree and matrix, s", found["theirs"])
        row("fmca: entries a row", found["their entries"])
        row("fmca: error, and our tolerance", found["their error"], ".1e")
        row("**speed-up**", found["theirs"] / found["ours"], least=2)
        row("**entries over fmca's**", found["entries"] / found["their entries"], ".2f", most=1.1)
    row("the matrix, MB", found["matrix"] / 1e6, ".0f")
    row("**further peak memory over that**", found["extra"] / found["matrix"], most=2)
    small, large = sites(10**5, 2), sites(10**6, 2)
    seconds = best_times({"small": lambda: ours(small, 0.1, 1.3e-4), "large": lambda: ours(large, 0.1, 1.3e-4)}, 2)
    print(
        f"\nIn d = 2, 1e6 points take {seconds['large'] / seconds['small']:.1f} times as long as 1e5; the target is 15."
    )
