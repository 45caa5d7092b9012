"""Running an experiment: reuse what is there, compute the rest, publish the result."""

import shutil
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

from ..errors import SampletError
from ..files import atomic
from ..files.lock import locked
from ..system import notices
from ..system.units import format_bytes
from . import cost, results
from .config import Config, differences
from .job import Job
from .origin import Origin
from .pools import Pool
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


def adopted(config: Config, options: Options) -> Config:
    """Stored work that differs from the config only in its method goes on in its own way."""
    if options.force:
        return config
    path, _, folder = _paths(config, options)
    stored = results.read(path).origin if path.exists() else Store(folder).origin()
    if stored and (found := stored.in_its_way(config)) is not config:
        changes = ", ".join(differences(found.settings, config.settings))
        options.say(f"{config.name} keeps the way it was drawn ({changes}); --force starts again in the new way")
        return found
    return config


def check(config: Config, options: Options, disk: float) -> bool:
    """Refuse ahead of `run` a clash with stored work, or a result of `disk` bytes that can't fit.

    Returns whether there is anything to compute.
    """
    earlier = _earlier_result(config, options)
    if earlier and _is_finished(earlier, config):
        return False
    free = shutil.disk_usage(next(p for p in (options.output, *options.output.absolute().parents) if p.exists())).free
    if disk > free:
        raise SampletError(
            f"{config.name} needs {format_bytes(disk)} on disk, and {options.output} has "
            f"{format_bytes(free)}; free some space, choose another --output, or lower the runs or the level"
        )
    return True


def _earlier_result(config: Config, options: Options) -> Result | None:
    """The stored result that this config repeats or adds runs to. Refuses to mix with or replace anything else."""
    if options.force:
        return None
    path, table, folder = _paths(config, options)
    earlier = results.read(path) if path.exists() else None
    if earlier and earlier.origin:
        finished, fewer = _is_finished(earlier, config), earlier.origin.config.get("runs", 1) < config.runs
        earlier.origin.refuse_changes(path, config, runs_may_differ=fewer, finished=finished)
        if finished:
            return earlier
    elif table.exists():
        results.read_csv(table)
    if unfinished := Store(folder).origin():
        unfinished.refuse_changes(folder, config, runs_may_differ=True)
    return earlier


def run(config: Config, options: Options, pool: Pool) -> Result:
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
            return _complete(Job(config, store, pool), options, earlier)
        atomic.write_text(table, earlier.csv())  # it is missing, or a run was killed between the two renames
        if not (unfinished := store.origin()) or unfinished.config == config.settings:
            store.clear()
        return earlier


def _complete(job: Job, options: Options, earlier: Result | None) -> Result:
    config, store = job.config, job.store
    path, table, _ = _paths(config, options)
    if unfinished := _resumable(store, config):
        options.say(f"resuming {config.name} from {store.folder}")
        store.tidy()
    else:
        store.clear()
    store.label(origin := Origin.now(config, earlier.origin if earlier else None, unfinished))
    try:
        with notices.redirected_to(store.warn):
            config.study.compute(job)
            rows, notes = config.study.tabulate(config, store)
    except SampletError:
        if not any(store.folder.glob("*.npz")):  # nothing to resume, so nothing to bind the next config
            store.clear()
        raise
    if not rows:
        store.clear()
        raise SampletError(f"{config.name}: {cost.too_few_points(config)}")
    warned = dict.fromkeys([*(earlier.warnings if earlier else []), *store.warnings()])
    result = Result(path, results.as_table(rows), config, notes + [results.WARNING + text for text in warned], origin)
    if table.exists() and not path.exists() and not options.force and not results.read_csv(table).agrees_with(result):
        options.say(f"replacing {table}, which has other numbers and no {path.name} beside it")
    with atomic.replacing(table, store.folder) as aside:
        aside.write_text(result.csv(), encoding="utf-8", newline="")
        results.write(result, ((group, store[group]) for group in config.study.tasks(config)), store.folder)
    store.clear()
    return result


def _paths(config: Config, options: Options) -> list[Path]:
    return [options.output / f"{config.name}.{suffix}" for suffix in ("h5", "csv", "partial")]


def _is_finished(earlier: Result, config: Config) -> bool:
    return earlier.config is not None and earlier.config.runs == config.runs


def _resumable(store: Store, config: Config) -> Origin | None:
    with suppress(SampletError):  # only --force gets this far with an unreadable label
        if (unfinished := store.origin()) and not unfinished.changes(config, runs_may_differ=True):
            return unfinished
    return None
