"""The numerical claims of the paper's section 6, each with a criterion and the way to measure it.

The paper gives few numbers, so most criteria put its words into figures. Each comes with its reason.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..experiments.config.checked import FMCA, POSITIVE
from ..experiments.result import Result
from ..experiments.studies.fmca import FLIPPED
from ..sampling.convergence import fitted_rate
from ..system.units import format_power
from .paper import DIMENSIONS, EXPERIMENTS, HALTON, RANDOM
from .table1 import SmallestLeaf

_STANDARD_ERRORS = 3  # two means of ten runs differ by more about once in a hundred times
_RATE_MARGIN = 0.05  # a tenth of the Monte Carlo rate
_SMALL_SCATTER = 0.1  # of the mean; such an error bar hardly shows on the paper's logarithmic axes
_SLOW = -0.75  # halfway between the Monte Carlo rate and the one that is expected of Halton points
_SMALL_LEAVES = (100, 10_000)  # points; past the barely filled leaves, and well short of the reference
_SUDDEN = 10  # fall in one doubling of N; the rate -1 gives 2, and 3 next to the reference


class Finding(NamedTuple):
    measured: str
    holds: bool
    explanation: str | None = None  # why it doesn't hold, if the results show a cause that we know


class Claim(NamedTuple):
    title: str
    statement: str  # what the paper says, in our words
    criterion: str
    convention: str  # in which it is judged
    needs: Sequence[tuple[str, int]]  # the points and the dimension of each experiment, in the order of `measure`
    measure: Callable[[list[Result]], Finding]
    in_the_other: str = ""  # what we know of the other convention, for when its results are not at hand


def _halton_references(results: list[Result]) -> Finding:
    ours = [SmallestLeaf.of(result) for result in results]
    published = [EXPERIMENTS[result.name].published[1] for result in results]
    return Finding(_listed(map(str, ours)), [leaf.mean for leaf in ours] == published)


def _random_references(results: list[Result]) -> Finding:
    """The paper's mean of ten runs has the same standard error as ours, so their difference has √2 times that."""
    ours = [SmallestLeaf.of(result) for result in results]
    differences = [abs(leaf.mean - EXPERIMENTS[r.name].published[1]) for leaf, r in zip(ours, results, strict=True)]
    allowed = [_STANDARD_ERRORS * math.sqrt(2) * leaf.standard_error for leaf in ours]
    return Finding(_listed(map(str, ours)), bool(np.all(np.less_equal(differences, allowed))))


def _smallest_leaves(results: list[Result]) -> Finding:
    """A run enters a row only if each of its leaves has m points."""

    def has_every_tree(result: Result) -> bool:
        assert result.config
        has_all_sizes = result.table["n"].tolist() == list(result.config.sizes)
        has_all_runs = np.all(result.table["runs"] == result.config.runs)
        return bool(has_all_sizes and has_all_runs and result.table["min_leaf"].min() >= len(result.config.indices))

    least = [f"{result.table['min_leaf'].min():.0f}" for result in results]
    measured = f"at the first size {_listed(least[:3])} (random) and {_listed(least[3:])} (Halton)"
    return Finding(measured, all(map(has_every_tree, results)))


def _random_rate(results: list[Result]) -> Finding:
    columns = ("scaling_error", "samplet_error", "limit_error")
    slopes = np.array([[_slope(result.table, column) for result in results] for column in columns])
    against_reference, _, against_limit = (_listed(map(_signed, row)) for row in slopes)
    measured = f"slopes {against_reference}, and against the exact limit {against_limit}"
    return Finding(measured, bool(np.all(np.abs(slopes + 0.5) <= _RATE_MARGIN)))


def _random_scatter(results: list[Result]) -> Finding:
    largest = [np.max(result.table["scaling_std"] / result.table["scaling_error"]) for result in results]
    measured = f"at most {_listed(f'{share:.1%}' for share in largest)} of the mean"
    return Finding(measured, bool(np.max(largest) <= _SMALL_SCATTER))


def _halton_ahead(results: list[Result]) -> Finding:
    """The ladders differ by at most 2,000 points, so their last rows are compared one by one."""
    least_gains = []
    slopes = []
    is_steeper = []
    for random, halton in zip(results[:3], results[3:], strict=True):
        shared = halton.table[-len(random.table) :]
        least_gains.append(np.min(random.table["scaling_error"] / shared["scaling_error"]))
        slopes.append(_slope(shared))
        is_steeper.append(slopes[-1] < _slope(random.table))
    gains = _listed(f"{gain:.1f}" for gain in least_gains)
    measured = f"random over Halton error at least {gains}; slopes {_listed(map(_signed, slopes))}"
    return Finding(measured, bool(np.min(least_gains) > 1 and all(is_steeper)))


def _slow_phase(results: list[Result]) -> Finding:
    table = results[0].table
    least, most = _SMALL_LEAVES
    slope = _slope(table[(table["min_leaf"] >= least) & (table["min_leaf"] <= most)])
    return Finding(f"slope {_signed(slope)}", slope > _SLOW)


