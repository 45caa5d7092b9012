"""A pool on a Dask scheduler."""

import logging
import time
from asyncio import CancelledError
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any

from .. import __version__
from ..errors import SampletError
from .pools import Pool

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 5


@contextmanager
def cluster_pool(address: str, say: Callable[[str], None]) -> Iterator[Pool]:
    """Dask repeats the tasks of a worker that dies; workers may join and leave at any time."""
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise SampletError('--scheduler needs Dask; install the extra `cluster`: pip install ".[cluster]"') from None
    for name in ("distributed", "distributed.client"):  # they log, with tracebacks, what they also raise
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        if not 0 < get_address_host_port(address)[1] < 2**16:  # on a malformed address, a Client hangs at exit
            raise ValueError("no such port")
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, ImportError) as error:
        raise SampletError(
            f"cannot reach a Dask scheduler at {address} ({error}); check that it runs there, as in tcp://host:8786"
        ) from error

    def guarded(action: Callable[..., Any]) -> Callable[..., Any]:
        def attempt(*arguments: Any) -> Any:
            try:
                return action(*arguments)
            except SampletError:
                raise
            except (Exception, CancelledError) as error:
                raise SampletError(
                    f"the cluster failed ({type(error).__name__}: {str(error)[:200]}); check that it is up and has "
                    f"samplet {__version__} everywhere, then repeat the command to resume"
                ) from error

        return attempt

    @lru_cache(maxsize=1)
    def threads(period: float) -> int:
        """Asked of the scheduler once a period."""
        return sum(client.nthreads().values())

    def collect(future: Any) -> Any:
        deserted = False
        while not future.done():
            if not threads(time.monotonic() // _RECOUNT_SECONDS) and not deserted:
                say(f"the scheduler at {address} has no workers; waiting for one, or stop with Ctrl-C and resume later")
                deserted = True
            with suppress(TimeoutError):
                future.exception(timeout=1)
        return future.result()

    with client:
        yield Pool(
            guarded(lambda function, task: client.submit(_work, __version__, function, task, pure=False)),
            guarded(collect),
            guarded(lambda: max(threads(time.monotonic() // _RECOUNT_SECONDS), 1)),
        )


def _work(version: str, function: Callable[[Any], Any], task: Any) -> Any:
    if version != __version__:
        raise SampletError(f"a worker has samplet {__version__} and this machine {version}; install the same on both")
    return function(task)
