"""Excel workbooks. A sheet's rows are taken as the lines of a text table, so titles and footers fare the same."""

import re
import warnings
import zipfile
from contextlib import ExitStack
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import Any, BinaryIO

import pyarrow as pa

from ...errors import SampletError
from ..names import pick
from ..source import Source
from ..tables import Table
from ..text.choice import open_table
from ..text.header import holds
from ..text.layout import PREAMBLE
from . import Format

_LAST_ROW = 2**20  # Excel's limit
_FORMULA_WITHOUT_VALUE = re.compile(rb"(</f>|<f\b[^>]*/>)(<v ?/>|<v></v>)?</c>")
_NO_VALUE = "is a formula without a stored value; open the workbook in a spreadsheet program, and save it again"


class Xlsx(Format):
    title = "xlsx"
    suffixes = (".xlsx", ".xlsm")

    def open(self, source: Source, stack: ExitStack) -> Table:
        file = stack.enter_context(source.open())
        archive = zipfile.ZipFile(file)
        source.require(2.0 * sum(member.file_size for member in archive.infolist()))
        parts = [name for name in archive.namelist() if "worksheets/" in name]
        lacks_values = any(_FORMULA_WITHOUT_VALUE.search(archive.read(name)) for name in parts)

        tables: dict[str, Table] = {}
        failures: dict[str, SampletError] = {}
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of styles that openpyxl can't keep
            sheets = _workbook(file, data_only=True).worksheets
            formulas = _workbook(file, data_only=False) if lacks_values else None
            for sheet in sorted(sheets, key=lambda one: one.sheet_state != "visible"):
                try:
                    tables[sheet.title] = _table(source, sheet, formulas[sheet.title] if formulas else None)
                except SampletError as error:
                    failures[sheet.title] = error
            if not tables:
                raise _most_telling(source, sheets, failures)
        first, *others = tables
        if len(sheets) > 1:
            rivals = f"; those columns are also in {', '.join(map(repr, others))}" if others else ""
            tables[first].notes.insert(0, f"read the sheet {first!r}, one of {len(sheets)}{rivals}")
        return tables[first]


def _most_telling(source: Source, sheets: list[Any], failures: dict[str, SampletError]) -> SampletError:
    """Pick the fault of the sheet that has the wanted names, or else of the first, and name that sheet in it."""
    with_names = {sheet.title for sheet in sheets if _has_the_names(source, sheet)}
    title = max(failures, key=lambda title: title in with_names)
    error = failures[title]
    if len(sheets) > 1:
        error.args = (str(error).replace(str(source.path), f"the sheet {title!r} of {source.path}", 1),)
    return error


def _has_the_names(source: Source, sheet: Any) -> bool:
    rows = islice(sheet.values, PREAMBLE)
    return any(holds(source.wanted, [_text(cell, without_mark=False) for cell in row]) for row in rows)


def _workbook(file: BinaryIO, *, data_only: bool) -> Any:
    import openpyxl

    return openpyxl.load_workbook(file, read_only=True, data_only=data_only)


def _table(source: Source, sheet: Any, formulas: Any) -> Table:
    rows = _rows(source, sheet)
    uncomputed = _uncomputed(sheet, formulas) if formulas else []
    for i, j in uncomputed:
        rows[i][j] = 0  # keeps its line a row; it is never read
    has_commas = source.options.decimal or any(_may_have_a_decimal_comma(cell) for row in rows for cell in row)
    lines = ["\t".join(_text(cell, without_mark=bool(has_commas)) for cell in row) for row in rows]
    table = open_table(source.with_options(delimiter="\t"), pa.array(lines, pa.large_string()), [])
    table.faults = {(i + 1, j): _NO_VALUE for i, j in uncomputed}
    pick(source.wanted, table.names, source.path)
    return table


def _rows(source: Source, sheet: Any) -> list[list[Any]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows = [list(row) for row in islice(sheet.values, _LAST_ROW + 1)]
    if len(rows) > _LAST_ROW:
        raise SampletError(f"{source.path} has a cell below row {_LAST_ROW}, Excel's last; remove it, or save as CSV")
    return rows


def _uncomputed(sheet: Any, formulas: Any) -> list[tuple[int, int]]:
    """Find the row and the column, from 0, of each formula without a value.

    One that gave empty text has the type "str".
    """
    formulas.reset_dimensions()
    places = []
    for i, (cells, written) in enumerate(zip(sheet.rows, formulas.rows, strict=True)):
        for j, (cell, formula) in enumerate(zip(cells, written, strict=True)):
            if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                places.append((i, j))
    return places


def _may_have_a_decimal_comma(cell: object) -> bool:
    return isinstance(cell, str) and bool(re.fullmatch(r"\s*[-+−]?[\d.' ]*,\d+([eE][-+]?\d+)?\s*", cell))


def _text(cell: object, *, without_mark: bool) -> str:
    """Spell a cell as text.

    A number without a decimal mark, as 1234e-3, means the same whatever mark the cells of text have.
    """
    if isinstance(cell, date):
        return cell.isoformat().removesuffix("T00:00:00")
    if isinstance(cell, float) and without_mark:
        sign, digits, exponent = Decimal(repr(cell)).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    return "" if cell is None else " ".join(str(cell).replace('"', "'").split())
