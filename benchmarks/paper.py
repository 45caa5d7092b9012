"""What `make reproduce-figures` does, from an empty cache, beside the first release."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from .checkouts import HERE, RELEASE, release, samplet
from .measuring import best_times, heading, row


def names(checkout: Path) -> list[str]:
    return sorted(path.stem for path in (checkout / "configs").glob("*.yaml") if path.stem != "smoke")


def main() -> None:
    with TemporaryDirectory() as scratch:
        old, output = release(Path(scratch)), Path(scratch) / "results"

        def reproduce(checkout: Path, configs: list[str]) -> None:
            samplet(checkout, "run", *configs, "--output", output, cache=output / "cache")
            samplet(checkout, "plot", output, cache=output / "cache")
            shutil.rmtree(output)

        tasks = {
            "old": lambda: reproduce(old, names(old)),
            "same": lambda: reproduce(HERE, ["d3_mc", *names(old)]),  # in the Makefile's order
            "all": lambda: reproduce(HERE, ["d3_mc", "compression", *names(HERE)]),
        }
        seconds = best_times(tasks, 2)
    heading("from an empty cache to the figures", [""])
    row(f"15 experiments at commit {RELEASE}, s", [seconds["old"]], ".0f")
    row("the same today, s", [seconds["same"]], ".0f")
    row("all shipped configs, s", [seconds["all"]], ".0f")
    row("**speed-up**", [seconds["old"] / seconds["same"]], least=3.3)
    row("**what `samplers` and `compression` add, s**", [seconds["all"] - seconds["same"]], ".0f", most=20)
