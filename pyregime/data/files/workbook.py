"""From an Excel workbook to a grid."""

import importlib
import io
import itertools
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from pyregime.core.errors import InputError
from pyregime.data.files.date_forms import is_date
from pyregime.data.files.delimited import resplit
from pyregime.data.files.grid import Grid, check_size, spread, trimmed, typed_cell
from pyregime.data.files.notes import Notes, listing, quote
from pyregime.data.files.numbers import is_number
from pyregime.data.files.settings import Settings, option


class _Sheet(NamedTuple):
    name: str
    visible: bool
    rows: Iterable[Iterable[object]]


def optional_module(name: str, files: str) -> Any:
    """Import the library that a format needs."""
    try:
        return importlib.import_module(name)
    except ImportError:
        library = name.partition(".")[0]
        raise InputError(f"Reading {files} needs {library}. Fix: pip install {library}") from None


@contextmanager
def damage_reported(what: str) -> Iterator[None]:
    """Turn whatever a format's library raises on a damaged file into an InputError."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = quote(error) if str(error) else type(error).__name__
        raise InputError(f"The {what} is damaged or encrypted: {cause}.") from error


def read_workbook(content: bytes, old_format: bool, settings: Settings, notes: Notes) -> Grid:
    """Read the sheet that is named, or the only one that holds a series."""
    with damage_reported("workbook"), warnings.catch_warnings():
        # These are about styles and extensions, which hold no values.
        warnings.filterwarnings("ignore", module="openpyxl")
        sheets = _xls_sheets(content) if old_format else _xlsx_sheets(content)
        if settings.sheet is not None:
            candidates = [_named_sheet(sheets, settings.sheet)]
        else:
            candidates = [sheet for sheet in sheets if sheet.visible]
        grids = {sheet.name: _grid(sheet, settings) for sheet in candidates}
    if not grids:
        raise InputError(f"The workbook has no visible sheet. Name one in {option('sheet')}.")
    grades = {name: _grade(grid) for name, grid in grids.items()}
    names = [name for name, grade in grades.items() if grade == max(grades.values())]
    if len(names) > 1 and grades[names[0]]:
        raise InputError(
            f"Several sheets hold data: {listing([quote(name) for name in names])}. "
            f"Choose one with {option('sheet')}."
        )
    if len(sheets) > 1:
        notes.add(f"Took the sheet {quote(names[0])}.")
    return grids[names[0]]


def _xlsx_sheets(content: bytes) -> list[_Sheet]:
    openpyxl = optional_module("openpyxl", "an Excel workbook")
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for sheet in book.worksheets:
        # Some programs declare too small a range, which would cut the data short.
        sheet.reset_dimensions()
    return [
        _Sheet(sheet.title, sheet.sheet_state == "visible", sheet.iter_rows(values_only=True))
        for sheet in book.worksheets
    ]


def _xls_sheets(content: bytes) -> list[_Sheet]:
    xlrd = optional_module("xlrd", "an Excel 97 workbook")
    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        # xlrd gives errors and truth values as small integers.
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    return [
        _Sheet(sheet.name, not sheet.visibility, (map(value, row) for row in sheet.get_rows()))
        for sheet in book.sheets()
    ]


def _named_sheet(sheets: list[_Sheet], wanted: str | int) -> _Sheet:
    for sheet in sheets:
        if isinstance(wanted, str) and sheet.name.strip().casefold() == wanted.strip().casefold():
            return sheet
    for number, sheet in enumerate(sheets, 1):
        if str(number) == str(wanted):
            return sheet
    names = listing([quote(sheet.name) for sheet in sheets])
    raise InputError(f"There is no sheet {quote(wanted)}. Set {option('sheet')} to one of {names}.")


def _grid(sheet: _Sheet, settings: Settings) -> Grid:
    rows, lines, cells = [], [], 0
    for line, values in enumerate(itertools.islice(sheet.rows, settings.last_row), 1):
        row = [typed_cell(value) for value in values]
        check_size(line, len(row), cells := cells + len(row))
        if line > settings.skip_rows and trimmed(row):
            rows.append(row)
            lines.append(line)
    grid = Grid(rows, lines)
    return resplit(grid, settings) or grid


def _grade(grid: Grid) -> int:
    """3 for a sheet with a series, 2 or 1 for a cover with a few numbers, 0 for one with none."""
    numeric = [row for row in spread(grid.rows) if any(map(is_number, row))]
    dated = sum(any(map(is_date, row)) for row in numeric)
    if dated > 1 or len(numeric) >= 10:
        return 3
    return min(len(numeric), 2)
