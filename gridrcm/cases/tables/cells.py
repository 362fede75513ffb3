"""From a CSV, TSV, workbook sheet or DataFrame to numbered rows of raw cells."""

import csv
import datetime
import io
import itertools
import os
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from gridrcm.cases.other_formats import refuse_other_format
from gridrcm.cases.tables.decoding import check_size, read_bytes, read_text
from gridrcm.cases.tables.markup import read_markup
from gridrcm.cases.tables.names import header_key, trim
from gridrcm.cases.tables.worksheet import shown_rows, spread_merges, warn_of_hidden
from gridrcm.errors import InputError, listing
from gridrcm.messages import note, warn

MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000
MAX_UNPACKED_BYTES = 500_000_000
HEADER_SEARCH_ROWS = 50
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
# How an old workbook, a zipped one and a web page begin. Some downloads named .xls are plain text.
_NOT_PLAIN_TEXT = re.compile(rb"\xd0\xcf\x11\xe0|PK\x03\x04|[\xef\xbb\xbf\xfe\xff\0\s]*<")
# Lines with no comma, such as a header, and then numbers with at most one.
_ONE_COLUMN = re.compile(r"(?:[^,\n]*+\n)*+(?:\d++(?:,\d++)?+ *+\n*+)*+")

Cell: TypeAlias = str | float | int | datetime.date | datetime.time
Row: TypeAlias = tuple[int, list[Cell]]


@dataclass(frozen=True)
class Sheet:
    path: Path
    name: str


TableSource: TypeAlias = str | os.PathLike[str] | Sheet | pd.DataFrame


@dataclass(frozen=True)
class Cells:
    """Rows that are not blank, numbered as a spreadsheet shows them. A blank cell is an empty string."""

    source: str
    rows: list[Row]
    delimiter: str | None = None
    is_ragged: bool = False  # lines differ in length, so a stray delimiter may have pushed cells to the right


