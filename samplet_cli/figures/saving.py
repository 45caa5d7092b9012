"""Many figures on several cores. Matplotlib holds the interpreter's lock, so the helpers are processes."""

import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from matplotlib.figure import Figure

from ..system import machine
from . import style

Job = tuple[Path, Callable[[], Figure]]
_WORTH_A_PROCESS = 4  # figures
_OWN_SHARE = 0.6  # this process needs no start, but its figures come first and take longest


def save_all(jobs: list[Job], shareable: int) -> Iterator[Path]:
    """Helpers take some of the last `shareable` jobs. What one fails to do is done here, where faults are reported."""
    helpers = min(machine.cpus() - 1, shareable // _WORTH_A_PROCESS)
    own = len(jobs) - min(shareable, round(len(jobs) * helpers / (helpers + _OWN_SHARE)))
    shares = [jobs[own + helper :: helpers] for helper in range(helpers)]
    with ThreadPoolExecutor(helpers or 1) as executor:
        succeeded = executor.map(_delegate, shares)
        for path, make in jobs[:own]:
            yield style.save(make(), path)
        for share, done in zip(shares, succeeded, strict=True):
            yield from (path if done else style.save(make(), path) for path, make in share)


def _delegate(jobs: list[Job]) -> bool:
    command = [sys.executable, "-P", "-m", __name__]
    return subprocess.run(command, input=pickle.dumps(jobs), capture_output=True).returncode == 0


if __name__ == "__main__":
    list(save_all(pickle.load(sys.stdin.buffer), 0))
