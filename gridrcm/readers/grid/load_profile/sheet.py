"""A profile's header and raw columns, found below any title."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gridrcm.arrays import Bools, Floats, Ints
from gridrcm.cases.names import header_key, name_key
from gridrcm.cases.numerals import has_number
from gridrcm.cases.rows import Cell
from gridrcm.errors import InputError, cell_error
from gridrcm.messages import note
from gridrcm.readers.grid.load_profile.units import is_percent, is_power, is_unit
from gridrcm.readers.tables import number
from gridrcm.readers.tables.cells import HEADER_SEARCH_ROWS, Cells, Row
from gridrcm.readers.tables.dates import Fault, is_clock, is_date
from gridrcm.readers.tables.neighbours import without_remarks
from gridrcm.readers.tables.summaries import without_closing_rows
from gridrcm.readers.tables.table import table_of
from gridrcm.readers.tables.units import holds_only_dashes

HEADERS = ("load", "load_mw", "load_pu", "load_percent")
UNNAMED = "(first column)"
SAMPLE_CELLS = 40  # enough to tell a column's kind despite a stray cell
_MISSING = re.compile(r"|#?n[/.]?[ae]\.?|nan|null|none|nil|missing|no data|[-–—?./]+|无|空|缺失?|缺测")
_LOAD_HEADER = re.compile(r"(?:load|demand|consumption|负荷)(?:_(?:mw|pu|percent)|_?[(\[][^_]*[)\]])?")
_STATED_UNIT = re.compile(r"(?:单位|\bunits?) ?: ?([^;,)]+)")


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell[:1].isdigit() and _MISSING.fullmatch(name_key(cell)) is not None


@dataclass(frozen=True)
class ProfileSheet:
    """`rows` are numbered as in the file. `title_unit` is one stated above the header."""

    source: str
    header_row: int
    rows: Ints
    columns: dict[str, list[Cell]]
    delimiter: str | None = None
    title_unit: str = ""
    is_stored: bool = True  # in a file, and not passed from Python

    def error(self, column: str, position: int, cause: str) -> InputError:
        return cell_error(self.source, self.rows[position], column, cause)

    def fault(self, column: str) -> Fault:
        return partial(self.error, column)

    def refuse(self, column: str, faulty: Bools, cause: str) -> None:
        if faulty.any():
            raise self.error(column, int(faulty.argmax()), cause)

    def mostly(self, column: str, test: Callable[[Cell], bool]) -> bool:
        """Whether most filled cells of a sample from all down the column pass."""
        cells = self.columns[column]
        sample = [cell for cell in cells[:: max(len(cells) // SAMPLE_CELLS, 1)] if not is_missing(cell)]
        return bool(sample) and 2 * sum(map(test, sample)) >= len(sample)

    def numbers(self, column: str, cells: Sequence[Cell] | None = None) -> Floats:
        """The column, or `cells` in its place, with NaN where a value is missing."""
        cells = self.columns[column] if cells is None else cells
        first_at = {cell: i for i, cell in reversed(list(enumerate(cells)))}
        rows = sorted((int(self.rows[i]), i) for cell, i in first_at.items() if not is_missing(cell))
        if not rows:
            return np.full(len(cells), np.nan)
        narrow: list[Row] = [(self.header_row, [column]), *((row, [cells[i]]) for row, i in rows)]
        table = table_of(Cells(self.source, narrow, self.delimiter), [number(column, least=0)], others="ignore")
        if len(table.frame) < len(rows):
            row, i = next(pair for pair in rows if pair[0] not in table.frame.index)
            raise table.error(row, column, f"'{cells[i]}' is not a number")
        value_of = dict(zip((cells[i] for _, i in rows), table.frame[column].tolist(), strict=True))
        return np.array([value_of.get(cell, np.nan) for cell in cells])


def lay_out_profile(cells: Cells) -> ProfileSheet:
    top = [row for _, row in cells.rows[:HEADER_SEARCH_ROWS]]
    first = _first_data_row(top)
    if first is None:
        raise InputError(
            f"{cells.source}: holds no numbers; a load profile has a column 'load' and a row for each time"
        )
    if first == 0 or (len(top[0]) == len(top[first]) == 1 and has_number(top[0]) and not _named_rows(top[:first])):
        return _sheet(cells, (0, _names_for_bare(cells.source, cells.rows[0])), cells.rows)
    start = _header_position(top, first)
    (header_row, names), body = cells.rows[start], cells.rows[start + 1 :]
    body = [row for row in body if row[1] != names]  # files joined end to end repeat their header
    if len(body) > 1 and (_holds_units(body[0][1]) or (len(names) > 1 and holds_only_dashes(body[0][1]))):
        units = dict(enumerate(map(str, body.pop(0)[1])))
        names = [f"{n} ({units[i].strip('()[]')})" if is_unit(units.get(i, "")) else n for i, n in enumerate(names)]
    stated = _STATED_UNIT.search(" ".join(str(cell) for row in top[:start] for cell in row).replace("：", ":").lower())
    unit = stated[1].strip() if stated and (is_power(stated[1]) or is_percent(stated[1])) else ""
    return replace(_sheet(cells, (header_row, names), body), title_unit=unit)


def _is_figure(cell: Cell) -> bool:
    return has_number([cell]) or is_date(cell) or is_clock(cell)


def _first_data_row(top: list[list[Cell]]) -> int | None:
    """The first of two rows that have figures where the lower rows have them. A header may hold some numbers too."""
    figures = [{i for i, cell in enumerate(row) if _is_figure(cell)} for row in top]
    lower = [found for found in figures[len(top) // 2 :] if found] or [found for found in figures if found]
    usual = {i for i in set().union(*lower) if 2 * sum(i in found for found in lower) > len(lower)}
    fits = [
        bool(found & usual) and all(i in found or i >= len(row) or is_missing(row[i]) for i in usual)
        for row, found in zip(top, figures, strict=True)
    ]
    if len(top) > 1 and top[0][0] == "" != top[1][0]:
        fits[0] = False  # numbered columns beside an unnamed index
    steady = (i for i, fit in enumerate(fits) if fit and all(fits[i + 1 : i + 2]))
    return next(steady, next((i for i, found in enumerate(figures) if found), None))


def _holds_units(row: list[Cell]) -> bool:
    return any(is_unit(str(cell)) for cell in row) and not has_number(row)


def _header_position(top: list[list[Cell]], first: int) -> int:
    """The nearest row above the data that is neither a row of units nor a faulty row of data."""
    named = _named_rows(top[:first])
    if named and len(top[named[-1]]) >= len(top[first]):
        return named[-1]
    worded = [i for i in range(first) if not any(map(is_date, top[i])) and not all(map(_is_blank_or_figure, top[i]))]
    full = [i for i in worded if len(top[i]) >= len(top[first]) and not _is_figure(top[i][0])]
    start = (full if full and _is_figure(top[worded[-1]][0]) else worded or [first - 1])[-1]
    return start - 1 if start and _holds_units(top[start]) and len(top[start - 1]) >= len(top[first]) else start


def _named_rows(rows: list[list[Cell]]) -> list[int]:
    return [i for i, row in enumerate(rows) if any(_LOAD_HEADER.fullmatch(header_key(str(cell))) for cell in row)]


def _is_blank_or_figure(cell: Cell) -> bool:
    return is_missing(cell) or _is_figure(cell)


def _names_for_bare(source: str, first: Row) -> list[Cell]:
    row, cells = first
    if len(cells) == 1:
        return ["load"]
    if len(cells) == 2 and is_date(cells[0]):
        return ["time", "load"]
    raise InputError(f"{source}, row {row}: has several columns but no header; name one of them 'load'")


def _without_closing_text(source: str, body: list[Row]) -> list[Row]:
    """Last rows of words alone, such as a disclaimer, have neither a time nor a load."""
    end = len(body)
    while end > 1 and not any(map(_is_figure, body[end - 1][1])) and not all(map(is_missing, body[end - 1][1])):
        end -= 1
    if end < len(body):
        note(f"{source}: the text below the table, from row {body[end][0]}, was left out.")
    return body[:end]


def _sheet(cells: Cells, header: Row, body: list[Row]) -> ProfileSheet:
    source, (header_row, names) = cells.source, header
    body = without_closing_rows(source, _without_closing_text(source, body))
    body = without_remarks(cells, header, _without_closing_text(source, body))  # text may be above a total too
    if not body:
        raise InputError(f"{source}: has a header but no rows")
    columns: dict[str, list[Cell]] = {}
    for position, name in enumerate(map(str, names)):
        values = [row[position] if position < len(row) else "" for _, row in body]
        if not name and all(value == "" for value in values):
            continue
        if header_key(name) in map(header_key, columns):
            raise cell_error(source, header_row, name, "the header names this column twice")
        columns[name or UNNAMED] = values
    return ProfileSheet(source, header_row, np.array([row for row, _ in body]), columns, cells.delimiter)
