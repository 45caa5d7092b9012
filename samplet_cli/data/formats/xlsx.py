"""Excel workbooks. A sheet's rows are taken as the lines of a text table, so titles and footers fare the same."""

import warnings
import zipfile
from contextlib import ExitStack
from dataclasses import replace
from datetime import date

import pyarrow as pa

from ...errors import SampletError
from ..names import pick
from ..source import Source
from ..tables import Table
from ..text.table import TextTable
from . import Format


class Xlsx(Format):
    title, suffixes = "xlsx", (".xlsx", ".xlsm")

    def open(self, source: Source, stack: ExitStack) -> Table:
        import openpyxl

        file = stack.enter_context(source.open())
        source.require(2.0 * sum(member.file_size for member in zipfile.ZipFile(file).infolist()))
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of styles that it can't keep
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            options = replace(source.options, delimiter="\t")
            failures = []
            for sheet in sheets:  # the first that has the columns
                sheet.reset_dimensions()
                lines = pa.array(["\t".join(map(_text, row)) for row in sheet.values], pa.large_string())
                notes = [f"read the sheet {sheet.title!r}, one of {len(sheets)}"] if len(sheets) > 1 else []
                try:
                    table = TextTable(replace(source, options=options), lines, notes)
                    pick(source.wanted, table.names, source.path)
                    return table
                except SampletError as error:
                    failures.append(error)
        raise failures[0]


def _text(cell: object) -> str:
    if isinstance(cell, date):
        return cell.isoformat().removesuffix("T00:00:00")
    return "" if cell is None else " ".join(str(cell).replace('"', "'").split())