def read_cells(
    source: TableSource, what: str, headers: Collection[str], *, only: bool = False, single_column: bool = False
) -> Cells:
    """`what` names the table. `headers` are expected column names; with `only`, a text file keeps no others.

    A table that may be a `single_column` can hold decimal commas with no delimiter to set them apart.
    """
    if isinstance(source, pd.DataFrame):
        return _frame_cells(source, f"the {what} table")
    if isinstance(source, Sheet):
        return _sheet_cells(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the {what} table must be a path or a DataFrame, not {type(source).__name__}")
    path = Path(source)
    refuse_other_format(path)
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return _sheet_cells(pick_sheet(path, what, headers))
    if path.suffix.lower() in (".ods", ".numbers") or (
        path.suffix.lower() == ".xls" and _NOT_PLAIN_TEXT.match(read_bytes(path))
    ):
        raise InputError(f"{path}: this spreadsheet format is not read; save it as .xlsx or CSV")
    return cells_of_text(read_text(path), path, headers, only, single_column)


def _filled(rows: Iterable[Row], source: str) -> list[Row]:
    kept = []
    for number, cells in rows:
        while cells and cells[-1] == "":
            cells.pop()
        if number > MAX_ROWS or len(cells) > MAX_COLUMNS:
            raise _too_large(source)
        if cells:
            kept.append((number, cells))
    return kept


def _too_large(source: str) -> InputError:
    return InputError(f"{source}: is past the size limit of {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns")


def cells_of_text(
    content: str, path: Path, headers: Collection[str], only: bool = False, single_column: bool = False
) -> Cells:
    if content.count("\n") > MAX_ROWS:
        raise _too_large(str(path))
    declared = re.match(r'"?sep=(.)"?\n', content, re.IGNORECASE)
    if declared:
        content = content[declared.end() - 1 :]
    delimiter = declared[1] if declared else _find_delimiter(content, headers)
    if single_column and delimiter == "," and _ONE_COLUMN.fullmatch(content):
        delimiter = "\t"
    rows = list(_split(content, delimiter, path, headers if only else ()))
    is_ragged = len({len(cells) for _, cells in rows if cells}) > 1
    return Cells(str(path), _filled(rows, str(path)), delimiter, is_ragged)


def _split(content: str, delimiter: str, path: Path, only: Collection[str]) -> Iterator[Row]:
    # Strict parsing catches a quote left open, but would also refuse a stray space after a closing one.
    content = re.sub(rf'(?<=[^"{re.escape(delimiter)}\n])" +(?={re.escape(delimiter)}|$)', '"', content, flags=re.M)
    reader = csv.reader(io.StringIO(content), delimiter=delimiter, skipinitialspace=True, strict=True)
    number, kept = 0, list[int]()
    try:
        for number, cells in enumerate(reader, 1):
            if only and len(kept) < 2:
                kept = [i for i, cell in enumerate(cells) if header_key(cell) in only]
            if len(kept) >= 2:  # a published format can have hundreds of columns
                cells = [cells[i] for i in kept if i < len(cells)]
            yield number, [trim(cell) for cell in cells]
    except csv.Error as error:
        raise InputError(f"{path}, row {number + 1}: a quote is out of place or a cell too long ({error})") from error


def _find_delimiter(content: str, headers: Collection[str]) -> str:
    """The delimiter that lays bare most expected headers, then the one that gives the most even rows."""
    lines = [line[:20_000] for line in itertools.islice(io.StringIO(content), 4 * HEADER_SEARCH_ROWS) if line.strip()]

    def merit(delimiter: str) -> tuple[int, int]:
        rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines]
        named = max((sum(header_key(cell) in headers for cell in row) for row in rows), default=0)
        widths = [len(row) for row in rows if len(row) > 1]
        return named, max(map(widths.count, set(widths)), default=0)

    return max("\t;,|", key=merit) if any(mark in content for mark in "\t;|") else ","


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    import openpyxl

    check_size(path)
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path}: unpacks past the size limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB")
        with warnings.catch_warnings(action="ignore"), path.open("rb") as stream:
            yield openpyxl.load_workbook(stream, read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise InputError(f"{path}: is not a readable .xlsx workbook ({error})") from error


def sheet_names(path: Path) -> list[str]:
    """The sheets that hold anything."""
    with _workbook(path) as book:
        return [sheet.title for sheet in book.worksheets if any(any(row) for row in _sheet_rows(sheet))]


def _sheet_rows(sheet: Any, *, values_only: bool = True) -> Iterator[Any]:
    sheet.reset_dimensions()  # some writers declare a wrong extent, which would drop rows
    return sheet.iter_rows(values_only=values_only)


def pick_sheet(path: Path, what: str, headers: Collection[str]) -> Sheet:
    """The sheet of that name; or else the likeliest: one that fits at all, then a visible one, then by its headers."""
    names = sheet_names(path)
    if not names:
        raise InputError(f"{path}: the workbook is empty")
    named = [name for name in names if header_key(name) == what]
    if named or len(names) == 1:
        return Sheet(path, (named or names)[0])
    with _workbook(path) as book:
        chosen = max(names, key=lambda name: _likeness(book[name], headers))
    others = listing(name for name in names if name != chosen)
    note(f"{path.name} has no sheet named '{what}', so '{chosen}' was read, not {others}.")
    return Sheet(path, chosen)


def _likeness(sheet: Any, headers: Collection[str]) -> tuple[bool, bool, int, bool]:
    top = [cell for row in itertools.islice(_sheet_rows(sheet), HEADER_SEARCH_ROWS) for cell in row]
    named = {header_key(cell) for cell in top if isinstance(cell, str)}.intersection(headers)
    has_numbers = any(isinstance(cell, int | float) for cell in top)
    return len(named) > 1 or has_numbers, sheet.sheet_state == "visible", len(named), has_numbers


def _sheet_cells(sheet: Sheet) -> Cells:
    source = f"{sheet.path}, sheet '{sheet.name}'"
    with _workbook(sheet.path) as book:
        stored = book[sheet.name]
        markup = read_markup(sheet.path, stored)
        rows = dict(_filled(shown_rows(_sheet_rows(stored, values_only=False), markup, source), source))
    if sum(merge.bottom - merge.top for merge in markup.merges) > MAX_ROWS:
        raise _too_large(source)
    if stored.sheet_state != "visible":
        warn(f"{source}: this sheet is hidden, and was read.")
    rows = spread_merges(rows, markup.merges)
    warn_of_hidden(rows, markup, source)
    return Cells(source, list(rows.items()))


def as_cell(value: Any) -> Cell:
    if isinstance(value, str):
        return trim(value)
    if value is None or value is pd.NA or value != value:
        return ""
    if isinstance(value, int | float | datetime.date | datetime.time) and not isinstance(value, bool):
        return value
    return " ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _frame_cells(frame: pd.DataFrame, source: str) -> Cells:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    body = (
        (number, [as_cell(value) for value in row]) for number, row in enumerate(frame.astype(object).to_numpy(), 1)
    )
    return Cells(source, _filled([(0, [trim(str(name)) for name in frame.columns]), *body], source))
