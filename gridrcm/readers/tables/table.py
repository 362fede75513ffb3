"""From raw cells to a typed table whose errors name the file, row and column."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridrcm.cases.names import header_key, name_key
from gridrcm.cases.numerals import assumed_marks, decimal_marks, split_currency
from gridrcm.cases.rows import Cell, TableSource
from gridrcm.errors import InputError, all_at_once, cell_error, listing
from gridrcm.messages import warn
from gridrcm.readers.tables.cells import HEADER_SEARCH_ROWS, Cells, read_cells
from gridrcm.readers.tables.columns import Column
from gridrcm.readers.tables.layout import Others, lay_out


class BadCell(NamedTuple):
    row: int
    column: str
    cause: str


def refuse_cells(source: str, bad: Sequence[BadCell]) -> None:
    """Raise one error for all of them, in the order of their rows."""
    if bad:
        in_order = sorted(bad, key=lambda cell: cell.row)
        raise all_at_once((cell_error(source, *cell) for cell in in_order), len(bad))


@dataclass(frozen=True)
class Table:
    """`frame` has every declared column, and is indexed by row number in the source."""

    source: str
    frame: pd.DataFrame

    def error(self, row: int, column: str, cause: str) -> InputError:
        return cell_error(self.source, row, column, cause)

    def refuse(self, faulty: Any, column: str, cause: str | Callable[[Any], str]) -> None:
        """Raise one error for all the rows marked in `faulty`. A callable cause is given each row."""
        positions = np.flatnonzero(np.asarray(faulty))
        if not positions.size:
            return
        describe = cause if callable(cause) else lambda _: cause
        rows = self.frame.iloc[positions].astype(object).iterrows()
        raise all_at_once((self.error(int(number), column, describe(row)) for number, row in rows), positions.size)

    def keys(self, column: str) -> list[str]:
        """The column's names in the form that they are matched in."""
        values = self.frame[column].tolist()
        key_of = {value: name_key(str(value)) for value in set(values)}
        return [key_of[value] for value in values]

    def converted(self, columns: Sequence[Column]) -> "Table":
        """These columns, typed, from a table that was read as text so that its rows could be picked first."""
        cells = [(column, self.frame[column.name].tolist()) for column in columns]
        return typed_table(self.source, self.frame.index.tolist(), cells, None)

    def warn_of_lookalikes(self, column: str, *, by_row: bool = True) -> None:
        """In a column whose names form groups, a stray full stop would start a new one."""
        first: dict[str, str] = {}
        for row, name in self.frame[column].drop_duplicates().items():
            other = first.setdefault(name_key(name).strip(".,;:。、"), name)
            if name_key(other) != name_key(name):
                place = f"{self.source}, row {row}, column" if by_row else "In the column"
                warn(f"{place} '{column}': '{name}' is taken as another name than '{other}'.")

    def require_unique(self, *columns: str) -> None:
        first_row: dict[tuple[str, ...], int] = {}
        bad = []
        for row, key in zip(self.frame.index, zip(*map(self.keys, columns), strict=True), strict=True):
            if first_row.setdefault(key, row) != row:
                name = " ".join(str(self.frame.at[row, column]) for column in columns)
                bad.append(BadCell(row, columns[-1], f"duplicate of row {first_row[key]} ('{name}')"))
        refuse_cells(self.source, bad)


def read_table(
    source: TableSource, what: str, columns: Sequence[Column], *, others: Others = "report", may_be_empty: bool = False
) -> Table:
    """Read a table with the given columns.

    Other columns are reported and left out, carried as text, left out quietly (a published format's), or kept as
    numbers. With no columns declared, one holds each row's name and the rest are numbers.
    """
    cells = read_cells(source, what, {header_key(column.name) for column in columns}, only=others == "ignore")
    return table_of(cells, columns, others=others, may_be_empty=may_be_empty)


def table_of(
    cells: Cells, columns: Sequence[Column], *, others: Others = "report", may_be_empty: bool = False
) -> Table:
    return typed_table(cells.source, *lay_out(cells, columns, others, may_be_empty=may_be_empty), cells.delimiter)


