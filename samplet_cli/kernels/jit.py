"""How kernels are compiled: without the GIL, and cached on disk where that is possible."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


def kernel(*, variant: str = "", **options: Any) -> Callable[[Callable], Callable]:
    """Compile a function on first call. Without `fastmath`, its rounding is the same on every machine.

    Numba names cache files after the function and watches only the function's own file. The digest
    in the name makes an edit to any kernel renew them all, and keeps each `variant` of a closure in
    files of its own, which concurrent processes would otherwise overwrite.
    """
    digest = hashlib.sha256(_SOURCES + variant.encode()).hexdigest()[:16]
    options |= {"nogil": True, "error_model": "numpy", "_nrt": False}  # no allocation, so slices are free

    def compile_lazily(function: Callable) -> Callable:
        function.__qualname__ = f"{function.__name__}_{digest}"
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # no cache folder is writable
            return numba.njit(**options)(function)

    return compile_lazily
