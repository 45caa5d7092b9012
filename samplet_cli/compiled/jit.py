"""How loops are compiled: without the GIL, and cached on disk where that is possible."""

import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event, serialize
from numba.core.caching import FunctionCache

from ..errors import SampletError
from ..system import progress

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


class _CheckedFiles:
    """A file for each compiled function, named after all that it depends on, and opening with its checksum.

    Numba's own index can come to point at code for another processor, and damaged code crashes.
    """

    def __init__(self, folder: str, name: str) -> None:
        self.folder, self.name = Path(folder), name

    def load(self, key: Any) -> Any:
        with suppress(OSError):
            content = self._path(key).read_bytes()
            if content[:32] == self._checksum(key, content[32:]):
                return pickle.loads(content[32:])
        return None

    def save(self, key: Any, code: Any) -> None:
        content, aside = serialize.dumps(code), self.folder / f"{uuid.uuid4().hex}.tmp"
        try:
            aside.write_bytes(self._checksum(key, content) + content)
            aside.replace(self._path(key))
        finally:
            aside.unlink(missing_ok=True)

    def _checksum(self, key: Any, content: bytes = b"") -> bytes:
        """The key is the signature, the processor with its features, and digests of code that the name covers."""
        return hashlib.sha256(repr((key[:2], numba.__version__, sys.version)).encode() + content).digest()

    def _path(self, key: Any) -> Path:
        return self.folder / f"{self.name}.{self._checksum(key).hex()[:16]}.nbc"


class _OptionalCache(FunctionCache):
    """What `cache=True` gives, except that a damaged cache or a full home folder only costs a compilation."""

    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self.cache_path, function.__qualname__)

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError):
            super().save_overload(*arguments)


class _Announcer(event.Listener):
    """Shows on a terminal that one of our loops is being compiled. Numba's lock keeps the events nested."""

    def __init__(self) -> None:
        self._steps: list[ExitStack] = []

    def on_start(self, happening: event.Event) -> None:
        self._steps.append(ExitStack())
        if len(self._steps) == 1 and happening.data["dispatcher"].py_func.__module__.startswith(__package__):
            self._steps[0].enter_context(progress.step("compiling, on first use only"))

    def on_end(self, happening: event.Event) -> None:
        self._steps.pop().close()


event.register("numba:compile", _Announcer())


def _switched_off(*_: Any) -> None:
    raise SampletError("NUMBA_DISABLE_JIT is set, and samplet's loops exist only in compiled form; unset it")


def kernel(*, variant: str = "", **options: Any) -> Callable[[Callable], Callable]:
    """Compile a function on first call. Without `fastmath`, its rounding is the same on every machine.

    Cache files are named after the function. The digest in its name makes an edit to any loop
    renew them all, and keeps each `variant` of a closure in files of its own. To save
    compiling, a function that is private or has `forceinline` can be called only by compiled code.
    """
    digest = hashlib.sha256(_SOURCES + variant.encode()).hexdigest()[:16]
    options |= {"nogil": True, "error_model": "numpy", "_nrt": False}  # no allocation, so slices are free
    options.setdefault("fastmath", False)  # or numba would take it over from whichever caller comes first

    def compile_lazily(function: Callable) -> Callable:
        if numba.config.DISABLE_JIT:
            return _switched_off
        function.__qualname__ = f"{function.__name__}_{digest}"
        is_inner = function.__name__.startswith("_") or "forceinline" in options
        compiled = numba.njit(no_cfunc_wrapper=True, no_cpython_wrapper=is_inner, **options)(function)
        template = compiled.get_call_template  # or each constant that a caller passes costs another compilation
        compiled.get_call_template = lambda kinds, named: template(tuple(map(numba.types.unliteral, kinds)), named)
        with suppress(RuntimeError):  # no cache folder is writable
            compiled._cache = _OptionalCache(function)
        return compiled

    return compile_lazily
