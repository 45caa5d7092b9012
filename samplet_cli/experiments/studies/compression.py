"""A kernel matrix in the samplet basis: the entries that an error costs, for each degree."""

from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Floats
from ...errors import SampletError
from ...figures.panels import Curve, Panel, Pattern
from ...samplets.basis import SampletBasis
from ...samplets.kernel_matrices.kernels import Gaussian, Matern
from ..config import Config, Settings
from ..cost import BASE_MEMORY, Cost
from ..entries import Entry
from ..job import Job
from ..results import Result, read_piece
from ..store import Store
from . import Piece, Row, Study

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_COLUMNS = 100  # exact ones, on which the error is measured
_PIXELS = 256


class Compression(Study):
    required, optional, column = ("samples", "kernel", "tolerances"), ("sampler", "measure"), "entries_per_row"

    def own_settings(self, given: dict[str, Entry]) -> Settings:
        kind = given["kernel"].fields(["type"], None)["type"].choice(["matern", "gaussian"])
        keys = given["kernel"].fields(["type", "length", *(["nu"] if kind == "matern" else [])])
        kernel = {"type": kind} | {key: entry.number() for key, entry in keys.items() if key != "type"}
        with given["kernel"].blamed():
            _kernel(kernel)
        tolerances = sorted(set(given["tolerances"].numbers()), reverse=True)
        if not 1e-14 <= tolerances[-1] <= tolerances[0] < 1:
            given["tolerances"].fail("a tolerance is out of range; use numbers from 1e-14 and below 1")
        return {"kernel": kernel, "tolerances": tolerances}

    def cost(self, config: Config, threads: int) -> Cost:
        """The entries follow a rule of thumb. `kernel_matrix` itself refuses what would not fit."""
        size, digits = config.sizes[-1], -np.log10([tolerance for _, tolerance in self.tasks(config).values()])
        rows = np.minimum(1 + 4 * digits ** (2 * config.dimension - 0.5) / (size / 1e4) ** 0.3, size).tolist()
        memory = BASE_MEMORY + min(threads, len(rows)) * size * (25 * max(rows) + 30 * len(config.indices) + 300)
        return Cost(size, memory, 4.0 * _PIXELS**2 * len(rows), 1 + size * sum(1e-5 + 6e-8 * row for row in rows))

    def check(self, config: Config) -> None:
        if len(config.sizes) > 1:
            raise SampletError(f"{config.place}: this study takes one size; to compare several, put samples in a sweep")

    def tasks(self, config: Config) -> dict[str, tuple[int, float]]:
        """The index set is cut at each total degree from 1."""
        highest = int(config.indices.sum(axis=1).max())
        return {
            _group(degree, tolerance): (degree, tolerance)
            for degree in range(min(highest, 1), highest + 1)
            for tolerance in config["tolerances"]
        }

    def compute(self, job: Job) -> None:
        """The loops are compiled first, or all of the pool would wait for that while another experiment needs it."""
        SampletBasis([0, 1], 0).kernel_matrix(Gaussian(1))
        super().compute(job)

    def measure(self, config: Config, task: tuple[int, float]) -> Piece:
        (degree, tolerance), kernel = task, _kernel(config["kernel"])
        points = config.stream().points(0, config.sizes[0])
        basis = SampletBasis(points, index_set=config.indices[config.indices.sum(axis=1) <= degree])
        matrix = basis.kernel_matrix(kernel, tolerance=tolerance)
        return {
            "entries_per_row": np.array(matrix.nnz / len(points)),
            "error": np.array(_error(basis, matrix, points, kernel)),
            "pattern": _pattern(matrix),
        }

    def tabulate(self, config: Config, store: Store) -> tuple[list[Row], list[str]]:
        return [
            {"degree": degree, "tolerance": tolerance}
            | {key: store[group][key].item() for key in ("error", self.column)}
            for group, (degree, tolerance) in self.tasks(config).items()
        ], []

    def panels(self, result: Result) -> list[Panel | Pattern]:
        """The pattern is that of the middle degree and tolerance."""
        table, degrees, curves = result.table, np.unique(result.table["degree"]), []
        for number, degree in enumerate(degrees):
            rows = table[(table["degree"] == degree) & (table["error"] > 0)]
            curves.append(Curve(rows["error"], rows[self.column], f"degree {degree}", number))
        chart = Panel(result.title, "relative error in the Frobenius norm", "entries a row", curves)
        if not result.config:
            return [chart]
        size, tolerances = result.config.sizes[0], result.config["tolerances"]
        degree, tolerance = degrees[(len(degrees) - 1) // 2], tolerances[len(tolerances) // 2]
        kernel = ", ".join(f"{key} {value}" for key, value in result.config["kernel"].items()).removeprefix("type ")
        title = f"{kernel}\nN = {size:,}, degree {degree}, tolerance {tolerance:g}"
        return [chart, Pattern(title, read_piece(result.path, _group(degree, tolerance))["pattern"], size)]


def _group(degree: int, tolerance: float) -> str:
    return f"degrees/{degree}/{tolerance!r}"


def _kernel(settings: Settings) -> Matern | Gaussian:
    return Matern(settings["nu"], settings["length"]) if "nu" in settings else Gaussian(settings["length"])


def _error(basis: SampletBasis, matrix: "csr_array", points: Floats, kernel: Matern | Gaussian) -> float:
    """Apart from the check inside `kernel_matrix`, with columns and distances of its own."""
    missed = whole = 0.0
    for point in np.random.default_rng(1).permutation(len(points))[:_COLUMNS]:
        exact = basis.transform(kernel(np.sqrt(np.einsum("nd,nd->n", *[points - points[point]] * 2))))
        unit = basis.transform(np.arange(len(points)) == point)
        rows = np.flatnonzero(unit)
        missed, whole = missed + np.sum((unit[rows] @ matrix[rows] - exact) ** 2), whole + np.sum(exact**2)
    return float(np.sqrt(missed / whole))


def _pattern(matrix: "csr_array") -> Floats:
    """The share of entries that are kept, in each block of a coarse grid."""
    size, pixels = matrix.shape[0], min(matrix.shape[0], _PIXELS)
    owners = np.arange(size) * pixels // size
    edges, widths = matrix.indptr[np.searchsorted(owners, np.arange(pixels + 1))], np.bincount(owners)
    counts = [np.bincount(owners[columns], minlength=pixels) for columns in np.split(matrix.indices, edges[1:-1])]
    return np.asarray(counts / np.outer(widths, widths), np.float32)
