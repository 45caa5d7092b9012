"""A dataset in its samplet basis, compressed or denoised."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from ..arrays import Floats, root_mean_square, whole
from ..samplets.basis import SampletBasis
from .dataset import Dataset

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Transform:
    """What `samplet transform` stores, as `load` returns it.

    Attributes:
        basis: The `SampletBasis` on the sites.
        coefficients: (N, k), zero where dropped.
        reconstruction: A `Dataset` with the sites, the names, and the values that the coefficients give.
        original: The values (N, k) as they were read, or None if they were not stored.
        settings: The command's options, and what it measured.

    Raises:
        SampletError: From `plot`, for a column that isn't there.

    Example:
        >>> from samplet_cli.commands import main
        >>> np.save("wave.npy", [[x, np.sin(x)] for x in range(100)])
        >>> main("transform wave.npy --coords 1 --values 2 --output wave.h5".split(), standalone_mode=False)
        read 100 points ...
        >>> samplet_cli.load("wave.h5").reconstruction.values[1].round(4)
        array([0.8415])
    """

    basis: SampletBasis = field(repr=False)
    coefficients: Floats = field(repr=False)
    reconstruction: Dataset = field(repr=False)
    original: Floats | None = field(repr=False)
    settings: dict[str, Any]

    def plot(self, column: int = 1) -> "Figure":
        """The figure of one column of values, counted from 1."""
        from ..figures import data

        sites, j = self.reconstruction, whole(column, "column", 1, self.coefficients.shape[1]) - 1
        original = None if self.original is None else self.original[:, j]
        return data.draw(
            data.Sites(sites.points, sites.names, set(sites.dates)),
            sites.value_names[j],
            data.Field(sites.values[:, j], self.coefficients[:, j]),
            None if original is None else data.Field(original, self.basis.transform(original)),
        )


class Reduction(NamedTuple):
    """Which coefficients to keep. By default, all."""

    keep: float | None = None
    tolerance: float | None = None
    denoise: Literal["hard", "soft"] | None = None
    sigma: float | None = None


def transform(data: Dataset, source: str, degree: int, how: Reduction, *, with_data: bool = True) -> Transform:
    basis = SampletBasis(data.points, degree)
    coefficients, noise = basis.transform(data.values), None
    if how.denoise:
        noise = basis.noise_level(coefficients).tolist() if how.sigma is None else [how.sigma] * len(data.value_names)
        coefficients = basis.denoise(coefficients, mode=how.denoise, sigma=noise)
    elif how.keep is not None or how.tolerance is not None:
        coefficients = basis.compress(coefficients, keep=how.keep, tolerance=how.tolerance)
    rebuilt = replace(data, values=basis.inverse(coefficients))
    settings = {"data": source, "columns": data.names, "degree": degree, **how._asdict()} | {
        "sigma": noise,
        "points": len(basis),
        "kept": np.count_nonzero(coefficients, axis=0).tolist(),
        "relative_error": relative_errors(data.values, rebuilt.values),
    }
    settings = {key: value for key, value in settings.items() if value is not None}
    return Transform(basis, coefficients, rebuilt, data.values if with_data else None, settings)


def relative_errors(original: Floats, reconstruction: Floats) -> list[float]:
    """The relative L² error of each column."""
    pairs = zip(original.T, reconstruction.T, strict=True)
    return [root_mean_square(new - old) / (root_mean_square(old) or 1) for old, new in pairs]
