"""What sets results apart, as a table and as a figure. It is read off their settings, whatever their names."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

from ..errors import SampletError
from ..figures.panels import OUTSIDE, Curve, Panel, slope_note
from ..sampling.convergence import fitted_rate
from ..system.units import format_rows
from .config.checked import POSITIVE, Settings, flattened
from .result import Result

_ABSENT = "–"
# These hardly change a curve's course, so they enter a legend one by one, and only until it tells the curves apart.
_MINOR_KEYS = ("sampler.seed", "reference", "samples", "chunk_size", "runs")
_LONGEST_VALUE = 24  # characters in a cell or in a legend


class Entrant(NamedTuple):
    """One result in a comparison."""

    result: Result
    name: str  # with its folder, if another has the same name
    values: dict[str, str]  # its value of each dotted key in which the results differ
    labels: dict[str, str]  # the same in fewer words, for a legend
    panel: Panel  # the first panel of its own figure

    def curves(self, look: str) -> list[Curve]:
        return [curve for curve in self.panel.curves if curve.look == look]


def entrants(results: Sequence[Result], settings: Sequence[Mapping[str, Any] | None]) -> list[Entrant]:
    """Label results by the keys in which they differ. If that does not tell them apart, their names do."""
    counts = Counter(result.name for result in results)
    names = [result.name if counts[result.name] == 1 else str(result.path.with_suffix("")) for result in results]
    flat = [flattened({"convention": POSITIVE, **own}) for own in settings if own]
    values = _differing(flat) if len(flat) == len(results) else [{} for _ in results]

    for taken in range(len(_MINOR_KEYS) + 1):
        labels = [_labels(own, whole, _MINOR_KEYS[taken:]) for own, whole in zip(values, flat, strict=False)]
        if all(labels) and len(set(map(listed, labels))) == len(results):
            break
    else:
        labels = [{"": name} for name in names]
    panels = [cast(Panel, result.panels()[0]) for result in results]
    return list(map(Entrant, results, names, values, labels, panels))


def _differing(flat: list[Settings]) -> list[dict[str, str]]:
    """Spell each result's value of every key that differs. A key that only one type has goes without saying."""
    values: list[dict[str, str]] = [{} for _ in flat]
    for key in sorted(dict.fromkeys(key for own in flat for key in own), key=lambda key: key == "convention"):
        type_key = f"{key.rpartition('.')[0]}.type"
        types_with_it = {own.get(type_key) for own in flat if key in own}
        texts = {i: _text(own.get(key, "default")) for i, own in enumerate(flat) if own.get(type_key) in types_with_it}
        distinct = list(dict.fromkeys(texts.values()))
        for i, own_values in enumerate(values if len(distinct) > 1 else []):
            own_values[key] = _shortened(texts[i], distinct) if i in texts else _ABSENT
    return values


def _text(value: Any) -> str:
    return f"[{','.join(map(_text, value))}]" if isinstance(value, list) else str(value).removesuffix(".0")


def _shortened(text: str, distinct: list[str]) -> str:
    """Cut the middle out of a long value. Its number among the distinct ones keeps it apart from them."""
    kept = _LONGEST_VALUE // 2 - 3
    return text if len(text) <= _LONGEST_VALUE else f"{text[:kept]}…{text[-kept:]} #{distinct.index(text) + 1}"


def _labels(values: dict[str, str], settings: Settings, leaving_out: Sequence[str]) -> dict[str, str]:
    """Shorten the keys to their last word. A sampler's keys mean little without its type, so they join that."""
    labels: dict[str, str] = {}
    for key, value in values.items():
        owner, _, word = key.removesuffix(".type").rpartition(".")
        if key in leaving_out or value == _ABSENT:
            continue
        if owner == "sampler":
            labels[owner] = f"{labels.get(owner, settings.get('sampler.type', ''))}-{word}-{value}"
        else:
            labels[key if owner.startswith("samplers") else word] = value
    return labels


