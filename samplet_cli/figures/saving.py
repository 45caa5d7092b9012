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
_WORTH_A_PROCESS = 4  # figures; starting one costs about as much as drawing one or two
_OWN_SHARE = 0.8  # of a helper's figures; this process has those that need points, which take longest


def save_all(own: list[Job], shareable: list[Job]) -> Iterator[Path]:
    """Helpers take some `shareable` jobs. What one fails to do is done here, where faults are reported."""
    helpers = min(machine.cpus() - 1, len(shareable) // _WORTH_A_PROCESS)
    count = round((len(own) + len(shareable)) * helpers / (helpers + _OWN_SHARE))
    given_away, kept = shareable[:count], shareable[count:]
    shares = [given_away[helper::helpers] for helper in range(helpers)]
    with ThreadPoolExecutor(helpers or 1) as executor:
        succeeded = executor.map(_delegate, shares)
        for path, make in own + kept:
            yield style.save(make(), path)
        for share, is_done in zip(shares, succeeded, strict=True):
            for path, make in share:
                yield path if is_done else style.save(make(), path)


def _delegate(jobs: list[Job]) -> bool:
    command = [sys.executable, "-P", "-m", __name__]
    return subprocess.run(command, input=pickle.dumps(jobs), capture_output=True).returncode == 0


if __name__ == "__main__":
    list(save_all(pickle.load(sys.stdin.buffer), shareable=[]))
