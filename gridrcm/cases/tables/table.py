"""From raw cells to a typed table whose errors name the file, row and column."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from gridrcm.cases.tables.cells import HEADER_SEARCH_ROWS, Cell, Cells, Row, TableSource, read_cells
from gridrcm.cases.tables.columns import Column, label, number
from gridrcm.cases.tables.names import header_key, name_key
from gridrcm.cases.tables.numerals import decimal_marks, is_numeral
from gridrcm.errors import InputError, closest, listing
from gridrcm.messages import note, warn

Others = Literal["report", "ignore", "numbers"]
NAME_HEADERS = ("feeder", "alternative", "name")
TOTAL_LABELS = ("total", "totals", "grand total", "sum", "合计", "总计")


@dataclass(frozen=True)
class Table:
    """`frame` has every declared column, and is indexed by row number in the source."""

    source: str
    frame: pd.DataFrame

    def error(self, row: int, column: str, cause: str) -> InputError:
        return InputError(f"{self.source}, row {row}, column '{column}': {cause}")

    def refuse(self, faulty: Any, column: str, cause: str | Callable[[Any], str]) -> None:
        """Raise for the first row marked in `faulty`. A callable cause is given that row."""
        positions = np.flatnonzero(np.asarray(faulty))
        if positions.size:
            row = self.frame.astype(object).iloc[positions[0]]
            raise self.error(int(row.name), column, cause if isinstance(cause, str) else cause(row))

    def keys(self, column: str) -> list[str]:
        """The column's names in the form that they are matched in."""
        values = self.frame[column].tolist()
        key_of = {value: name_key(str(value)) for value in set(values)}
        return [key_of[value] for value in values]

    def converted(self, columns: Sequence[Column]) -> "Table":
        """These columns, typed, from a table that was read as text so that its rows could be picked first."""
        cells = [(column, self.frame[column.name].tolist()) for column in columns]
        return _typed(self.source, self.frame.index.tolist(), cells, None)

    def warn_of_lookalikes(self, column: str) -> None:
        """In a column whose names form groups, a stray full stop would start a new one."""
        first: dict[str, str] = {}
        for row, name in self.frame[column].drop_duplicates().items():
            other = first.setdefault(name_key(name).strip(".,;:。、"), name)
            if name_key(other) != name_key(name):
                warn(f"{self.source}, row {row}, column '{column}': '{name}' is taken as another name than '{other}'.")

    def require_unique(self, *columns: str) -> None:
        first_row: dict[tuple[str, ...], int] = {}
        for row, key in zip(self.frame.index, zip(*map(self.keys, columns), strict=True), strict=True):
            if first_row.setdefault(key, row) != row:
                name = " ".join(str(self.frame.at[row, column]) for column in columns)
                raise self.error(row, columns[-1], f"duplicate of row {first_row[key]} ('{name}')")


def read_table(
    source: TableSource, what: str, columns: Sequence[Column], *, others: Others = "report", may_be_empty: bool = False
) -> Table:
    """Read a table with the given columns.

    Other columns are reported and left out, left out quietly (a published format's), or kept as numbers.
    With no columns declared, one holds each row's name and the rest are numbers.
    """
    cells = read_cells(source, what, {header_key(column.name) for column in columns}, only=others == "ignore")
    return table_of(cells, columns, others=others, may_be_empty=may_be_empty)


def table_of(
    cells: Cells, columns: Sequence[Column], *, others: Others = "report", may_be_empty: bool = False
) -> Table:
    if not cells.rows:
        raise InputError(f"{cells.source}: is empty")
    start = _find_header(cells, columns)
    header, body = cells.rows[start], _without_total(cells.source, cells.rows[start + 1 :])
    if not body and not may_be_empty:
        raise InputError(f"{cells.source}: has a header but no rows")
    raw = _by_header(cells.source, header, body, unnamed_first=not columns)
    placed = _place_columns(cells.source, header[0], raw, columns or [label(_name_column(raw))], others)
    return _typed(cells.source, [row for row, _ in body], placed, cells.delimiter)


def _without_total(source: str, body: list[Row]) -> list[Row]:
    if len(body) > 1:
        row, cells = body[-1]
        first = next(str(cell) for cell in cells if cell != "")
        if name_key(first).rstrip(": ") in TOTAL_LABELS:
            warn(f"{source}, row {row}: '{first}' was taken as a row of totals, and left out.")
            return body[:-1]
    return body


def _name_column(raw: dict[str, list[Cell]]) -> str:
    """The first column, unless it holds numbers and another is headed as the names."""
    first = next(iter(raw))
    named = [name for name in raw if header_key(name) in NAME_HEADERS]
    return named[0] if named and has_number(raw[first]) else first