def _drop(results: list[Result]) -> Finding:
    table = results[0].table
    errors = table["scaling_error"]
    falls = errors[:-1] / errors[1:]
    row = int(np.argmax(falls))
    measured = (
        f"largest fall {falls[row]:.1f}-fold, from {format_power(errors[row])} to {format_power(errors[row + 1])} "
        f"at N = {format_power(table['n'][row + 1])}"
    )
    return Finding(measured, bool(falls[row] >= _SUDDEN))


def _drop_in_three_dimensions(results: list[Result]) -> Finding:
    """It is known not to come, for as long as leaves are flipped and account for the error."""
    finding = _drop(results)
    if finding.holds or FLIPPED not in results[0].columns:
        return finding
    last = results[0].table[-1]
    flips_account_for_it = last["limit_error"] * _SUDDEN <= last["scaling_error"] <= last[FLIPPED]
    if not flips_account_for_it:
        return finding
    explanation = (
        "The drop comes when the last flipped leaf goes, and that does not happen within the paper's sizes. "
        f"At the largest, {last[FLIPPED]:.2%} of the leaves are still flipped. They keep the error at "
        f"{format_power(last['scaling_error'])}, where it would be {format_power(last['limit_error'])} without signs."
    )
    return finding._replace(explanation=explanation)


def _slope(table: Array, column: str = "scaling_error") -> float:
    """NaN, which meets no criterion, unless every error is positive and finite."""
    errors = table[column]
    slope = fitted_rate(table["n"], errors) if np.all(np.isfinite(errors) & (errors > 0)) else None
    return math.nan if slope is None else slope


def _signed(number: float) -> str:
    return f"{number:.2f}".replace("-", "−")


def _listed(texts: Iterable[str]) -> str:
    return " / ".join(texts)


def _published(points: str) -> str:
    experiments = [e for e in EXPERIMENTS.values() if (e.points, e.convention) == (points, POSITIVE)]
    return f"smallest leaves of the references {_listed(f'{e.published[1]:,}' for e in experiments)}"


_ALL_RANDOM = [(RANDOM, dimension) for dimension in DIMENSIONS]
_ALL_HALTON = [(HALTON, dimension) for dimension in DIMENSIONS]
_SAME_POINTS = "has the same points"
_NOT_RUN = "is not run here"
_IN_OUR_RUNS = "in the runs that docs/paper.md reports"
_SLOW_STATEMENT = "with few points a leaf, the rate is much worse than N^(−1+ε)"
_SLOW_CRITERION = f"slope above {_signed(_SLOW)} for smallest leaves of {_SMALL_LEAVES[0]} to {_SMALL_LEAVES[1]:,}"
_DROP_STATEMENT = "after the slow phase, the error suddenly drops"
_DROP_CRITERION = f"it falls {_SUDDEN}-fold from one size to the next"

CLAIMS = [
    Claim("Table 1, Halton", _published(HALTON), "equal", POSITIVE, _ALL_HALTON, _halton_references, _SAME_POINTS),
    Claim(
        title="Table 1, random",
        statement=_published(RANDOM),
        criterion=f"within {_STANDARD_ERRORS} standard errors of the difference",
        convention=POSITIVE,
        needs=_ALL_RANDOM,
        measure=_random_references,
        in_the_other=_SAME_POINTS,
    ),
    Claim(
        title="Smallest leaves",
        statement="every leaf has at least m = 3 / 6 / 10 points",
        criterion="so it is in every run, at every size",
        convention=POSITIVE,
        needs=_ALL_RANDOM + _ALL_HALTON,
        measure=_smallest_leaves,
        in_the_other=_SAME_POINTS,
    ),
    Claim(
        title="Random rate",
        statement="the error falls about like N^(−1/2)",
        criterion=f"slopes over all sizes within {_RATE_MARGIN} of −0.5",
        convention=POSITIVE,
        needs=_ALL_RANDOM,
        measure=_random_rate,
        in_the_other=f"{_NOT_RUN}, and narrowly **differed** in d = 1 {_IN_OUR_RUNS}",
    ),
    Claim(
        title="Random scatter",
        statement="the standard deviation of ten runs is small",
        criterion=f"at most {_SMALL_SCATTER:.0%} of the mean, at every size",
        convention=POSITIVE,
        needs=_ALL_RANDOM,
        measure=_random_scatter,
        in_the_other=f"{_NOT_RUN}, and **differed** widely {_IN_OUR_RUNS}",
    ),
    Claim(
        title="Halton ahead of random",
        statement="Halton points converge faster",
        criterion="a smaller error at every size that both have, and a steeper slope over those",
        convention=POSITIVE,
        needs=_ALL_RANDOM + _ALL_HALTON,
        measure=_halton_ahead,
        in_the_other=f"{_NOT_RUN}, and agreed {_IN_OUR_RUNS}",
    ),
    Claim("Slow Halton phase, d = 2", _SLOW_STATEMENT, _SLOW_CRITERION, FMCA, [(HALTON, 2)], _slow_phase),
    Claim("Slow Halton phase, d = 3", _SLOW_STATEMENT, _SLOW_CRITERION, FMCA, [(HALTON, 3)], _slow_phase),
    Claim("The drop, d = 2", _DROP_STATEMENT, _DROP_CRITERION, FMCA, [(HALTON, 2)], _drop),
    Claim("The drop, d = 3", _DROP_STATEMENT, _DROP_CRITERION, FMCA, [(HALTON, 3)], _drop_in_three_dimensions),
]
