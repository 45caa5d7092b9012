"""A column of dates as days since 1970, or of times as days since midnight. One format must fit all of it."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Array, Floats
from .columns import Column
from .spelling import CLOCK, DATE

Parser = Callable[[str], datetime]

_SECONDS_A_DAY = 86400
_EIGHT_DIGITS = r"(1[5-9]|2[01])\d{6}([.,]0+)?"  # in the years 1500 to 2199
_WITH_THE_HOUR = r"(19|2[01])\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d([0-5]\d){0,2}"  # perhaps with minutes and seconds
_REMEDY = "mend it, or name the form of the column with --date-format"
_END_OF_DAY = r"(^|[T _])24(:00(:00([.,]0+)?)?($|[Z+ -]))"
_PLAIN_ORDERS = ["%Y %m %d", "%Y %m", "%b %d %Y", "%d %b %Y", "%Y %b %d", "%d %b %y", "%b %Y"]
# Only the whole column tells these apart.
_DOUBTFUL_ORDERS = ["%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d"]
_TIMES = ["", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p"]


def days(column: Column, given_format: str | None) -> tuple[Floats, str] | None:
    """Read dates or times as days, with a note on how. Return None if the column holds neither."""
    if given_format == "none":
        return None
    extra_days: Array | int = 0
    if ":" in column.cells[0].as_py() and column.first_with("24:00") is not None:  # which is 00:00 of the next day
        extra_days = column.matches(f".*{_END_OF_DAY}.*")
        column = replace(column, cells=pc.replace_substring_regex(column.cells, _END_OF_DAY, r"\100\2"))
    found = _days(column, given_format)
    return found and (found[0] + extra_days, f"read column {column.name!r} as {found[1]}")


def note_on_digits(column: Column, given_format: str | None) -> list[str]:
    """Point out plain numbers that look like YYYYMMDDHH. They are not read as dates unasked, since they may count."""
    first = column.cells[0].as_py()
    if given_format or not re.fullmatch(_WITH_THE_HOUR, first) or not column.matches(_WITH_THE_HOUR).all():
        return []
    form = "%Y%m%d%H%M%S"[: len(first) - 2]
    return [f"read column {column.name!r} as plain numbers; if they are time stamps, pass --date-format {form}"]


def _days(column: Column, given_format: str | None) -> tuple[Floats, str] | None:
    first = column.cells[0].as_py()
    if re.fullmatch(CLOCK, first):
        found, _ = _only_reading(column, {"": _parse_clock}, "is no time of day; mend it")
        return found, "times of day, in days since midnight"
    if given_format and _is_meant(given_format, column):
        problem = f"does not match --date-format {given_format}; mend either"
        return _only_reading(column, {given_format: partial(_parse, given_format)}, problem)[0], "dates"
    if re.fullmatch(_EIGHT_DIGITS, first) and column.matches(_EIGHT_DIGITS).all():
        outcome = _read_all(column, lambda cell: datetime.fromisoformat(cell[:8]))
        return None if isinstance(outcome, int) else (outcome, "dates; --date-format none keeps the numbers")
    if re.match(r"\d{4}-\d\d(-\d\d|$)|\d{8}T", first):
        return _iso_days(column), "dates"
    if not re.fullmatch(DATE, first):
        return None
    parsers = {order: partial(_parse_loosely, order) for order in _PLAIN_ORDERS + _DOUBTFUL_ORDERS}
    fitting = {order: parser for order, parser in parsers.items() if _fits(parser, first)}
    found, order = _only_reading(column, fitting, f"is no date in the form of the others; {_REMEDY}")
    century = ", with the years 69 to 99 before 2000 and the others after" if "%y" in order else ""
    return found, f"dates in the order {order}{century}"


def _is_meant(given_format: str, column: Column) -> bool:
    """Tell whether --date-format applies to a column. It does not to plain numbers that it doesn't fit."""
    first = column.cells[0].as_py()
    if re.fullmatch(r"-?\d*,\d+", first):
        return False
    return column.plain is None or _fits(partial(_parse, given_format), first)


