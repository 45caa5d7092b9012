"""samplet run"""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from ..errors import SampletError
from .show import print_table


@click.command()
@click.argument("configs", nargs=-1, required=True)
@click.option("--output", type=click.Path(file_okay=False, path_type=Path), default="results", show_default=True)
@click.option("--threads", type=click.IntRange(1, 4096), metavar="N", help="Default: the CPUs this process may use.")
@click.option("--set", "overrides", multiple=True, metavar="KEY=VALUE", help="Override a key, such as sampler.seed=2.")
@click.option("--dry-run", is_flag=True, help="Check the configs and estimate their cost.")
@click.option("--force", is_flag=True, help="Replace a finished result, or work from another config.")
@click.option("--scheduler", metavar="ADDRESS", help="Compute on this Dask scheduler.")
@click.option("--no-lock", is_flag=True, help="For a file system without locks; run one at a time.")
def run(
    configs: tuple[str, ...],
    output: Path,
    threads: int | None,
    overrides: tuple[str, ...],
    dry_run: bool,
    force: bool,
    scheduler: str | None,
    no_lock: bool,
) -> None:
    """Run experiments, or resume them. CONFIGS are YAML files, or names of shipped configs such as d2_mc."""
    with _leaving_at_once_on_interrupt():
        from ..experiments import config, cost, runner, shipped
        from ..system import machine

        options = runner.Options(
            output,
            threads or machine.cpus(),
            scheduler,
            force,
            not no_lock,
            lambda text: click.echo(text, err=True),
        )
        experiments = [config.load(shipped.find(name), overrides) for name in configs]
        by_name = {experiment.name: experiment.settings for experiment in experiments}
        for experiment in experiments:
            if by_name[experiment.name] != experiment.settings:
                raise SampletError(f"two different configs would both write {experiment.name}.h5; rename one")
        estimates = [cost.check(experiment, options.threads) for experiment in experiments]
        if dry_run:
            for experiment, estimate in zip(experiments, estimates, strict=True):
                click.echo(
                    f"{experiment.name}\n"
                    f"  leaves          {experiment.leaves}\n"
                    f"  index set size  {len(experiment.indices)}\n"
                    f"  points          {estimate.points} ({estimate.points:.3g})\n"
                    f"  memory          about {cost.format_bytes(estimate.memory)}\n"
                    f"  disk            about {cost.format_bytes(estimate.disk)}, and twice that while running\n"
                    f"  time            about {cost.format_seconds(estimate.seconds)} with --threads {options.threads}"
                )
            return
        for experiment, estimate in zip(experiments, estimates, strict=True):
            runner.check(experiment, options, estimate.disk)
        for experiment in experiments:
            result = runner.run(experiment, options)
            click.echo(f"{experiment.name}: {result.path}, {result.path.with_suffix('.csv')}")
            print_table(result)


@contextmanager
def _leaving_at_once_on_interrupt() -> Iterator[None]:
    """A run survives being killed at any moment, whereas h5py and LLVM can swallow a KeyboardInterrupt."""

    def leave(*_: object) -> None:
        os.write(2, b"\nInterrupted; repeat the command to resume.\n")
        os._exit(130)

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, leave)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
