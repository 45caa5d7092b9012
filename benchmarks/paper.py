"""`make reproduce-figures` in a fresh clone of the last commit, installing included."""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from .measuring import heading, row


def seconds_to_make(target: str, clone: str) -> float:
    start = time.perf_counter()
    subprocess.run(["make", target, f"PYTHON={sys.executable}"], cwd=clone, check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    with TemporaryDirectory() as clone:
        subprocess.run(["git", "clone", "--quiet", Path(__file__).parent.parent, clone], check=True)
        seconds = [seconds_to_make(target, clone) for target in ("install", "reproduce-figures")]
    heading("from a fresh clone to the report", ["installing", "computing and drawing"])
    row("seconds", seconds, ".0f")
