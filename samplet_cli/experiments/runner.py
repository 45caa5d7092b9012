"""Running an experiment: reuse what is there, compute the rest, publish the result."""

import shutil
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from ..errors import SampletError
from ..files import atomic
from ..files.lock import locked
from ..system.units import format_bytes
from . import cost, results
from .cluster import cluster_pool
from .config import Config, Settings, differences
from .job import Job
from .pools import local_pool
from .results import Result
from .store import Store


@dataclass(frozen=True)
class Options:
    output: Path
    threads: int
    scheduler: str | None = None
    force: bool = False
    lock: bool = True
    say: Callable[[str], None] = print


def check(config: Config, options: Options, disk: float) -> None:
    """Refuse ahead of `run` a clash with stored work, or a result of `disk` bytes that can't fit."""
    earlier = _earlier_result(config, options)
    free = shutil.disk_usage(next(p for p in (options.output, *options.output.absolute().parents) if p.exists())).free
    if disk > free and not (earlier and _is_finished(earlier, config)):
        raise SampletError(
            f"{config.name} needs {format_bytes(disk)} on disk, and {options.output} has "
            f"{format_bytes(free)}; free some space, choose another --output, or lower the runs or the level"
        )


def _earlier_result(config: Config, options: Options) -> Result | None:
    """The stored result that this config repeats or adds runs to. Refuses to mix with or replace anything else."""
    if options.force:
        return None
    path, table, folder = _paths(config, options)
    earlier = results.read(path) if path.exists() else None
    if earlier and earlier.config:
        if earlier.config.settings == config.settings:
            return earlier
        _refuse_changes(path, earlier.config.settings, config, runs_may_differ=earlier.config.runs < config.runs)
    elif table.exists():
        results.read_csv(table)
    if unfinished := Store(folder).settings():
        _refuse_changes(folder, unfinished, config, runs_may_differ=True)
    return earlier


def run(config: Config, options: Options) -> Result:
    """Bring the config's result up to date, and return it."""
    path, table, folder = _paths(config, options)
    earlier = _earlier_result(config, options)
    if earlier and _is_finished(earlier, config) and table.exists() and not folder.exists():
        options.say(f"{config.name} is finished already; --force runs it again")
        return earlier
    options.output.mkdir(parents=True, exist_ok=True)
    with locked(path) if options.lock else nullcontext():
        earlier = _earlier_result(config, options)  # again, now that nobody else can change it
        store = Store(folder, earlier.path if earlier else None)
        if not (earlier and _is_finished(earlier, config)):
            return _complete(config, options, store)
        atomic.write_text(table, earlier.csv())  # it is missing, or a run was killed between the two renames
        if store.settings() in (None, config.settings):
            store.clear()
        return earlier


def _complete(config: Config, options: Options, store: Store) -> Result:
    path, table, _ = _paths(config, options)
    study = config.study

    def progress(total: int, unit: str) -> tqdm:
        return tqdm(total=total, desc=config.name, unit=unit, unit_scale=total > 9999, leave=False, disable=None)

    with cluster_pool(options.scheduler, options.say) if options.scheduler else local_pool(options.threads) as pool:
        if _can_resume(store, config):
            options.say(f"resuming {config.name} from {store.folder}")
            store.tidy()
        else:
            store.clear()
        store.label(config.settings)
        try:
            study.compute(Job(config, store, pool, progress))
        except SampletError:
            if not any(store.folder.glob("*.npz")):  # nothing to resume, so nothing to bind the next config
                store.clear()
            raise
    rows, notes = study.tabulate(config, store)
    if not rows:
        store.clear()
        raise SampletError(f"{config.name}: {cost.too_few_points(config)}")
    result = Result(path, results.as_table(rows), config, notes)
    if table.exists() and not path.exists() and not options.force and not results.read_csv(table).agrees_with(result):
        options.say(f"replacing {table}, which has other numbers and no {path.name} beside it")
    with atomic.replacing(table, store.folder) as aside:
        aside.write_text(result.csv(), encoding="utf-8", newline="")
        results.write(result, ((group, store[group]) for group in study.tasks(config)), store.folder)
    store.clear()
    return result


def _paths(config: Config, options: Options) -> list[Path]:
    return [options.output / f"{config.name}.{suffix}" for suffix in ("h5", "csv", "partial")]


def _is_finished(earlier: Result, config: Config) -> bool:
    return earlier.config is not None and earlier.config.runs == config.runs


def _changes(old: Settings, config: Config, *, runs_may_differ: bool) -> list[str]:
    return differences(old | {"runs": config.runs} if runs_may_differ and "runs" in old else old, config.settings)


def _can_resume(store: Store, config: Config) -> bool:
    with suppress(SampletError):  # only --force gets this far with an unreadable label
        if unfinished := store.settings():
            return not _changes(unfinished, config, runs_may_differ=True)
    return False


def _refuse_changes(path: Path, old: Settings, config: Config, *, runs_may_differ: bool) -> None:
    if changes := _changes(old, config, runs_may_differ=runs_may_differ):
        raise SampletError(
            f"{path} comes from another config ({', '.join(changes)}); choose another --output, "
            "or start again with --force"
        )
