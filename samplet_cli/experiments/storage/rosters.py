"""NAME.sweep: the members that a sweep had when it was last run. Results of an earlier one may still lie beside it."""

import json
from collections.abc import Iterable
from pathlib import Path

from ...errors import SampletError
from ...files import atomic
from ..config import sweeps
from ..config.checked import Config
from .record import Record


def write(configs: Iterable[Config], folder: Path) -> None:
    """For each sweep among these configs. A roster that is up to date is left alone, so the folder may be read-only."""
    rosters: dict[str, dict[str, dict]] = {}
    for config in configs:
        name, labels = sweeps.split(config.name)
        if labels:
            rosters.setdefault(name, {})[config.name] = config.settings
    for name, members in rosters.items():
        path = folder / f"{name}.sweep"
        lines = ",\n".join(f"{json.dumps(member)}: {json.dumps(settings)}" for member, settings in members.items())
        text = f"{{\n{lines}\n}}\n"
        if not path.exists() or path.read_bytes() != text.encode():
            atomic.write_text(path, text)


def is_left_over(member: Record) -> bool | None:
    """Whether its sweep has been run without it since. None if there is no roster, as release 0.2.0 wrote none."""
    path = member.path.with_name(f"{sweeps.split(member.name)[0]}.sweep")
    if not path.exists():
        return None
    try:
        members = dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError):
        raise SampletError(f"{path} is damaged; run that sweep again, which keeps its finished members") from None
    if member.name not in members:
        return True
    return bool(member.origin and member.origin.changed_keys(members[member.name], ignoring=["path"]))
