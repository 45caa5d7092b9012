"""Several experiments: all are checked and costed before the first starts."""

import logging
import warnings
from collections.abc import Iterable, Iterator
from functools import partial
from os import PathLike
from pathlib import Path

from ..arrays import checked_integer
from ..errors import AccuracyWarning, SampletError
from ..system import machine
from ..system.threads import parallel_map
from . import cost, runner, sources
from .cluster import cluster_pool
from .comparison import Sweep
from .config import Config
from .cost import Cost
from .pools import local_pool
from .results import Result
from .runner import Options
from .sources import Overrides, Source


def run(
    config: Source,
    *,
    name: str | None = None,
    overrides: Overrides | None = None,
    output: str | PathLike[str] = "results",
    threads: int | None = None,
    force: bool = False,
    scheduler: str | None = None,
    lock: bool = True,
) -> Result | Sweep:
    """Run an experiment, resume it, or return its finished result, as `samplet run` does.

    What the command says on the way goes to the logger `samplet_cli`, at the level INFO.

    Args:
        config: A YAML file, the name of a shipped config, or a mapping of keys.
        name: The result's name. A mapping needs one; a file gives its own.
        overrides: Values for keys, such as `{"level": 4, "sampler.seed": 2}`.
        output: The folder for NAME.h5 and NAME.csv.
        threads: By default, the CPUs that this process may use.
        force: Replace a finished result, or work from another config.
        scheduler: The address of a Dask scheduler to compute on.
        lock: False for a file system without locks.

    Returns:
        The `Result`, or for a config with the key `sweep`, a `Sweep`.

    Raises:
        SampletError: If the config is faulty, too large, or at odds with what `output` holds.

    Example:
        >>> result = samplet_cli.run({"dimension": 1, "level": 2, "samples": [100, 1e4]}, name="mine")
        >>> result.table["n"].tolist()
        [100, 10000]
    """
    threads = machine.cpus() if threads is None else checked_integer(threads, "threads", 1, 4096)
    options = Options(Path(output), threads, scheduler, force, lock, logging.getLogger("samplet_cli").info)
    name = sources.read(config, name)[1]
    found = Sweep(run_all(plan(sources.expand(config, overrides or (), name), threads), options))
    for message in (message for result in found for message in result.warnings):
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return found[0] if found[0].name == name else found


def plan(configs: Iterable[Config], threads: int) -> list[tuple[Config, Cost]]:
    """Each config with its cost, if all of them can run here."""
    by_name: dict[str, Config] = {}
    for config in configs:
        if by_name.setdefault(config.name, config) != config:
            raise SampletError(f"two different configs would both write {config.name}.h5; rename one")
    return [(config, cost.check(config, threads)) for config in by_name.values()]


def run_all(planned: list[tuple[Config, Cost]], options: Options) -> Iterator[Result]:
    """The results in order. Two experiments are under way at a time, so that one computes while the other writes."""
    configs = [runner.adopted(config, options) for config, _ in planned]
    unfinished = [runner.check(config, options, cost.disk) for config, (_, cost) in zip(configs, planned, strict=True)]
    together = options.threads > 1 and 2 * max(estimate.memory for _, estimate in planned) < machine.memory()
    scheduler = options.scheduler if any(unfinished) else None
    with cluster_pool(scheduler, options.say) if scheduler else local_pool(options.threads) as pool:
        yield from parallel_map(partial(runner.run, options=options, pool=pool), configs, max_threads=1 + together)
