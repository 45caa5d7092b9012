"""`make reproduce-figures` from an empty cache, beside the last release."""

import shlex
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from .checkouts import HERE, RELEASE, release, samplet
from .measuring import best_times, heading, row


def commands(checkout: Path) -> list[list[str]]:
    """The arguments of `samplet` in that checkout's own Makefile."""
    dry_run = ["make", "--dry-run", "--assume-old=.venv/installed", "reproduce-figures"]
    lines = subprocess.check_output(dry_run, cwd=checkout, text=True).splitlines()
    return [shlex.split(line)[1:] for line in lines if line.startswith(".venv/bin/samplet")]


def reproduce(checkout: Path, output: Path) -> None:
    run, finish = commands(checkout)
    samplet(checkout, *run, "--output", output, cache=output / "cache")
    samplet(checkout, *finish, output, cache=output / "cache")
    shutil.rmtree(output)


def main() -> None:
    with TemporaryDirectory() as scratch:
        old = release(Path(scratch))
        output = Path(scratch) / "results"
        seconds = best_times({"old": lambda: reproduce(old, output), "new": lambda: reproduce(HERE, output)}, 2)
    heading("from an empty cache to the figures", [""])
    row(f"at commit {RELEASE}, s", [seconds["old"]], ".0f")
    row("today, with FMCA's convention and the report, s", [seconds["new"]], ".0f")
    row("**their ratio**", [seconds["new"] / seconds["old"]], ".2f", most=1)
