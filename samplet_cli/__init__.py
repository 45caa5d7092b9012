"""Samplets on scattered data, and the multiwavelets they converge to."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import AccuracyWarning, SampletError

if TYPE_CHECKING:
    from .construction.alpert import two_scale_filters
    from .construction.index_sets import hyperbolic_cross, tensor_product, total_degree, weighted
    from .construction.measures import Beta, TruncatedNormal, Uniform
    from .limit.multiwavelets import MultiwaveletBasis
    from .samplets.basis import SampletBasis

__version__ = "0.1.0"
__all__ = [
    "AccuracyWarning",
    "Beta",
    "MultiwaveletBasis",
    "SampletBasis",
    "SampletError",
    "TruncatedNormal",
    "Uniform",
    "hyperbolic_cross",
    "tensor_product",
    "total_degree",
    "two_scale_filters",
    "weighted",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `samplet --help` loads neither NumPy nor numba."""
    if name in __all__:
        for module in (
            "construction.index_sets",
            "construction.measures",
            "construction.alpert",
            "samplets.basis",
            "limit.multiwavelets",
        ):
            if found := getattr(import_module(f".{module}", __name__), name, None):
                return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
