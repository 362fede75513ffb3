"""From a CSV, TSV, workbook sheet or DataFrame to numbered rows of raw cells."""

import datetime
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

from gridrcm.cases.names import header_key, trim
from gridrcm.cases.rows import Cell, Sheet, TableSource
from gridrcm.errors import InputError, listing
from gridrcm.messages import note, warn
from gridrcm.readers.other_formats import refuse_other_format
from gridrcm.readers.tables.decoding import check_size, read_bytes, read_text
from gridrcm.readers.tables.delimited import split_text
from gridrcm.readers.tables.markup import read_markup
from gridrcm.readers.tables.worksheet import shown_rows, spread_merges, warn_of_hidden

MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000
MAX_UNPACKED_BYTES = 500_000_000
HEADER_SEARCH_ROWS = 50
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
# How an old workbook, a zipped one and a web page begin. Some downloads named .xls are plain text.
_NOT_PLAIN_TEXT = re.compile(rb"\xd0\xcf\x11\xe0|PK\x03\x04|[\xef\xbb\xbf\xfe\xff\0\s]*<")
_OLE = b"\xd0\xcf\x11\xe0"
_STRICT_OPEN_XML = b"purl.oclc.org/ooxml"

Row: TypeAlias = tuple[int, list[Cell]]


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
    if path.suffix.lower() in (".ods", ".numbers", ".xlsb") or (
        path.suffix.lower() == ".xls" and _NOT_PLAIN_TEXT.match(read_bytes(path))
    ):
        raise InputError(f"{path}: this spreadsheet format is not read; save it as .xlsx or CSV")
    return _text_cells(read_text(path), path, headers, only, single_column)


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


def _text_cells(content: str, path: Path, headers: Collection[str], only: bool, single_column: bool) -> Cells:
    if content.count("\n") > MAX_ROWS:
        raise _too_large(str(path))
    delimiter, lines = split_text(content, path, headers, single_column=single_column)
    widths = set()

    def numbered() -> Iterator[tuple[int, list[Any]]]:
        for number, cells in enumerate(_only(headers, lines) if only else lines, 1):
            widths.add(len(cells))
            yield number, cells

    rows = _filled(numbered(), str(path))
    return Cells(str(path), rows, delimiter, is_ragged=len(widths - {0}) > 1)


def _only(headers: Collection[str], lines: Iterable[list[str]]) -> Iterator[list[str]]:
    """A published format can have hundreds of columns."""
    kept: list[int] = []
    for cells in lines:
        if len(kept) < 2:
            kept = [i for i, cell in enumerate(cells) if header_key(cell) in headers]
        yield cells if len(kept) < 2 else [cells[i] for i in kept if i < len(cells)]


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    import openpyxl

    check_size(path)
    try:
        _check_package(path)
        with warnings.catch_warnings(action="ignore"), path.open("rb") as stream:
            yield openpyxl.load_workbook(stream, read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise InputError(f"{path}: is not a readable .xlsx workbook ({error})") from error


def _check_package(path: Path) -> None:
    """Name what else may end in .xlsx, which openpyxl would call damaged or empty."""
    advice = "save it as a plain Excel workbook (.xlsx)"
    with path.open("rb") as stream:
        if stream.read(len(_OLE)) == _OLE:
            raise InputError(f"{path}: has a password, or is in the old .xls format; {advice} with no password")
    if not zipfile.is_zipfile(path):
        raise InputError(f"{path}: is not a readable .xlsx workbook; if it is text, name it .csv, or else {advice}")
    with zipfile.ZipFile(path) as archive:
        if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{path}: unpacks past the size limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB")
        parts = archive.namelist()
        if "xl/workbook.bin" in parts or "content.xml" in parts:
            raise InputError(f"{path}: is a binary (.xlsb) or OpenDocument (.ods) workbook; {advice}")
        if "xl/workbook.xml" in parts and _STRICT_OPEN_XML in archive.read("xl/workbook.xml"):
            raise InputError(f"{path}: is a Strict Open XML Spreadsheet, which is not read; {advice}")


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
        for row in itertools.islice(_sheet_rows(stored), HEADER_SEARCH_ROWS):
            if any(cell is not None for cell in row[MAX_COLUMNS:]):
                raise _too_large(source)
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
    if len(frame) > MAX_ROWS or len(frame.columns) > MAX_COLUMNS:
        raise _too_large(source)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    body = (
        (number, [as_cell(value) for value in row]) for number, row in enumerate(frame.astype(object).to_numpy(), 1)
    )
    return Cells(source, _filled([(0, [trim(str(name)) for name in frame.columns]), *body], source))
