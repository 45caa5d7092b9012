"""A column of dates, as days since 1970. One format must fit all of it."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Floats
from .cells import DATE, Column

_COMPACT = r"(1[5-9]|2[01])\d{6}([.,]0+)?"
_DAYS = ["%Y %m %d", "%Y %m", "%b %d %Y", "%d %b %Y", "%Y %b %d", "%d %b %y", "%b %Y"]
_DAYS += ["%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d"]  # only the whole column can tell these apart
_TIMES = ["", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p"]
Parser = Callable[[str], datetime]


def days(column: Column, given: str | None) -> tuple[Floats, str] | None:
    """The days and a note on how they were read, if these are dates. Eight digits count only if all are dates."""
    first, note = column.cells[0].as_py(), f"read column {column.name!r} as dates"
    if given == "none":
        return None
    if (
        given
        and (column.plain is None or _fits(partial(_parse, given), first))
        and not re.fullmatch(r"-?\d*,\d+", first)
    ):
        return _or_fail(column, {given: partial(_parse, given)}, f"does not match --date-format {given}; mend either")[
            0
        ], note
    if re.fullmatch(_COMPACT, first) and column.matches(_COMPACT).all():
        found = _all(column, lambda cell: datetime.fromisoformat(cell[:8]))
        return None if isinstance(found, int) else (found, f"{note}; --date-format none keeps the numbers")
    if re.match(r"\d{4}-\d\d(-\d\d|$)|\d{8}T", first):
        for zone in (None, "UTC"):
            with suppress(pa.ArrowInvalid):
                return column.cells.cast(pa.timestamp("us", zone)).cast(pa.int64()).to_numpy() / 1e6 / 86400, note
        return _or_fail(column, {"": _iso}, "is not an ISO date; mend it, or pass --date-format")[0], note
    if not re.fullmatch(DATE, first):
        return None
    parsers = {day: partial(_parse_loosely, day) for day in _DAYS if _fits(partial(_parse_loosely, day), first)}
    found, day = _or_fail(column, parsers, "is no date in the form of the others; mend it, or pass --date-format")
    century = ", with the years 69 to 99 before 2000 and the others after" if "%y" in day else ""
    return found, f"{note} in the order {day}{century}"


def _or_fail(column: Column, parsers: Mapping[str, Parser], problem: str) -> tuple[Floats, str]:
    """The one reading that these parsers allow, and its parser's name."""
    outcomes = {name: _all(column, parser) for name, parser in parsers.items()}
    readings = {name: found for name, found in outcomes.items() if not isinstance(found, int)}
    if not readings:
        column.fail(max((row for row in outcomes.values() if isinstance(row, int)), default=0), problem)
    (name, found), *others = readings.items()
    for _, other in others:
        if (found != other).any():
            row = int(np.argmax(found != other))
            cell = column.cells[row].as_py()
            sign = re.findall(r"\D", cell)[0]
            time = next(time for time in _TIMES if _fits(partial(_parse, name + time), _simplified(cell)))
            choices = " or ".join(f"'{day.replace(' ', sign)}{time}'" for day in readings)
            column.fail(row, f"can be read in more than one order; pass --date-format {choices}")
    return found, name


def _all(column: Column, parse: Parser) -> Floats | int:
    """The days, or else the first row that fails."""
    distinct, moments = pc.unique(column.cells), list[datetime]()
    for cell in distinct.to_pylist():
        try:
            moments.append(parse(cell))
        except (ValueError, re.error):
            return int(pc.index(column.cells, cell).as_py())
        if (moments[-1].tzinfo is None) != (moments[0].tzinfo is None):
            row = pc.index(column.cells, cell).as_py()
            column.fail(row, "mixes times with and without a time zone; give all of them one, or none")
    seconds = np.array([moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() for moment in moments])
    return seconds[pc.index_in(column.cells, distinct).to_numpy()] / 86400


def _fits(parse: Parser, cell: str) -> bool:
    with suppress(ValueError, re.error):
        return bool(parse(cell))
    return False


def _iso(cell: str) -> datetime:
    return datetime.fromisoformat(cell + "-01" * (len(cell) == 7))


def _parse(form: str, cell: str) -> datetime:
    return datetime.strptime(cell, form)


def _parse_loosely(day: str, cell: str) -> datetime:
    """With any signs between the parts, months spelled out or not, and any time of day."""
    text = _simplified(cell)
    for time in _TIMES if ":" in text else _TIMES[:1]:
        with suppress(ValueError):
            return datetime.strptime(text, day + time)
    raise ValueError(cell)


def _simplified(cell: str) -> str:
    day, time = re.fullmatch(r"(.*?)(?:[T _]+(\d+:.*))?", cell, re.DOTALL).groups()  # type: ignore[union-attr]
    parts = [part if part.isdigit() else part[:3] for part in re.findall(r"\d+|[^\W\d_]+", day)]
    return " ".join([*parts, time] if time else parts)
