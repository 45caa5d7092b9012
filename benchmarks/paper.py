"""`make reproduce-figures` in a fresh copy of the last commit, installing included, beside the last release."""

import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from .checkouts import THIRD_RELEASE, release
from .measuring import best_times, heading, row


def reproduce(commit: str, scratch: Path) -> None:
    """Unpack a commit, and run its own Makefile. That installs from pip's usual index."""
    checkout = release(scratch, commit)
    command = ["make", "reproduce-figures", f"PYTHON={sys.executable}"]
    subprocess.run(command, cwd=checkout, check=True, capture_output=True)
    shutil.rmtree(checkout)


def main() -> None:
    with TemporaryDirectory() as scratch:
        tasks = {commit: partial(reproduce, commit, Path(scratch)) for commit in (THIRD_RELEASE, "HEAD")}
        seconds = best_times(tasks, 2)
    heading("from a fresh clone to the report", [""])
    row(f"at commit {THIRD_RELEASE}, s", [seconds[THIRD_RELEASE]], ".0f")
    row("today, s", [seconds["HEAD"]], ".0f")
    row("**their ratio**", [seconds["HEAD"] / seconds[THIRD_RELEASE]], ".2f", most=1)