def _typed(source: str, rows: list[int], placed: list[tuple[Column, list[Cell]]], delimiter: str | None) -> Table:
    table = Table(source, pd.DataFrame(index=pd.Index(rows, dtype=int)))
    typed_numbers = {
        column.name: {c for c in values if isinstance(c, str)} for column, values in placed if column.numeric
    }
    marks = {name: decimal_marks(typed) for name, typed in typed_numbers.items()}
    table_marks = set().union(*marks.values())
    for column, values in placed:
        column_marks = (
            marks.get(column.name) or table_marks or _assumed_marks(delimiter, typed_numbers.get(column.name, set()))
        )
        table.frame[column.name] = _convert(table, column, values or [""] * len(rows), column_marks)
    return table


def has_column(source: TableSource, what: str, column: str) -> bool:
    rows = read_cells(source, what, {column}).rows[:HEADER_SEARCH_ROWS]
    return any(header_key(str(cell)) == column for _, cells in rows for cell in cells)


def _assumed_marks(delimiter: str | None, typed: set[str]) -> set[str]:
    """With no other evidence 1.234 is a decimal, except where semicolons point to a decimal-comma locale."""
    return set() if delimiter == ";" or any("," in cell for cell in typed) else {"."}


def _convert(table: Table, column: Column, cells: Sequence[Cell], marks: set[str]) -> Any:
    dtype = int if column.kind == "integer" and column.required else float if column.numeric else object
    if (values := column.convert_plain(cells, marks)) is not None:
        return values.astype(dtype)
    value_of: dict[Cell, str | float] = {}
    for cell in dict.fromkeys(cells):
        try:
            value_of[cell] = column.convert(cell, marks)
        except ValueError as error:
            raise table.error(table.frame.index[cells.index(cell)], column.name, str(error)) from None
    return np.array([value_of[cell] for cell in cells], dtype=dtype)


def _find_header(cells: Cells, columns: Sequence[Column]) -> int:
    """The header's position below any title: the first row naming most columns, or the first of full width."""
    top = [row for _, row in cells.rows[:HEADER_SEARCH_ROWS]]
    expected = {header_key(column.name) for column in columns}
    named = [len({header_key(str(cell)) for cell in row} & expected) for row in top]
    if max(named):
        start = named.index(max(named))
    else:
        width = Counter(len(row) for row in reversed(top)).most_common(1)[0][0]
        start = next(i for i, row in enumerate(top) if len(row) >= width or has_number(row[1:]))
        if not columns and has_number(top[start][1:]) and cells.rows[start][0]:
            if start == 0:
                raise InputError(f"{cells.source}, row {cells.rows[0][0]}: holds numbers where the header belongs")
            start -= 1
    if start:
        note(f"{cells.source}: the text above the header in row {cells.rows[start][0]} was taken as a title.")
    return start


def has_number(row: Sequence[Cell]) -> bool:
    return any(not isinstance(cell, str) or is_numeral(cell) for cell in row)


def _by_header(source: str, header: Row, body: list[Row], *, unnamed_first: bool) -> dict[str, list[Cell]]:
    header_row, names = header
    raw: dict[str, list[Cell]] = {}
    for position in range(max(len(cells) for _, cells in (header, *body))):
        name = str(names[position]) if position < len(names) else ""
        values = [cells[position] if position < len(cells) else "" for _, cells in body]
        filled = next((row for (row, _), value in zip(body, values, strict=True) if value != ""), None)
        if not name and filled is not None:
            if raw:
                raise InputError(
                    f"{source}, row {filled}, column {position + 1}: a value with no header above it; "
                    "if a number or name holds the delimiter, put it in quotes"
                )
            if not unnamed_first:
                note(f"{source}: the first column has no header and was not used.")
                continue
            name = "name"
        if name and any(header_key(name) == header_key(other) for other in raw):
            raise InputError(f"{source}, row {header_row}, column '{name}': the header names this column twice")
        if name:
            raw[name] = values
    return raw


def _place_columns(
    source: str, header_row: int, raw: dict[str, list[Cell]], columns: Sequence[Column], others: Others
) -> list[tuple[Column, list[Cell]]]:
    typed_name = {header_key(name): name for name in raw}
    declared = {header_key(column.name): column for column in columns}
    extra = [name for key, name in typed_name.items() if key not in declared]
    absent = [column for key, column in declared.items() if key not in typed_name]
    for column in absent:
        if column.required:
            guess = closest(column.name, extra)
            hint = f"is '{guess}' a misspelling of it?" if guess else f"the header has {listing(raw, 12)}"
            raise InputError(f"{source}, row {header_row}: the column '{column.name}' is missing; {hint}")
    numeric = [name for name in extra if others == "numbers" and has_number(raw[name])]
    if others != "ignore" and (extra := [name for name in extra if name not in numeric]):
        for name in extra:
            # Passing over a misspelt optional column would put a default in the place of the user's values.
            if guess := closest(header_key(name), [column.name for column in absent], cutoff=0.8):
                raise InputError(
                    f"{source}, row {header_row}, column '{name}': unknown column; did you mean '{guess}'?"
                )
        warn(f"{source}: these columns are not used: {listing(extra)}.")
    placed = [(column, raw.get(typed_name.get(key, ""), [])) for key, column in declared.items()]
    return placed + [(number(name), raw[name]) for name in numeric]