def _iso_days(column: Column) -> Floats:
    for zone in (None, "UTC"):
        with suppress(pa.ArrowInvalid):
            microseconds = column.cells.cast(pa.timestamp("us", zone)).cast(pa.int64()).to_numpy()
            return microseconds / 1e6 / _SECONDS_A_DAY
    return _only_reading(column, {"": _parse_iso}, f"is not an ISO date; {_REMEDY}")[0]


def _only_reading(column: Column, parsers: Mapping[str, Parser], problem: str) -> tuple[Floats, str]:
    """Return the one reading that these parsers allow, and its parser's name."""
    outcomes = {name: _read_all(column, parser) for name, parser in parsers.items()}
    readings = {name: found for name, found in outcomes.items() if not isinstance(found, int)}
    if not readings:
        failed_rows = [row for row in outcomes.values() if isinstance(row, int)]
        column.fail(max(failed_rows, default=0), problem)
    name, found = next(iter(readings.items()))
    for other in readings.values():
        if (found != other).any():
            _refuse_orders(column, int(np.argmax(found != other)), list(readings))
    return found, name


def _refuse_orders(column: Column, row: int, orders: list[str]) -> NoReturn:
    cell = column.cells[row].as_py()
    sign = re.findall(r"\D", cell)[0]
    time = next(time for time in _TIMES if _fits(partial(_parse, orders[0] + time), _simplified(cell)))
    if joint := re.search(r"[T _]+(?=\d+:)", cell):
        time = joint[0] + time.lstrip()
    remedies = [{"date_format": order.replace(" ", sign) + time} for order in orders]
    column.fail(row, "can be read in more than one order; write the year first", ", or name the order:", remedies)


def _read_all(column: Column, parse: Parser) -> Floats | int:
    """Parse every cell into days, or else return the first row that fails."""
    distinct = pc.unique(column.cells)
    moments: list[datetime] = []
    for cell in distinct.to_pylist():
        try:
            moments.append(parse(cell))
        except (ValueError, re.error):
            return int(pc.index(column.cells, cell).as_py())
        if (moments[-1].tzinfo is None) != (moments[0].tzinfo is None):
            row = pc.index(column.cells, cell).as_py()
            column.fail(row, "mixes times with and without a time zone; give all of them one, or none")
    seconds = np.array([moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() for moment in moments])
    return seconds[pc.index_in(column.cells, distinct).to_numpy()] / _SECONDS_A_DAY


def _fits(parse: Parser, cell: str) -> bool:
    with suppress(ValueError, re.error):
        return bool(parse(cell))
    return False


def _parse(form: str, cell: str) -> datetime:
    return datetime.strptime(cell, form)


def _parse_iso(cell: str) -> datetime:
    is_month = len(cell) == len("2031-03")
    return datetime.fromisoformat(f"{cell}-01" if is_month else cell)


def _parse_clock(cell: str) -> datetime:
    spaced = re.sub(r"(?i)(?<=\d)(?=[AP]M)", " ", cell.replace(",", "."))
    return _parse_loosely("%Y %m %d", f"1970-01-01 {spaced}")


def _parse_loosely(order: str, cell: str) -> datetime:
    """Parse a date with any signs between its parts, the month spelled out or not, and any time of day."""
    text = _simplified(cell)
    for time in _TIMES if ":" in text else [""]:
        with suppress(ValueError):
            return datetime.strptime(text, order + time)
    raise ValueError(cell)


def _simplified(cell: str) -> str:
    """Put single blanks between the parts of a date, and cut a month's name to three letters."""
    day, *time = re.split(r"[T _]+(?=\d+:)", cell, maxsplit=1)
    parts = [part if part.isdigit() else part[:3] for part in re.findall(r"\d+|[^\W\d_]+", day)]
    return " ".join(parts + time)
