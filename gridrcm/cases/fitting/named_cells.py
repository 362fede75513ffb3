"""Changing a user's table by row and column name."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridrcm.cases.tables import Sheet
from gridrcm.cases.tables.cells import HEADER_SEARCH_ROWS, Cells
from gridrcm.cases.tables.editing import edit_table
from gridrcm.cases.tables.names import header_key
from gridrcm.cases.tables.numerals import decimal_marks


def find_header(cells: Cells, known: set[str]) -> tuple[int, list[str]]:
    """Its row, and its columns' keys."""
    keyed = [(row, [header_key(str(cell)) for cell in names]) for row, names in cells.rows[:HEADER_SEARCH_ROWS]]
    return max(keyed, key=lambda row: len(known.intersection(row[1])))


def write_cells(
    source: Path | Sheet, before: Cells, known: set[str], values: Mapping[Any, Mapping[str, str | float]]
) -> None:
    """A new column goes right after the last, and only if it has a value to hold."""
    header_row, headers = find_header(before, known)
    place = {header: column for column, header in enumerate(headers, 1)}
    wanted = dict.fromkeys(name for cells in values.values() for name, value in cells.items() if value != "")
    width = max(len(cells) for row, cells in before.rows if row >= header_row)
    added = {name: column for column, name in enumerate((name for name in wanted if name not in place), width + 1)}
    place |= added
    edits = {
        row: {place[name]: value for name, value in cells.items() if name in place} for row, cells in values.items()
    }
    edits[header_row] = {column: name for name, column in added.items()}
    edit_table(source, before, edits, known, _decimal_mark(before))


def _decimal_mark(cells: Cells) -> str:
    marks = decimal_marks(cell for _, row in cells.rows for cell in row if isinstance(cell, str))
    return marks.pop() if len(marks) == 1 else "," if cells.delimiter == ";" else "."
