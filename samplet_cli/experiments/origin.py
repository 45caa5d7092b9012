"""What made a result or a piece of unfinished work, and whether a config may go on from it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import SampletError
from ..files import hdf5
from . import entries
from .config import Config, Settings, differences
from .keys import resolve


@dataclass(frozen=True)
class Origin:
    """Files of release 0.1.0 have no fingerprints and no history, and its unfinished work has no versions."""

    config: Settings
    fingerprints: list[str] | None = None  # of each sampler's points
    versions: dict[str, str] = field(default_factory=lambda: {"samplet": "0.1.0"})
    history: list[dict[str, Any]] = field(default_factory=list)  # other versions that made a part of it

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> "Origin":
        keys = ("fingerprints", "versions", "history")
        return cls(dict(record["config"]), **{key: record[key] for key in keys if key in record})

    @classmethod
    def of_attributes(cls, attributes: Mapping[str, Any]) -> "Origin":
        return cls.of({key: json.loads(attributes[key]) for key in cls.__annotations__ if key in attributes})

    @classmethod
    def now(cls, config: Config, finished: "Origin | None", unfinished: "Origin | None") -> "Origin":
        """Of work that goes on from these."""
        versions, history = hdf5.versions(), []
        for earlier in filter(None, (finished, unfinished)):
            runs = earlier.config.get("runs", 1) if earlier is finished else "unfinished"
            found = earlier.history + [{"runs": runs, "versions": earlier.versions}] * (earlier.versions != versions)
            history += [entry for entry in found if entry not in history]
        return cls(config.settings, config.fingerprints(), versions, history)

    def changes(self, config: Config, *, runs_may_differ: bool, finished: bool = False) -> list[str]:
        """Why `config` can't take this work as its own. A finished result needs none of its points made again."""
        ignored = {"path", "runs"} if runs_may_differ else {"path"}  # a file is known by its fingerprint
        if found := differences(_without(self.config, ignored), _without(config.settings, ignored)):
            return found
        before = self.fingerprints or [sampler.FIRST_FINGERPRINT if config.sizes else "" for sampler in config.samplers]
        pairs = zip(config.samplers, before, config.fingerprints(), strict=True)
        return [s.changed() for s, old, new in pairs if old != new and (s.EXTERNAL or not finished)]

    def in_its_way(self, config: Config) -> Config:
        """The config with the methods of this work, such as its way to draw, if nothing else but the runs differs."""
        ignored = {"runs", *(key for sampler in config.samplers for key in sampler.METHOD_KEYS)}
        settings = self.config | {"runs": config.runs} if "runs" in config else self.config
        if settings == config.settings or _without(settings, ignored) != _without(config.settings, ignored):
            return config
        return resolve(entries.of(settings, config.place), config.name)

    def refuse_changes(self, path: Path, config: Config, **how: bool) -> None:
        if changes := self.changes(config, **how):
            raise SampletError(
                f"{path} comes from another config or other points ({', '.join(changes)}); choose another --output, "
                "or start again with --force"
            )


def _without(value: Any, keys: set[str]) -> Any:
    if isinstance(value, dict):
        return {key: _without(item, keys) for key, item in value.items() if key not in keys}
    return [_without(item, keys) for item in value] if isinstance(value, list) else value
