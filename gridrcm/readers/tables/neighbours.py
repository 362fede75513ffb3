"""What else is on a table's sheet: a remark beside it, or a second table above, below or beside it."""

import itertools
from collections.abc import Sequence

from gridrcm.cases.names import header_key
from gridrcm.cases.numerals import has_number
from gridrcm.cases.rows import Cell
from gridrcm.errors import InputError, listing
from gridrcm.messages import note, warn
from gridrcm.readers.tables.cells import Cells, Row
from gridrcm.readers.tables.columns import Column

ADVICE = "give each table a sheet or file of its own"


def _keys(cells: Sequence[Cell]) -> set[str]:
    return {header_key(cell) for cell in cells if isinstance(cell, str) and cell}


def refuse_table_above(source: str, above: list[Row], header: Row, columns: Sequence[Column]) -> None:
    """Rows under an earlier header of the same kind must not pass for a title."""
    required = {header_key(column.name) for column in columns if column.required}
    for row, cells in above[:-1]:
        if required and required <= _keys(cells):
            raise InputError(f"{source}, row {header[0]}: starts a second table, below that of row {row}; {ADVICE}")


def refuse_table_below(source: str, header: Row, body: list[Row], *, needs_numbers: bool) -> None:
    """One starts where the header comes again, or where words alone follow a blank row."""
    names = _keys(header[1])
    spellings = names | {str(cell).lower() for cell in header[1]}
    for (before, _), (row, cells) in itertools.pairwise(body):
        # The last cell is tried first, since keys for every row of a long log would take seconds.
        is_header = str(cells[-1]).lower() in spellings and len(_keys(cells) & names) > 1
        if is_header or (needs_numbers and row > before + 1 and not has_number(cells)):
            raise InputError(f"{source}, row {row}: starts a second table or a note; {ADVICE}")


def without_tables_beside(source: str, header: Row, body: list[Row], columns: Sequence[Column]) -> list[Row]:
    """The header and the rows. Past an empty column, a block that starts with names of its own is another table."""
    rows = [header, *body]
    blocks = _blocks(rows) if "" in header[1] else []
    names = [[str(header[1][i]) if i < len(header[1]) else "" for i in block] for block in blocks]
    required = {header_key(column.name) for column in columns if column.required}
    main = next((i for i, block in enumerate(names) if len(block) > 1 and required <= _keys(block)), None)
    if main is None:
        return rows
    declared, apart = {header_key(column.name) for column in columns}, set[int]()
    for block, headers in zip(blocks, names, strict=True):
        if block is blocks[main] or len(block) < 2 or header_key(headers[0]) in declared - _keys(names[main]):
            continue
        if not columns and has_number([cell for _, cells in body for cell in cells[block[0] : block[0] + 1]]):
            continue
        if _keys(headers) & declared if columns else _keys(headers[1:]) & _keys(names[main]):
            raise InputError(f"{source}, row {header[0]}, column {block[0] + 1}: starts a second table; {ADVICE}")
        named = listing(filter(None, headers)) or f"from column {block[0] + 1}"
        warn(f"{source}: a second table beside the first is not used: {named}.")
        apart.update(block)
    blanked = ((row, ["" if i in apart else cell for i, cell in enumerate(cells)]) for row, cells in rows)
    return [(row, cells) for row, cells in blanked if any(cell != "" for cell in cells)]


def without_remarks(cells: Cells, header: Row, body: list[Row]) -> list[Row]:
    """Words to the right of the header are remarks. Any other cell with no header is refused, but in a first column."""
    width = max((i for i, name in enumerate(header[1], 1) if name != ""), default=0)
    stray = [i for i in range(max((len(row) for _, row in body), default=0)) if i >= width or header[1][i] == ""]
    first = min(next(i for i, cell in enumerate(row) if cell != "") for _, row in (header, *body)) if stray else 0
    remarks = []
    for number, row in body if stray else ():
        for i in (i for i in stray if first < i < len(row) and row[i] != ""):
            if i < width or cells.is_ragged or has_number([row[i]]):
                advice = "if a number or name holds the delimiter, put it in quotes"
                raise InputError(
                    f"{cells.source}, row {number}, column {i + 1}: a value with no header above it; "
                    f"{advice if cells.delimiter else 'name the column, or delete the value'}"
                )
            remarks.append(number)
    if not remarks:
        return body
    note(f"{cells.source}: remarks beside the table were left out (row {listing(dict.fromkeys(remarks))}).")
    return [(number, row[:width]) for number, row in body if any(cell != "" for cell in row[:width])]


def _blocks(rows: list[Row]) -> list[list[int]]:
    """The runs of neighbouring columns that hold anything."""
    filled = {i for _, cells in rows for i, cell in enumerate(cells) if cell != ""}
    runs = itertools.groupby(range(max(filled) + 1), filled.__contains__)
    return [list(run) for is_filled, run in runs if is_filled]
