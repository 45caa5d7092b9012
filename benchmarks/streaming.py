"""Points to moments, on the paper's three trees."""

from functools import partial

import numpy as np
from scipy.stats import qmc

from samplet_cli import Beta, TruncatedNormal, Uniform, total_degree
from samplet_cli.construction.measures import Measure
from samplet_cli.construction.step_measure import StepMeasure, default_cells
from samplet_cli.experiments.studies.streaming import Chunk, chunk_moments
from samplet_cli.sampling.moments import BLOCK
from samplet_cli.sampling.samplers import Sampler, Stream
from samplet_cli.sampling.samplers.halton import Halton
from samplet_cli.sampling.samplers.random import Random
from samplet_cli.sampling.samplers.sobol import Sobol
from samplet_cli.system.pools import local_pool

from . import floor
from .measuring import best_times, heading, row

LEVELS = {1: 10, 2: 5, 3: 3}
UNIFORM, BY_LEAF = Uniform(), Random(draw="by_leaf")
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


def stream(sampler: Sampler, dimension: int, measure: Measure = UNIFORM, chunks: int = 1, threads: int = 1) -> None:
    tree = Stream(sampler, dimension, 0, measure, LEVELS[dimension]), total_degree(dimension, 2)
    with local_pool(threads) as pool:
        work = (Chunk(*tree, i * sampler.chunk_size, (i + 1) * sampler.chunk_size) for i in range(chunks))
        sum(moments for _, moments in pool.map(chunk_moments, work))


def draw_on_threads(dimension: int, chunks: int, threads: int) -> None:
    """The control for threads: it shows how much of a second core the machine gives just now."""
    with local_pool(threads) as pool:
        list(pool.map(draw, [dimension] * chunks))


def timings(d: int) -> dict[str, float]:
    """Nanoseconds a point. A sampler does the unit of work that it asks for."""
    ridge = StepMeasure(f"exp(-2*(1 - x1 - x{d})**2)", d, LEVELS[d], default_cells(d, LEVELS[d]))
    cases = {
        "stream": (Random(), UNIFORM),
        "formula": (Random(), ridge),
        "leaf": (BY_LEAF, UNIFORM),
        "beta": (BY_LEAF, Beta(2, 2)),
        "normal": (BY_LEAF, TruncatedNormal(0.5, 0.2)),
        "halton": (Halton(), UNIFORM),
        "sobol": (Sobol(), UNIFORM),
    }
    fast = {name: partial(stream, sampler, d, measure) for name, (sampler, measure) in cases.items()}
    slow = {"qr": lambda: sort_and_qr(d), "scipy": lambda: qmc.Halton(d, scramble=False).random(SLOW_CHUNK)}
    threaded = {f"leaf on {n}": partial(stream, BY_LEAF, d, UNIFORM, 4, n) for n in (1, 2)}
    threaded |= {f"draw on {n}": partial(draw_on_threads, d, 4, n) for n in (1, 2)}
    points = {name: sampler.chunk_size for name, (sampler, _) in cases.items()} | dict.fromkeys(slow, SLOW_CHUNK)
    seconds = best_times(fast | {"draw": lambda: draw(d)}, 7) | best_times(slow, 2) | best_times(threaded, 11)
    return {name: 1e9 * time / points.get(name, CHUNK) for name, time in seconds.items()}


def main() -> None:
    by_case, peak = [timings(dimension) for dimension in LEVELS], floor.peak()
    ns = {name: np.array([times[name] for times in by_case]) for name in by_case[0]}
    operations = np.array([floor.operations(dimension) for dimension in LEVELS])
    heading("points to moments")
    row("random points by leaf, ns a point", ns["leaf"], ".2f")
    row("random points as a stream, ns", ns["stream"])
    row("Halton points, ns", ns["halton"])
    row("scrambled Sobol points, ns", ns["sobol"])
    row("**by leaf: speed-up over the stream**", ns["stream"] / ns["leaf"], least=(6, 4, 3.5))
    row("by leaf: operations a point", operations, "d")
    row(f"by leaf: time over the floor, at {peak:.0f} multiply-adds a ns", ns["leaf"] * peak / operations)
    row("**by leaf: Beta(2, 2) over uniform**", ns["beta"] / ns["leaf"], most=5)
    row("**by leaf: normal over uniform**", ns["normal"] / ns["leaf"], most=5)
    row("by leaf: gain from a second thread", ns["leaf on 1"] / ns["leaf on 2"], ".2f")
    row("the control's gain", ns["draw on 1"] / ns["draw on 2"], ".2f")
    row("**stream: time over NumPy's drawing alone**", ns["stream"] / ns["draw"], ".2f", most=2.2)
    row("**stream: speed-up over NumPy's sorting and QR**", ns["qr"] / ns["stream"], ".0f", least=15)
    row("**stream: a formula over uniform**", ns["formula"] / ns["stream"], most=(np.inf, 4, np.inf))
    row("**Halton: speed-up over SciPy's making the points**", ns["scipy"] / ns["halton"], least=4)
    row("**Sobol over Halton**", ns["sobol"] / ns["halton"], most=2.5)
