"""How kernels are compiled: without the GIL, and cached on disk where that is possible."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


class _OptionalCache(FunctionCache):
    """What `cache=True` gives, except that a damaged cache or a full home folder only costs a compilation."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except (OSError, EOFError, pickle.UnpicklingError):
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(*arguments)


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
        compiled = numba.njit(**options)(function)
        with suppress(RuntimeError):  # no cache folder is writable
            compiled._cache = _OptionalCache(function)
        return compiled

    return compile_lazily