def listed(labels: dict[str, str]) -> str:
    return ", ".join(f"{key} {value}".strip() for key, value in labels.items())


def summary(entrants: list[Entrant]) -> list[str]:
    """Tabulate the keys that differ, the rate and the last error of each result."""
    first = entrants[0]
    abscissa = first.result.columns[0]
    rows = [["result", *first.values, "rate", f"last {abscissa}", "last error"]]
    columns = []
    for result, name, values, _, _ in entrants:
        columns.append(result.study.main_error(result.table))
        rate = result.rates().get(columns[-1])
        last = result.table[-1]
        rate_text = _ABSENT if rate is None else f"{rate:.3f}"
        rows.append([name, *values.values(), rate_text, str(last[0]), f"{last[columns[-1]]:.4e}"])
    lines = [*format_rows(rows), f"  the error is {' or '.join(dict.fromkeys(columns))}"]
    if len(entrants) > 1 and not first.values:
        are_known = all(entrant.result.config for entrant in entrants)
        lines.append("  the configs are the same" if are_known else "  a CSV file alone does not tell its config")
    return lines + [f"  {e.name}: warning: {warning}" for e in entrants for warning in e.result.warnings]


def panels(entrants: list[Entrant], title: str) -> list[Panel]:
    """Describe the figure. Each dimension gets a panel, unless that would leave a curve alone in one."""
    counts = Counter(entrant.labels.get("dimension") for entrant in entrants)
    groups: dict[tuple[str | None, str], list[Entrant]] = {}
    for entrant in entrants:
        dimension = entrant.labels.get("dimension") if min(counts.values()) > 1 else None
        groups.setdefault((dimension, entrant.panel.xlabel), []).append(entrant)
    return [panel(group, title) for group in groups.values()]


def panel(entrants: list[Entrant], title: str | None) -> Panel:
    """Describe one panel. Labels that all its curves share join the title, and the others go into the legend."""
    first = entrants[0]
    if any(entrant.panel.xlabel != first.panel.xlabel for entrant in entrants):
        raise SampletError("these results do not share their axes; draw those of one study at a time")
    shared = {
        key: value
        for key, value in first.labels.items()
        if title is not None and all(entrant.labels.get(key) == value for entrant in entrants)
    }
    labels = [{key: value for key, value in entrant.labels.items() if key not in shared} for entrant in entrants]
    curves = []
    for entrant, own, (series, variant) in zip(entrants, labels, _styles(labels), strict=True):
        errors = entrant.panel.curves[0]
        label = (listed(own) or entrant.name).replace("$", r"\$") + slope_note(fitted_rate(errors.x, errors.y))
        curves.append(errors._replace(label=label, series=series, variant=variant))
    laws = [law for entrant in entrants for law in entrant.curves("law")]
    curves += laws[:1] + [law._replace(label=None) for law in laws[1:]]
    heading = "\n".join(filter(None, [title, listed(shared)]))
    ticks = max((entrant.panel.ticks or {} for entrant in entrants), key=len)
    return Panel(first.panel.xlabel, first.panel.ylabel, curves, title=heading, legend=OUTSIDE, ticks=ticks)


def _styles(labels: list[dict[str, str]]) -> list[tuple[int, int]]:
    """Number each curve's colour and marker by the key with the most values, and its line by the other keys."""
    keys = dict.fromkeys(key for own in labels for key in own)
    columns = [[own.get(key) for own in labels] for key in keys] or [[None] * len(labels)]
    leading = max(columns, key=lambda column: len(set(column)))
    # A key that changes together with the leading one says nothing more.
    series = len(set(leading))
    others = [column for column in columns if len(set(zip(leading, column, strict=True))) > series]
    rest = [tuple(column[i] for column in others) for i in range(len(labels))]
    return list(zip(_numbered(leading), _numbered(rest), strict=True))


def _numbered(items: Sequence[Any]) -> list[int]:
    distinct = list(dict.fromkeys(items))
    return [distinct.index(item) for item in items]
