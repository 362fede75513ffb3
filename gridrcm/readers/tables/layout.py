"""Where a table's header, rows and columns lie among its cells."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Literal

from gridrcm.cases.names import header_key
from gridrcm.cases.numerals import has_number
from gridrcm.cases.rows import CARRIED, Cell
from gridrcm.errors import InputError, cell_error, closest, listing
from gridrcm.messages import note, warn
from gridrcm.readers.tables.cells import HEADER_SEARCH_ROWS, Cells, Row
from gridrcm.readers.tables.columns import Column, label
from gridrcm.readers.tables.neighbours import (
    refuse_table_above,
    refuse_table_below,
    without_remarks,
    without_tables_beside,
)
from gridrcm.readers.tables.summaries import holds_directions, without_closing_rows, without_summaries
from gridrcm.readers.tables.units import agrees, holds_only_dashes, names_a_unit

Others = Literal["report", "carry", "ignore", "numbers"]
UNIT_LABELS = ("", "unit", "units", "单位")
NAME_HEADERS = ("feeder", "alternative", "name")


def lay_out(
    cells: Cells, columns: Sequence[Column], others: Others, *, may_be_empty: bool
) -> tuple[list[int], list[tuple[Column, list[Cell]]]]:
    """The numbers of the rows that hold data, and each column with its raw cells."""
    expected = {header_key(column.name) for column in columns}
    start = find_header(cells, lambda cell: header_key(cell) in expected)
    if not columns:
        start = _matrix_header(cells, start)
    if start:
        note(f"{cells.source}: the text above the header in row {cells.rows[start][0]} was taken as a title.")
    header, *body = cells.rows[start:]
    if others != "ignore":  # a published format has a layout of its own, which its reader knows
        refuse_table_above(cells.source, cells.rows[:start], header, columns)
        header, *body = without_tables_beside(cells.source, header, body, columns)
        body = _without_units(cells.source, header, body, columns)
        needs_numbers = not columns or any(c.numeric and c.required and not c.words for c in columns)
        refuse_table_below(cells.source, header, body, needs_numbers=needs_numbers)
    if columns:
        body = without_closing_rows(cells.source, body)
    else:
        body = without_summaries(cells.source, body, _name_position(header))
    body = without_remarks(cells, header, body)
    if not body and not may_be_empty:
        raise InputError(f"{cells.source}: has a header but no rows")
    raw = _by_header(cells.source, header, body, unnamed_first=not columns)
    placed = _place_columns(cells.source, header[0], raw, columns or [label(_name_column(raw))], others)
    return [row for row, _ in body], placed


def _without_units(source: str, header: Row, body: list[Row], columns: Sequence[Column]) -> list[Row]:
    if len(body) < 2:
        return body
    row, cells = body[0]
    # A header merged down over this row repeats itself in it.
    units = {header_key(str(name)): str(cell) for name, cell in zip(header[1], cells, strict=False) if cell != name}
    stated = {column.name: units.get(header_key(column.name), "") for column in columns if column.numeric}
    if columns:
        is_units = names_a_unit(list(stated.values())) or holds_only_dashes(cells)
    else:
        name = units.get(header_key(str(header[1][_name_position(header)])), "")
        is_units = header_key(name).strip("[]():/–—") in UNIT_LABELS and not holds_directions(cells)
    if has_number(cells) or not is_units:
        return body
    for name, unit in stated.items():
        if not agrees(name, unit):
            raise cell_error(
                source,
                row,
                name,
                f"the unit '{unit}' is not the column's own; "
                "convert the values if need be, and delete the row of units",
            )
    return body[1:]


def _name_position(header: Row) -> int:
    keys = [header_key(str(cell)) for cell in header[1]]
    return next((i for i, key in enumerate(keys) if key in NAME_HEADERS), 0)


def _name_column(raw: dict[str, list[Cell]]) -> str:
    """The first column, unless it holds numbers and another is headed as the names."""
    first = next(iter(raw))
    named = [name for name in raw if header_key(name) in NAME_HEADERS]
    return named[0] if named and has_number(raw[first]) else first


def find_header(cells: Cells, is_known: Callable[[str], bool]) -> int:
    """The header's position below any title: the first row with most known names, or else the first of full width."""
    if not cells.rows:
        raise InputError(f"{cells.source}: is empty")
    top = [row for _, row in cells.rows[:HEADER_SEARCH_ROWS]]
    named = [sum(map(is_known, set(map(str, row)))) for row in top]
    if max(named):
        return named.index(max(named))
    width = Counter(len(row) for row in reversed(top)).most_common(1)[0][0]
    return next(i for i, row in enumerate(top) if len(row) >= width or has_number(row[1:]))


def _matrix_header(cells: Cells, start: int) -> int:
    """A matrix's header may be shorter than its rows, or have two tiers."""
    number, row = cells.rows[start]
    if has_number(row[1:]) and number:
        if start == 0:
            raise InputError(f"{cells.source}, row {number}: holds numbers where the header belongs")
        start -= 1
    if _has_lower_tier([row for _, row in cells.rows[start : start + 2]]):
        start += 1
    return start


def _has_lower_tier(rows: list[list[Cell]]) -> bool:
    """Whether the first row only groups the columns that the second names."""
    upper, lower = rows[0], rows[-1]
    return upper[0] == lower[0] and "" in upper[1:] and "" not in lower[1:] and not has_number(lower)


def _by_header(source: str, header: Row, body: list[Row], *, unnamed_first: bool) -> dict[str, list[Cell]]:
    header_row, names = header
    raw: dict[str, list[Cell]] = {}
    for position in range(max(len(cells) for _, cells in (header, *body))):
        name = str(names[position]) if position < len(names) else ""
        values = [cells[position] if position < len(cells) else "" for _, cells in body]
        if not name and any(value != "" for value in values):
            if not unnamed_first:
                note(f"{source}: the first column has no header and was not used.")
                continue
            name = "name"
        if name and any(header_key(name) == header_key(other) for other in raw):
            raise cell_error(source, header_row, name, "the header names this column twice")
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
                raise cell_error(source, header_row, name, f"unknown column; did you mean '{guess}'?")
        copied = " They are only copied to the results." * (others == "carry")
        warn(f"{source}: these columns are not used: {listing(extra)}.{copied}")
    placed = [(column, raw.get(typed_name.get(key, ""), [])) for key, column in declared.items()]
    if others == "carry":
        placed += [(Column(CARRIED + name, "text", required=False, is_verbatim=True), raw[name]) for name in extra]
    return placed + [(Column(name, "number", percent=True, money=True), raw[name]) for name in numeric]
