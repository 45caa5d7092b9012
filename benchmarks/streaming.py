"""Points to moments, on the paper's three trees."""

import numpy as np
from scipy.stats import qmc

from samplet_cli import total_degree
from samplet_cli.experiments.pools import local_pool
from samplet_cli.experiments.streaming import Chunk, chunk_moments
from samplet_cli.sampling.moments import BLOCK
from samplet_cli.sampling.samplers import Stream
from samplet_cli.sampling.samplers.halton import Halton
from samplet_cli.sampling.samplers.random import Random

from .measuring import best_times, heading, row

LEVELS = {1: 10, 2: 5, 3: 3}
CHUNK = 2**24
SLOW_CHUNK = 2**21  # for the slow baselines, which hold all their points


def draw(dimension: int) -> None:
    """NumPy at its fastest: into one block that stays in the cache."""
    generator, block = np.random.default_rng(0), np.empty((BLOCK, dimension))
    for _ in range(CHUNK // BLOCK):
        generator.random(out=block)


def sort_and_qr(dimension: int) -> None:
    side, indices = 2 ** LEVELS[dimension], total_degree(dimension, 2)
    scaled = np.random.default_rng(0).random((SLOW_CHUNK, dimension)) * side
    cells = scaled.astype(np.int64)
    leaves = np.ravel_multi_index(tuple(cells.T), (side,) * dimension)
    for local in np.split((scaled - cells)[np.argsort(leaves)], np.cumsum(np.bincount(leaves))[:-1]):
        values = np.ones((len(local), len(indices)))
        for axis in range(dimension):
            values *= np.vander(local[:, axis], 3, increasing=True)[:, indices[:, axis]]
        np.linalg.qr(values, mode="r")


def stream(sampler: Random | Halton, dimension: int, chunks: int = 1, threads: int = 1) -> None:
    tree = Stream(sampler, dimension), total_degree(dimension, 2), LEVELS[dimension]
    with local_pool(threads) as pool:
        work = (Chunk(*tree, i * CHUNK, (i + 1) * CHUNK) for i in range(chunks))
        sum(moments for _, moments in pool.map(chunk_moments, work))


def draw_on_threads(dimension: int, chunks: int, threads: int) -> None:
    """The control for threads: it shows how much of a second core the machine gives just now."""
    with local_pool(threads) as pool:
        list(pool.map(draw, [dimension] * chunks))


def measure(d: int) -> dict[str, float]:
    """Nanoseconds a point."""
    fast = {"draw": lambda: draw(d), "random": lambda: stream(Random(), d), "halton": lambda: stream(Halton(), d)}
    slow = {"qr": lambda: sort_and_qr(d), "scipy": lambda: qmc.Halton(d, scramble=False).random(SLOW_CHUNK)}
    threaded = {
        "one": lambda: stream(Random(), d, 2, 1),
        "two": lambda: stream(Random(), d, 2, 2),
        "draw on one": lambda: draw_on_threads(d, 2, 1),
        "draw on two": lambda: draw_on_threads(d, 2, 2),
    }
    groups = [(fast, CHUNK, 9), (slow, SLOW_CHUNK, 3), (threaded, 2 * CHUNK, 25)]
    return {name: 1e9 * t / n for tasks, n, repeats in groups for name, t in best_times(tasks, repeats).items()}


def main() -> None:
    measured = [measure(dimension) for dimension in LEVELS]
    ns = {name: np.array([times[name] for times in measured]) for name in measured[0]}
    heading("points to moments")
    row("random points to moments, ns a point", ns["random"])
    row("NumPy drawing the same numbers, ns", ns["draw"])
    row("NumPy sorting and QR, ns", ns["qr"], ".0f")
    row("Halton points to moments, ns", ns["halton"])
    row("SciPy making Halton points, ns", ns["scipy"], ".0f")
    row("**our time over drawing alone**", ns["random"] / ns["draw"], ".2f", most=2.2)
    row("**speed-up over sorting and QR**", ns["qr"] / ns["random"], least=15)
    row("**speed-up over SciPy's Halton**", ns["scipy"] / ns["halton"], least=4)
    row("**two threads over one**", ns["one"] / ns["two"], ".2f", least=1.8)
    row("the same for NumPy's drawing alone", ns["draw on one"] / ns["draw on two"], ".2f")