def typed_table(source: str, rows: list[int], placed: list[tuple[Column, list[Cell]]], delimiter: str | None) -> Table:
    bad: list[BadCell] = []
    placed = _without_currency(rows, placed, bad)
    typed_numbers = {
        column.name: {c for c in values if isinstance(c, str)} for column, values in placed if column.numeric
    }
    whole = {column.name for column, _ in placed if column.kind == "integer"}
    marks = {name: decimal_marks(typed, whole=name in whole) for name, typed in typed_numbers.items()}
    table_marks = set().union(*marks.values())
    converted = {}
    for column, values in placed:
        if delimiter is None and column.numeric and not column.takes_percent:
            column = _allowing_percent_format(source, column, typed_numbers[column.name])
        column_marks = (
            marks.get(column.name) or table_marks or assumed_marks(delimiter, typed_numbers.get(column.name, set()))
        )
        converted[column.name] = _convert(source, rows, column, values or [""] * len(rows), column_marks, bad)
    refuse_cells(source, bad)
    return Table(source, pd.DataFrame(converted, index=pd.Index(rows, dtype=int), copy=False))


def _without_currency(
    rows: list[int], placed: list[tuple[Column, list[Cell]]], bad: list[BadCell]
) -> list[tuple[Column, list[Cell]]]:
    """Nothing is converted, so a table may have only one currency."""
    plain, currency = [], ""
    for column, cells in placed:
        amounts = list(cells) if column.money else cells
        for i, cell in enumerate(cells if column.money else ()):
            amounts[i], sign = split_currency(cell) if isinstance(cell, str) else (cell, "")
            currency = currency or sign
            if sign not in ("", currency):
                cause = f"'{cell}' is in {sign}, and other costs in {currency}; give all in one currency"
                bad.append(BadCell(rows[i], column.name, cause))
        plain.append((column, amounts))
    return plain


def _allowing_percent_format(source: str, column: Column, typed: set[str]) -> Column:
    """A workbook's cell holds a number whatever its format, though a percentage here may be a slip."""
    if not (shown := sorted(cell for cell in typed if cell.endswith("%"))):
        return column
    warn(f"{source}, column '{column.name}': {listing(shown)} was read as a plain number, 100% being 1.")
    return replace(column, percent=True, may_mix=True)


def has_column(source: TableSource, what: str, column: str) -> bool:
    try:
        rows = read_cells(source, what, {column}).rows[:HEADER_SEARCH_ROWS]
    except InputError:
        return False  # the table's own reader knows more of its headers, and names any true fault
    return any(header_key(str(cell)) == column for _, cells in rows for cell in cells)


def _convert(
    source: str, rows: list[int], column: Column, cells: Sequence[Cell], marks: set[str], bad: list[BadCell]
) -> Any:
    """The column's values; or None, with what is wrong added to `bad`."""
    dtype = int if column.kind == "integer" and column.required else float if column.numeric else object
    if (values := column.convert_plain(cells, marks)) is not None:
        return values.astype(dtype)
    value_of: dict[Cell, str | float] = {}
    cause_of: dict[Cell, str] = {}
    for cell in dict.fromkeys(cells):
        try:
            value_of[cell] = column.convert(cell, marks)
        except ValueError as error:
            cause_of[cell] = str(error)
    if column.percent and not column.may_mix:
        cause_of |= _bare_among_percentages(value_of)
    numbered = zip(rows, cells, strict=True)
    if cause_of:
        bad += [BadCell(row, column.name, cause_of[cell]) for row, cell in numbered if cell in cause_of]
        return None
    if words := set(filter(column.is_not_given, value_of)):
        blank_rows = [row for row, cell in numbered if cell in words]
        typed = listing(sorted(f"'{word}'" for word in words))
        warn(f"{source}, column '{column.name}': {typed} was taken as blank (row {listing(blank_rows)}).")
    return np.array([value_of[cell] for cell in cells], dtype=dtype)


def _bare_among_percentages(value_of: dict[Cell, Any]) -> dict[Cell, str]:
    """Among 99.9% and 99.7%, a bare 99.8 would count a hundred times too much."""
    bare = [cell for cell in value_of if not name_key(str(cell)).endswith("%")]
    if len(bare) == len(value_of):
        return {}
    return {cell: f"'{cell}' has no %, as others do" for cell in bare if value_of[cell] > 1}
