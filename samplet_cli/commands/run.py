"""samplet run"""

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..system.units import format_bytes, format_seconds
from .show import print_table

if TYPE_CHECKING:
    from ..experiments.config.checked import Config
    from ..experiments.result import Result
    from ..experiments.studies.cost import Cost


@click.command()
@click.argument("configs", nargs=-1, required=True)
@click.option("--output", type=click.Path(file_okay=False, path_type=Path), default="results", show_default=True)
@click.option("--threads", type=click.IntRange(1, 4096), metavar="N", help="Default: the CPUs this process may use.")
@click.option("--set", "overrides", multiple=True, metavar="KEY=VALUE", help="Override a key, such as sampler.seed=2.")
@click.option("--dry-run", is_flag=True, help="Check the configs and estimate their cost.")
@click.option("--force", is_flag=True, help="Replace a finished result, or work from another config.")
@click.option("--scheduler", metavar="ADDRESS", help="Compute on this Dask scheduler.")
@click.option("--no-lock", is_flag=True, help="For a file system without locks; run one at a time.")
@click.option("--quiet", is_flag=True, help="Print one line for each experiment, in place of its table.")
def run(
    configs: tuple[str, ...],
    output: Path,
    threads: int | None,
    overrides: tuple[str, ...],
    dry_run: bool,
    force: bool,
    scheduler: str | None,
    no_lock: bool,
    quiet: bool,
) -> None:
    """Run experiments, or resume them. CONFIGS are YAML files, or names of shipped configs such as d2_mc."""
    from ..experiments import studies
    from ..experiments.config import sources
    from ..experiments.running import batch, runner
    from ..system import machine

    threads = threads or machine.cpus()
    expanded = [config for source in configs for config in sources.expand(source, studies.by_name(), overrides)]
    planned = batch.plan(expanded, threads)
    if dry_run:
        for config, cost in planned:
            _print_cost(config, cost, threads)
        return
    say = partial(click.echo, err=True)
    options = runner.Options(output, threads, scheduler, force, lock=not no_lock, say=say, quiet=quiet)
    for result in batch.run_all(planned, options):
        if quiet:
            click.echo(_one_line(result))
        else:
            click.echo(f"{result.name}: {result.path}, {result.path.with_suffix('.csv')}")
            print_table(result)


def _one_line(result: "Result") -> str:
    """The rate of its first column of errors, and whether there is more to know."""
    facts = [f"{len(result.table)} rows"]
    facts += [f"{column} has the slope {rate:.2f}" for column, rate in result.rates().items()][:1]
    facts += [f"warning: {warning}" for warning in result.warnings]
    if len(result.notes) > len(result.warnings):
        facts.append(f"for what was left out, see `samplet show {result.path}`")
    return f"{result.name}: {', '.join(facts)}"


def _print_cost(config: "Config", cost: "Cost", threads: int) -> None:
    from ..experiments import studies

    facts = {
        "leaves": config.leaves,
        "index set size": len(config.indices),
        "points": f"{cost.points} ({cost.points:.3g})",
        "memory": f"about {format_bytes(cost.memory)}",
        "disk": f"about {format_bytes(cost.disk)}, and twice that while running",
        "time": f"about {format_seconds(cost.seconds)} with --threads {threads}",
    }
    ends = sorted({*config.sizes[:1], *config.sizes[-1:]})
    if (errors := studies.of(config).predicted(config, ends)) is not None:
        known = [(n, error) for n, error in zip(ends, errors, strict=True) if not math.isnan(error)]
        facts["predicted error"] = ", ".join(f"{error:.3e} at N = {n}" for n, error in known)
    click.echo("\n".join([config.name, *(f"  {name:16}{fact}" for name, fact in facts.items())]))
