"""How numbers, dates and missing values are spelled. Arrow and Python both read these patterns: no look-ahead."""

import re

MISSING = r"(?i:|--?|\.|\?|\*+|na|n/a|#n/a|-?nan|<na>|null|none)"

_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[A-Za-z]{0,6}\.?"
_MONTH_FIRST = rf"{_MONTH}[-/ _]+\d\d?,?[-/ _]+\d{{4}}"  # Mar 1 2031
_MONTH_BETWEEN = rf"\d+[-/ _]*{_MONTH}[-/ _]*\d{{2,4}}"  # 31-Dec-07
NAMED_DATE = f"{_MONTH_FIRST}|{_MONTH_BETWEEN}"
_DAY = rf"\d+[-/.]\d+[-/.]\d+|{NAMED_DATE}"
_ZONE = r"( [A-Z]{3,4}| [-+]\d{4})?"
_TIME = rf"[T _]+\d[\d:.,+Z-]*( ?[AaPp][Mm])?{_ZONE}"
_WHOLE_MONTH = rf"{_MONTH}[- ]\d{{4}}|\d{{4}}[-/]\d\d"
DATE = rf"({_DAY})({_TIME})?|{_WHOLE_MONTH}|\d{{8}}T[\d:.+Z-]+"
CLOCK = r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AaPp][Mm])?"

PLAIN = r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"  # as programs write it
FORTRAN = r"([-+]?\d*\.\d+)([-+]\d{3})"  # three digits of exponent leave no room for the E
TOUCHING = re.compile(r"(\.\d+)(?=-\d*\.\d)")  # 12.5-103.25, from columns that were too narrow
_EXPONENT = r"([eEdD][-+−]?\d+)?"
_ANY_NUMBER = rf"[-+−]?(\d[\d.,'’]*)?[.,]?\d\.?{_EXPONENT}|[-+]?(?i:inf|infinity)"
NUMERIC = rf"{_ANY_NUMBER}|{FORTRAN}|\d+[-/.]\d+|{DATE}|{CLOCK}"

OTHER_MARK = {".": ",", ",": "."}
_GROUPING = "'’ \xa0\u202f\u2009"  # apostrophes and blanks, which may group thousands as the other mark does
_LONGEST = 100  # characters; it keeps the patterns quick


def with_mark(mark: str) -> str:
    """Build the pattern of a number with this decimal mark."""
    grouped = rf"[1-9]\d{{0,2}}([{OTHER_MARK[mark]}{_GROUPING}]\d{{3}})+"
    return rf"[-+−]?((\d+|{grouped})([{mark}]\d*)?|[{mark}]\d+){_EXPONENT}"


_numeric = re.compile(NUMERIC).fullmatch
_missing = re.compile(MISSING).fullmatch
_text = re.compile(r"^[^\W\d]|[^\W\d]{3}|^\D*$").search
_slip = re.compile(r"[lIO][.,]?\d[\d.,]*").fullmatch  # a letter typed or scanned for the digit 1 or 0


def looks_numeric(cell: str) -> bool:
    """Tell whether a trimmed cell is a number, a date or a time, in any spelling."""
    return len(cell) < _LONGEST and bool(_numeric(cell))


def is_missing(cell: str) -> bool:
    return bool(_missing(cell))


def is_word(cell: str) -> bool:
    """Tell whether a cell is text. A garbled number, such as 1_0 or l.5, is not."""
    return not looks_numeric(cell) and not is_missing(cell) and bool(_text(cell)) and not _slip(cell)
