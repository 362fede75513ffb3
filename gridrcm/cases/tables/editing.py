"""Changing some cells of a user's table, and nothing else in its file."""

import logging
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

from gridrcm.cases.tables.cells import Cells, Sheet, read_cells
from gridrcm.cases.tables.decoding import read_exactly
from gridrcm.cases.tables.sheet_editing import edit_sheet
from gridrcm.errors import InputError
from gridrcm.files import staged
from gridrcm.messages import collect, logger

# By row, then by column, both counted from 1. An empty text blanks the cell.
Edits: TypeAlias = Mapping[int, Mapping[int, str | float]]


def edit_table(source: Path | Sheet, before: Cells, edits: Edits, headers: set[str], decimal_mark: str) -> None:
    """The file is replaced only once its new copy reads back as the old one with these edits."""
    path = (source.path if isinstance(source, Sheet) else source).resolve()
    with staged(path.parent) as scratch:
        copy = scratch / path.name
        if isinstance(source, Sheet):
            edit_sheet(source, copy, edits, before.source)
        else:
            edits = {row: {c: _typed(v, decimal_mark) for c, v in cells.items()} for row, cells in edits.items()}
            copy.write_bytes(_edited_text(path, before.delimiter or ",", edits))
        shutil.copymode(path, copy)
        _check_copy(Sheet(copy, source.name) if isinstance(source, Sheet) else copy, before, edits, headers)


def _typed(value: str | float, decimal_mark: str) -> str:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(("=", "+", "-", "@")) else value
    digits = repr(float(value)).removesuffix(".0")
    return re.sub(r"(?<=\.\d{3})$", "0", digits).replace(".", decimal_mark)  # 1.234 could pass for 1234


def _edited_text(path: Path, delimiter: str, edits: Edits) -> bytes:
    content, encoding = read_exactly(path)
    body = content.lstrip("\ufeff").rstrip("\x1a")
    mark = re.escape(delimiter)
    field = re.compile(rf'( *"(?:[^"]|"")*+" *|[^{mark}\r\n]*)({mark}|\r\r\n|\r\n|\r|\n|\Z)')
    width = max(column for cells in edits.values() for column in cells)
    lines, cells = list[str](), list[str]()
    for found in field.finditer(body):
        cells.append(found[1])
        if found[2] == delimiter:
            continue
        changes = edits.get(len(lines) + 1, {})
        if changes or (len(lines) >= min(edits) and len(cells) > 1):
            cells += [""] * (width - len(cells))
        for column, value in changes.items():
            cells[column - 1] = _quoted(str(value), delimiter)
        lines.append(delimiter.join(cells) + found[2])
        cells = []
    try:
        return content.replace(body, "".join(lines), 1).encode(encoding)
    except UnicodeEncodeError as error:
        letters = error.object[error.start : error.end]
        raise InputError(f"{path}: its encoding, {encoding}, cannot hold '{letters}'; save it as CSV UTF-8") from None


def _quoted(text: str, delimiter: str) -> str:
    return '"' + text.replace('"', '""') + '"' if any(c in text for c in f'{delimiter}"\r\n') else text


def _check_copy(copy: Path | Sheet, before: Cells, edits: Edits, headers: set[str]) -> None:
    refusal = "so nothing was changed; save the table as a plain CSV UTF-8 file, and try again"

    def is_news(record: logging.LogRecord) -> bool:
        return str(copy.path if isinstance(copy, Sheet) else copy) not in record.getMessage()

    logger.addFilter(is_news)  # the original's warnings have been given
    try:
        with collect():
            found = _by_place(read_cells(copy, "", headers))
    except InputError as error:
        raise InputError(f"{before.source}: would not be readable with the new values, {refusal}") from error
    finally:
        logger.removeFilter(is_news)
    expected = _by_place(before) | {(row, c): value for row, cells in edits.items() for c, value in cells.items()}
    for row, column in sorted(expected.keys() | found.keys()):
        if found.get((row, column), "") != expected.get((row, column), ""):
            raise InputError(
                f"{before.source}, row {row}, column {column}: would not read back as it should "
                f"(is the cell merged, or formatted as a date or a percentage?), {refusal}"
            )


def _by_place(cells: Cells) -> dict[tuple[int, int], object]:
    return {(row, column): cell for row, values in cells.rows for column, cell in enumerate(values, 1)}
